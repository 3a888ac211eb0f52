/** What the rules for findings share: their thresholds, and how they word a figure. */
import { sumOf } from '../../statistics.ts';
import { NS_PER_S } from '../../time.ts';
import type { Finding, Report, ReportOrigin, ReportSource } from '../report-types.ts';

export type Figures = Omit<Report, 'findings'>;

export interface Candidate {
  finding: Finding;
  /** What it is ranked by: its share of the host's wakeups, sleeps or CPUs. */
  share: number;
}

export const MAX_FINDINGS = 5;

/** Wakeups are worth a finding only if they reach all of these. `docs/report.md` states them. */
const ENOUGH = {
  /** Counting noise is then under a fifth of the count. */
  count: 30,
  /** Of the host's wakeups. */
  share: 0.05,
  perSecond: 10,
  /** The kernel's housekeeping wakes each CPU every few seconds, which adds up on a large host. */
  perSecondForEachCpu: 0.5,
};

export function isWorthActingOn(report: Figures, perSecond: number): boolean {
  const floor = Math.max(ENOUGH.perSecond, ENOUGH.perSecondForEachCpu * report.cpus.length);
  return (
    perSecond >= Math.max(floor, ENOUGH.share * report.perSecond.mean) &&
    (perSecond * report.observedNs) / NS_PER_S >= ENOUGH.count
  );
}

/** Their rates are added, and not their counts: CPUs may have been watched for different times. */
export function rateOf(sources: readonly ReportSource[]): number {
  return sumOf(sources.map(({ perSecond }) => perSecond.mean));
}

/** With a decimal below 10, and with commas between the thousands. */
export function figure(value: number): string {
  if (value < 9.95) return String(Number(value.toFixed(1)));
  return value.toFixed(0).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** A part is never rounded to all or to nothing. */
export function percent(share: number): string {
  if (share > 0 && share < 0.005) return 'under 1%';
  return share < 1 && share >= 0.995 ? 'over 99%' : `${Math.round(100 * share)}%`;
}

export function listed(items: readonly string[]): string {
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} and ${items.at(-1)}`;
}

/** The task, or else the irq, or else the timer, or else the cause. */
export function culpritOf({ cause, irq, name, task }: ReportOrigin): string {
  if (task !== undefined) return task;
  if (irq !== undefined) return name === undefined ? `irq ${irq}` : `irq ${irq} (${name})`;
  return cause === 'tick' ? 'the tick' : (name ?? UNNAMED[cause]);
}

const UNNAMED = {
  irq: 'unnamed irqs',
  timer: 'unnamed timers',
  pull: 'unnamed timers',
  ipi: 'other CPUs',
  unknown: 'unknown causes',
};

/** Sums `countOf` by `culpritOf`, with the largest first. */
export function byCulprit<T extends ReportOrigin>(
  origins: readonly T[],
  countOf: (origin: T) => number,
): [culprit: string, count: number][] {
  const counts = new Map<string, number>();
  for (const origin of origins) {
    const culprit = culpritOf(origin);
    counts.set(culprit, (counts.get(culprit) ?? 0) + countOf(origin));
  }
  return [...counts].filter(([, count]) => count > 0).sort((a, b) => b[1] - a[1]);
}
