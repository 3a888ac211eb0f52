/** Counts a wakeup towards the rates of its CPU and of its host, in observed time. */
import { type Gaps, observedTime } from '../gaps/observed-time.ts';
import { type Time, isBefore, nsBetween } from '../time.ts';
import { learnBackground, learnTotal } from './background.ts';
import { type WakeupRate, isInBurst, isPast, newWakeupRate } from './bursts.ts';
import type { Attribution } from './cause.ts';
import type { CpuSleepState } from './sleep-state.ts';

/** This is plain data, and is saved as it stands. */
export interface HostRates {
  /** In the host's observed time. */
  firstWakeup: Time | null;
  wakeups: number;
  wakeupRate: WakeupRate;
  /** The same for the wakeups that come out of time order. */
  lateRate?: WakeupRate;
}

/** Finds the gaps of the whole host, and those of one CPU. */
export interface GapsOf {
  host(): Gaps;
  cpu(cpu: number): Gaps | null;
}

/** Returns whether the wakeup was part of a burst. */
export function learnRates(
  host: HostRates,
  state: CpuSleepState,
  gapsOf: GapsOf,
  ts: Time,
  why: Attribution,
): boolean {
  const onHost = observedTime(gapsOf.host(), ts);
  const first = (host.firstWakeup ??= onHost);
  const observedNs = nsBetween(first, onHost);
  host.wakeups++;
  const inBurst = isInBurst(rateFor(host, observedNs), observedNs);
  const at = observedTime(gapsOf.cpu(state.cpu), ts);
  // A CPU that is reported after the others, or that lost its first events, can begin before them.
  const since = (state.observedFrom ??= isBefore(at, first) ? at : first);
  // In a host that an earlier release saved, the background is older than the total.
  state.total ??= { since: state.background.length > 0 ? at : since, count: 0, at };
  const leadNs = why.knownSince ? Math.max(0, nsBetween(why.knownSince, ts)) : Infinity;
  learnBackground(state.background, why, leadNs, { since, at, isInBurst: inBurst });
  if (!inBurst) learnTotal(state.total, at);
  return inBurst;
}

/** A CPU that is reported after the others can only be compared with its own earlier wakeups. */
function rateFor(host: HostRates, observedNs: number): WakeupRate {
  if (!isPast(host.wakeupRate, observedNs)) return host.wakeupRate;
  if (host.lateRate && !isPast(host.lateRate, observedNs)) return host.lateRate;
  return (host.lateRate = newWakeupRate(observedNs));
}
