/** The largest sources of a forecast, each with the programs that have a part in it. */
import type { WakeupSource } from '../../model/answers.ts';
import { fill, html, type Child, type Component } from '../dom.ts';
import { decimal, perSecond } from '../format.ts';
import { describeSource } from './causes.ts';
import { card, givenName, note } from './layout.ts';
import { RANKED, rankingItems } from './ranking.ts';

const SHOWN_TASKS = 3;
/** A task with less of a source than this would only distract. */
const MIN_TASK_SHARE = 0.02;

export function sourcesCard(): Component<{ sources: WakeupSource[]; horizonMs: number }> {
  const list = html('ol', { class: 'ranking' });
  return {
    element: card('Top sources', note('expected wakeups a second'), list),
    show({ sources, horizonMs }) {
      const items = sources.slice(0, RANKED).map((source) => ({
        label: describeSource(source),
        value: perSecond(source.expectedWakeups, horizonMs),
        kind: source.cause,
        detail: describeTasks(source, horizonMs),
      }));
      fill(list, ...rankingItems(items, 'No wakeups are expected.'));
    },
  };
}

/** Who is behind the source. Nobody is behind a device's irq, so there it is who then runs. */
function describeTasks(source: WakeupSource, horizonMs: number): Child[] {
  const { cause, expectedWakeups, tasks = [] } = source;
  const listed = (lead: string, part: 'ran' | 'caused' | 'ticks') => {
    const largest = tasks
      .filter((task) => task[part] > MIN_TASK_SHARE * expectedWakeups)
      .sort((a, b) => b[part] - a[part])
      .slice(0, SHOWN_TASKS);
    if (largest.length === 0) return null;
    return largest.flatMap((task, i) => [
      i === 0 ? lead : ', ',
      givenName(task.task),
      `\u00a0(${decimal(perSecond(task[part], horizonMs))})`,
    ]);
  };
  const behind = cause === 'tick' ? listed('after ', 'ticks') : listed('caused by ', 'caused');
  return behind ?? listed('to run ', 'ran') ?? [];
}
