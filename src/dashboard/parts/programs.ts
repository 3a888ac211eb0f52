/** The programs with the largest part in some wakeups, or else how to turn their names on. */
import type { TaskWakeups } from '../../model/answers.ts';
import { kernelThreadAdvice } from '../../model/report/findings/advice.ts';
import { fill, html, type Component } from '../dom.ts';
import { counted, decimal } from '../format.ts';
import { bar, card, givenName, note, terms, withCode } from './layout.ts';
import { RANKED } from './ranking.ts';

const PARTS = [
  ['caused', 'Caused', 'It armed the timer that fired, or woke a task on a sleeping CPU.'],
  ['ran', 'Ran', 'It was the first task to run after the wakeup, whatever caused that.'],
  ['ticks', 'Ticks', 'It had run, and the tick that was left running woke the CPU again.'],
] as const;

const WAYS_TO_NAME = [
  ['A live host', 'Run `wakecast agent` with `--tasks`.'],
  [
    'A trace',
    'Check “Read task names” above and open it again, or use `wakecast send` with `--tasks` and a new `--boot-id`. ' +
      'It needs `sched_switch` and `sched_waking` events.',
  ],
  ['The demo', 'Run `wakecast demo --tasks`.'],
] as const;

/** A task's parts as rates a second. In a fleet, they are summed over some `hosts`. */
type TaskRates = TaskWakeups & { hosts?: number };

export function programsCard(unit: string): Component<TaskRates[]> {
  const titles = PARTS.map(([, title]) => html('th', { scope: 'col', class: 'number' }, title));
  const head = html('tr', {}, html('th', { scope: 'col' }, 'Program'), ...titles);
  const body = html('tbody');
  const aside = note(`${unit}, ranked by caused plus ran`);
  const named = html(
    'div',
    { class: 'stack' },
    html('table', { class: 'figures programs' }, html('thead', {}, head), body),
    terms(PARTS.map(([, title, meaning]) => [title, meaning])),
  );
  const unnamed = html(
    'div',
    { class: 'stack' },
    html('p', {}, 'No program is named. Task names are personal, so they are off until you ask.'),
    terms(WAYS_TO_NAME.map(([what, how]) => [what, ...withCode(how)])),
  );
  return {
    element: card('Programs', aside, named, unnamed),
    show(tasks) {
      const shown = tasks.slice(0, RANKED);
      const most = Math.max(...shown.flatMap(({ ran, caused, ticks }) => [ran, caused, ticks]));
      fill(body, ...shown.map((task) => programRow(task, most)));
      named.hidden = aside.hidden = shown.length === 0;
      unnamed.hidden = !named.hidden;
    },
  };
}

function programRow(task: TaskRates, most: number): HTMLElement {
  const cells = PARTS.map(([part]) =>
    html('td', { class: 'number' }, decimal(task[part]), bar(task[part] / most, 'plain')),
  );
  const remarks = [
    kernelThreadAdvice(task.task) && 'kernel thread',
    task.hosts !== undefined && `on ${counted(task.hosts, 'host')}`,
  ];
  const remark = html('span', { class: 'note remark' }, remarks.filter(Boolean).join(' '));
  return html('tr', {}, html('th', { scope: 'row' }, givenName(task.task), ' ', remark), ...cells);
}
