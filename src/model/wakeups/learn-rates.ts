/** Counts a wakeup towards the rates of its CPU and of its host, in observed time. */
import { type Gaps, observedTime } from '../gaps/observed-time.ts';
import { isWatchedInWindows } from '../gaps/sampling.ts';
import { type Time, isBefore, nsBetween } from '../time.ts';
import { learnBackground, learnTotal } from './background.ts';
import { type WakeupRate, isInBurst, newWakeupRate, windowOf } from './bursts.ts';
import type { Attribution, ExpiryEvidence, KnownSince } from './cause.ts';
import { LATE_START_NS, MIN_OBSERVED_NS } from './constants.ts';
import { type CountSeries, binOf, countInSeries } from './count-series.ts';
import type { CpuSleepState } from './sleep-state.ts';

/** This is plain data, and is saved as it stands. */
export interface HostRates {
  /** In the host's observed time. */
  firstWakeup: Time | null;
  wakeups: number;
  wakeupRate: WakeupRate;
  /** The same for the latest CPU whose wakeups have come out of time order. */
  outOfOrder?: { cpu: number; rate: WakeupRate };
  /** Its background wakeups, without bursts. */
  series?: CountSeries;
}

/** Finds the gaps of the whole host and those of one CPU, and whether any event has come out of order. */
export interface ObservationView {
  hostGaps(): Gaps;
  cpuGaps(cpu: number): Gaps | null;
  isOutOfOrder(): boolean;
}

/** Returns whether the wakeup was part of a burst. */
export function learnRates(
  host: HostRates,
  state: CpuSleepState,
  observed: ObservationView,
  ts: Time,
  why: Attribution,
): boolean {
  const onHost = observedTime(observed.hostGaps(), ts);
  const first = (host.firstWakeup ??= onHost);
  const at = observedTime(observed.cpuGaps(state.cpu), ts);
  host.wakeups++;
  const standsOut = observed.isOutOfOrder()
    ? countOutOfOrder(host, state.cpu, nsBetween(first, onHost), nsBetween(first, at))
    : isInBurst(host.wakeupRate, nsBetween(first, onHost));
  // A burst in one window stands for those that came in the gaps.
  const inBurst = standsOut && !isWatchedInWindows(observed.hostGaps(), ts);
  // A CPU that is reported after the others, or that lost its first events, can begin before them.
  const since = (state.observedFrom ??= isBefore(at, first) ? at : first);
  const isFirst = !state.total && state.background.length === 0;
  // It started late if it was silent for long, or was not watched for as long.
  if (isFirst && nsBetween(since, onHost) >= LATE_START_NS) state.lateStartAt = at;
  const isLateStart = !!state.lateStartAt && nsBetween(state.lateStartAt, at) < MIN_OBSERVED_NS;
  // In a host that an earlier release saved, the background is older than the total.
  state.total ??= { since: isFirst ? since : at, count: 0, at };
  const leadNs = leadNsOf(why.knownSince, ts);
  learnBackground(state.background, why, leadNs, { since, at, isInBurst: inBurst, isLateStart });
  if (!inBurst) learnTotal(state.total, at);
  if (leadNs < Infinity && !inBurst) {
    const bin = binOf(nsBetween(first, onHost));
    countInSeries((host.series ??= { lastBin: bin, counts: [0] }), bin);
  }
  return inBurst;
}

/** Counts a timer of this CPU's that another pulled, and that did not wake it. */
export function learnSleptThrough(
  { firstWakeup }: HostRates,
  state: CpuSleepState,
  observed: ObservationView,
  { name, knownSince, at: ts }: ExpiryEvidence,
): void {
  const since = state.observedFrom ?? firstWakeup;
  if (!since) return;
  const at = observedTime(observed.cpuGaps(state.cpu), ts);
  const when = { since, at, isInBurst: false, isLateStart: false };
  learnBackground(
    state.sleptThrough,
    { cause: 'timer', name, irq: null },
    leadNsOf(knownSince, ts),
    when,
  );
}

function leadNsOf(knownSince: KnownSince, ts: Time): number {
  return knownSince ? Math.max(0, nsBetween(knownSince, ts)) : Infinity;
}

/** After a further gap, how a CPU started says nothing more of its rates. */
export function endLateStart(state: CpuSleepState): void {
  if (!state.lateStartAt) return;
  state.lateStartAt = null;
  for (const { run } of state.background) if (run?.began === 'cpu') run.began = 'source';
}

/**
 * Counts a wakeup at these times after the host's first, and says whether it is in a burst. A CPU that
 * is reported after the others can only be compared with itself, until it has caught up with them.
 */
function countOutOfOrder(host: HostRates, cpu: number, onHostNs: number, onCpuNs: number): boolean {
  const { wakeupRate, outOfOrder } = host;
  // Any CPU may be a window behind. One that has been further behind must first pass the others.
  const isBehind = windowOf(onHostNs) < wakeupRate.window + (outOfOrder?.cpu === cpu ? 1 : -1);
  if (!isBehind) {
    if (outOfOrder?.cpu === cpu) delete host.outOfOrder;
    return isInBurst(wakeupRate, onHostNs);
  }
  if (outOfOrder?.cpu !== cpu) host.outOfOrder = { cpu, rate: newWakeupRate(onCpuNs) };
  return isInBurst(host.outOfOrder!.rate, onCpuNs);
}
