import type { Accuracy } from '../../model/answers.ts';
import { html } from '../dom.ts';
import { counted, NO_VALUE, whole, wholePercent } from '../format.ts';
import { bar } from './layout.ts';

/** A headline figure with a row for each model that the service names, in the service's order. */
export function accuracyStat(accuracy: Accuracy): HTMLElement {
  const rows = Object.entries(accuracy).map(([model, { hitRate, samples }]) =>
    html(
      'dd',
      { class: 'model', title: `${model}: ${describeSamples([samples])}` },
      html('span', { class: 'name' }, model),
      bar(hitRate ?? 0),
      html('b', { class: 'number' }, hitRate === null ? NO_VALUE : wholePercent(hitRate)),
    ),
  );
  const sampleCounts = Object.values(accuracy).map(({ samples }) => samples);
  return html(
    'div',
    { class: 'stat accuracy' },
    html('dt', {}, 'Next interrupt predicted right'),
    ...rows,
    html('dd', { class: 'note' }, `by each model, ${describeSamples(sampleCounts)}`),
  );
}

/**
 * Models can have been scored on different numbers of predictions, and the range is then given. A
 * model with none has no hit rate, and is left out of it. Counts decay, and so need not be whole.
 */
function describeSamples(counts: number[]): string {
  const scored = counts.map(Math.round).filter((count) => count > 0);
  if (scored.length === 0) return 'none scored yet';
  const [min, max] = [Math.min(...scored), Math.max(...scored)];
  return `over ${min < max ? `${whole(min)} to ` : ''}${counted(max, 'prediction')}`;
}
