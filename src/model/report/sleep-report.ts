/** The report's account of sleeps: the time asleep, how long they last, and their idle states. */
import type { IdleState } from '../idle-states.ts';
import { sumOf } from '../statistics.ts';
import { SLEEP_EDGES_NS } from './constants.ts';
import type { ReportState, SleepBucket } from './report-types.ts';
import type { CpuSpan } from './span.ts';
import { STATE_COUNTS, type SleepCounts, type StateCount } from './cpu-counts.ts';

/** By window, or null if the CPU's events do not show when it sleeps. */
export function asleepNsOf({ showsSleep, windows, observedNs }: CpuSpan): number[] | null {
  if (!showsSleep) return null;
  return observedNs.map((ns, i) => Math.max(0, ns - (windows[i]?.sleeps?.awakeNs ?? 0)));
}

export function meanSleepNsOf({ byLength, byLengthNs }: SleepCounts): number | null {
  const sleeps = sumOf(byLength);
  return sleeps > 0 ? Math.round(sumOf(byLengthNs) / sleeps) : null;
}

export function bucketsOf(cpus: readonly SleepCounts[]): SleepBucket[] {
  return SLEEP_EDGES_NS.map((fromNs, i) => ({
    fromNs,
    toNs: SLEEP_EDGES_NS[i + 1] ?? null,
    sleeps: sumOf(cpus.map(({ byLength }) => byLength[i] ?? 0)),
    timeNs: sumOf(cpus.map(({ byLengthNs }) => byLengthNs[i] ?? 0)),
  }));
}

/** The states that one CPU entered, and those that `listed` gives it. */
export function statesOf({ byState }: SleepCounts, listed: readonly IdleState[]): ReportState[] {
  const length = Math.max(listed.length, Math.ceil(byState.length / STATE_COUNTS.length));
  return Array.from({ length }, (_, state): ReportState => {
    const count = (what: StateCount) =>
      byState[state * STATE_COUNTS.length + STATE_COUNTS.indexOf(what)] ?? 0;
    const { name, targetResidencyUs, exitLatencyUs } = listed[state] ?? {};
    const judged = count('tooDeep') + count('tooShallow') + count('right');
    return {
      state,
      ...(name !== undefined && { name, targetResidencyUs, exitLatencyUs }),
      entries: count('entries'),
      timeNs: count('timeNs'),
      judged,
      tooDeep: judged > 0 ? count('tooDeep') : null,
      tooShallow: judged > 0 ? count('tooShallow') : null,
    };
  }).filter(({ name, entries }) => name !== undefined || entries > 0);
}

/** Adds up those of the same index and settings. */
export function sumStates(states: readonly ReportState[]): ReportState[] {
  const sums = new Map<string, ReportState>();
  const add = (a: number | null, b: number | null) => (a === null ? b : a + (b ?? 0));
  for (const one of states) {
    const key = JSON.stringify([one.state, one.name, one.targetResidencyUs, one.exitLatencyUs]);
    const sum = sums.get(key);
    if (!sum) {
      sums.set(key, { ...one });
      continue;
    }
    sum.entries += one.entries;
    sum.timeNs += one.timeNs;
    sum.judged += one.judged;
    sum.tooDeep = add(sum.tooDeep, one.tooDeep);
    sum.tooShallow = add(sum.tooShallow, one.tooShallow);
  }
  return [...sums.values()].sort((a, b) => a.state - b.state);
}
