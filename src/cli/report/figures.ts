/** How both screens of `wakecast report` word a figure, a source and a warning. */
import { isTaskTimer } from '../../model/report/findings/advice.ts';
import type { ReportOrigin, ReportState } from '../../model/report/report-types.ts';
import { NS_PER_S } from '../../model/time.ts';
import { clipped, duration, grouped, wrapped } from '../text.ts';
import type { ShownReport } from './inputs.ts';

export const WIDTH = 100;

/** With a decimal below 10. */
export function rate(perSecond: number): string {
  return Math.abs(perSecond) < 9.95 ? perSecond.toFixed(1) : grouped(Math.round(perSecond));
}

export function seconds(ns: number): string {
  return ns < NS_PER_S ? duration(ns) : `${(ns / NS_PER_S).toFixed(1)} s`;
}

export const nameOf = ({ file, host }: ShownReport): string => file ?? host ?? '';

/** The kernel's own names have at most 15 bytes. */
export const taskName = (task: string): string => clipped(task, 16);

export function stateName({ state, name }: Pick<ReportState, 'state' | 'name'>): string {
  return name === undefined ? String(state) : `${state} ${clipped(name, 20)}`;
}

export function sourceName({ cause, irq, name, task }: ReportOrigin, width: number): string {
  const irqName = irq === undefined ? undefined : `irq ${irq} ${name ?? ''}`.trim();
  const by = task === undefined ? (irqName ?? name) : taskName(task);
  // That a task sleeps on a timer says all, but the name of any other timer adds to it.
  const ofTask = task === undefined || name === undefined || isTaskTimer(name) ? '' : `, ${name}`;
  const text = {
    irq: irqName ?? 'irq, unnamed',
    timer:
      by === undefined
        ? 'timer, unnamed'
        : `timer ${task === undefined ? '' : 'of '}${by}${ofTask}`,
    pull: by === undefined ? 'pull, unnamed' : `pull for ${by}${ofTask}`,
    tick: by === undefined || by === 'tick' ? 'tick' : `tick after ${by}`,
    ipi: by === undefined ? 'ipi, unnamed' : `ipi from ${by}${ofTask}`,
    unknown: by === undefined ? 'unknown cause' : `unknown cause, then ${by}`,
  }[cause];
  return clipped(text, width);
}

export function warningLines(warnings: string[]): string[] {
  return warnings.flatMap((warning) => wrapped('warning: ', warning, WIDTH));
}

/** The report's own, and those about its data that the line on its coverage does not repeat. */
export function warningsOf({ warnings, quality, file, host }: ShownReport): string[] {
  const isLive = host !== undefined || file === undefined;
  const ofData = quality.warnings.filter(
    ({ code }) => code === 'sampled' || (isLive && code !== 'gaps'),
  );
  return [...new Set([...warnings, ...ofData.map(({ message }) => message)])];
}

export const NAMES_HINT =
  'It has task names, which are left out. Add --tasks to see which programs wake the CPUs.';
