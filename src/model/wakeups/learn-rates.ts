/** Counts a wakeup towards the rates of its CPU and of its host, in observed time. */
import { type Gaps, observedTime } from '../gaps/observed-time.ts';
import { type Time, compareTimes, isBefore, nsBetween } from '../time.ts';
import { firstWeight, learnBackground, learnTotal } from './background.ts';
import { type WakeupRate, isInBurst, newWakeupRate, windowOf } from './bursts.ts';
import type { Attribution, ExpiryEvidence, WakeupOrigin } from './cause.ts';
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

/** `onHost` is `ts` in the host's observed time. Returns whether the wakeup was part of a burst. */
export function learnRates(
  host: HostRates,
  state: CpuSleepState,
  observed: ObservationView,
  ts: Time,
  onHost: Time,
  why: Attribution,
): boolean {
  const first = (host.firstWakeup ??= onHost);
  const at = observedTime(observed.cpuGaps(state.cpu), ts);
  const onHostNs = nsBetween(first, onHost);
  host.wakeups++;
  const inBurst = observed.isOutOfOrder()
    ? countOutOfOrder(host, state.cpu, onHostNs, nsBetween(first, at))
    : isInBurst(host.wakeupRate, onHostNs);
  // A CPU that is reported after the others, or that lost its first events, can begin before them.
  const since = (state.observedFrom ??= isBefore(at, first) ? at : first);
  const isFirst = !state.total && state.background.length === 0;
  // It started late if it was silent for long, or was not watched for as long.
  if (isFirst && nsBetween(since, onHost) >= LATE_START_NS) state.lateStartAt = at;
  const isLateStart = !!state.lateStartAt && nsBetween(state.lateStartAt, at) < MIN_OBSERVED_NS;
  // In a host that an earlier release saved, the background is older than the total.
  const total = (state.total ??= { since: isFirst ? since : at, count: 0, at });
  const weight = inBurst ? 0 : firstWeight(since, at);
  if (!inBurst) {
    const isAsOld = compareTimes(total.since, since) === 0;
    learnTotal(total, at, isAsOld ? weight : firstWeight(total.since, at));
  }
  // A periodic wakeup is always simulated, and so is no part of the background.
  if (!why.knownSince) return inBurst;
  learnBackground(state.background, why, leadNsOf(why.knownSince, ts), at, weight, isLateStart);
  if (!inBurst) {
    const bin = binOf(onHostNs);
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
  if (!since || !knownSince) return;
  const at = observedTime(observed.cpuGaps(state.cpu), ts);
  const origin: WakeupOrigin = { cause: 'timer', name, irq: null };
  learnBackground(state.sleptThrough, origin, leadNsOf(knownSince, ts), at, firstWeight(since, at));
}

function leadNsOf(knownSince: Time, ts: Time): number {
  return Math.max(0, nsBetween(knownSince, ts));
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
