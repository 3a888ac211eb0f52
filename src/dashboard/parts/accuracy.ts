import type { Accuracy } from '../../model/answers.ts';
import { MODELS, type ModelName } from '../../model/predictors/registry.ts';
import { html } from '../dom.ts';
import { counted, NO_VALUE, wholePercent } from '../format.ts';
import { bar } from './layout.ts';

const EXPLANATION = 'The running hit rate of each model’s predictions of the next interrupt.';

/** Both models side by side, as one of a view's headline figures. */
export function accuracyStat(accuracy: Accuracy): HTMLElement {
  const row = (model: ModelName) => {
    const { hitRate } = accuracy[model];
    return html(
      'dd',
      { class: 'model' },
      html('span', {}, model),
      bar(hitRate ?? 0, model),
      html('b', { class: 'number' }, hitRate === null ? NO_VALUE : wholePercent(hitRate)),
    );
  };
  const samples = Math.round(Math.max(...MODELS.map((model) => accuracy[model].samples)));
  return html(
    'div',
    { class: 'stat', title: EXPLANATION },
    html('dt', {}, 'Interrupt accuracy'),
    ...MODELS.map(row),
    html(
      'dd',
      { class: 'note' },
      samples > 0 ? `over ${counted(samples, 'prediction')}` : 'none scored yet',
    ),
  );
}
