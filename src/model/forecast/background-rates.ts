/** The background as a forecast takes it: each source's mean rate, and how the whole will vary about that. */
import { lastGapEnd, observedTime } from '../gaps/observed-time.ts';
import type { HostState } from '../host-state.ts';
import { sumOf } from '../statistics.ts';
import { nsBetween } from '../time.ts';
import { timeoutNsOf, isLearned } from '../timers/timer.ts';
import { statsKeyOf } from '../timers/timer-stats.ts';
import { type BackgroundSource, observedNsOf, ratesOf } from '../wakeups/background.ts';
import { SERIES_BINS, SERIES_BIN_NS } from '../wakeups/constants.ts';
import { binOf, countsBefore } from '../wakeups/count-series.ts';
import { excessOf, expiryRateOf } from '../wakeups/offspring.ts';
import { Autoregression } from './autoregression.ts';
import { MAX_WEIGHED_TIMERS, MIN_SERIES_BINS } from './constants.ts';
import type { CpuPlan, Plan } from './plan.ts';

/** From a time after `now`, to the time at the mean rate that has as many wakeups. It never falls. */
export type EquivalentTime = (ns: number) => number;

/** A source's mean wakeups a nanosecond, by lead time. */
export function meanRatesOf(state: HostState, home: CpuPlan, source: BackgroundSource): number[] {
  const { sleepState } = home.reported;
  const since = sleepState!.observedFrom ?? state.wakeups.hostStats.firstWakeup!;
  const clock = home.observedClock;
  return ratesOf(source, observedNsOf(sleepState!, since, clock), clock);
}

/** The mean wakeups a nanosecond of some of a CPU's sources, whatever their lead time. */
export function meanRateOn(
  state: HostState,
  cpu: CpuPlan,
  counts: (source: BackgroundSource) => boolean,
): number {
  const sources = cpu.reported.sleepState?.background.filter(counts) ?? [];
  return sumOf(sources.map((source) => sumOf(meanRatesOf(state, cpu, source))));
}

/** It is fitted at its first use, since a question about one next wakeup needs no counts. */
export function equivalentTimeOf(plan: Pick<Plan, 'state' | 'now' | 'cpus'>): EquivalentTime {
  let fitted: EquivalentTime | undefined;
  return (ns) => (fitted ??= fit(plan))(ns);
}

/** The host's whole bins, and how long before its clock they end. Null if they are too few to go by. */
export function pastCountsOf(state: HostState): { counts: number[]; ageNs: number } | null {
  const { series, firstWakeup } = state.wakeups.hostStats;
  const { gaps, outOfOrderAt } = state.observation;
  if (!series || !firstWakeup) return null;
  // The latest bins may lack the CPUs that are reported late.
  if (outOfOrderAt && nsBetween(outOfOrderAt, state.clock) < SERIES_BINS * SERIES_BIN_NS)
    return null;
  const observedNs = nsBetween(firstWakeup, observedTime(gaps, state.clock));
  const bin = binOf(observedNs);
  let counts = countsBefore(series, bin);
  // The bins from before the end of a CPU's gap lack that CPU, or are out of phase with the rest.
  for (const { loss, gaps: own } of state.reportingCpus) {
    const gapEnd = loss?.at ?? lastGapEnd(own ?? gaps);
    const watched = gapEnd ? binOf(nsBetween(gapEnd, state.clock)) - 1 : Infinity;
    if (watched < counts.length) counts = watched > 0 ? counts.slice(-watched) : [];
  }
  return counts.length < MIN_SERIES_BINS
    ? null
    : { counts, ageNs: observedNs - bin * SERIES_BIN_NS };
}

function fit({ state, now, cpus }: Pick<Plan, 'state' | 'now' | 'cpus'>): EquivalentTime {
  const past = pastCountsOf(state);
  if (!past) return (ns) => ns;
  const rate = sumOf(Array.from(cpus.values(), (cpu) => meanRateOn(state, cpu, () => true)));
  // A rate that has all but decayed away cannot be scaled up to a count.
  if (rate * SERIES_BINS * SERIES_BIN_NS < 1) return (ns) => ns;
  const model = new Autoregression(past.counts, rate * SERIES_BIN_NS);
  const byTimers = setOffByTimers(state, past.ageNs, rate);
  /** The sum of the deviations before each bin ahead, as far as they have been asked for. */
  const sums = [0];
  const excessNs = (ns: number) => {
    const bins = Math.min(ns / SERIES_BIN_NS, SERIES_BINS - 1);
    const whole = Math.floor(bins);
    for (let bin = sums.length - 1; bin <= whole; bin++) {
      sums.push(
        sums[bin]! + Math.max(-1, model.predict(bin) + byTimers[bin]! / (rate * SERIES_BIN_NS)),
      );
    }
    return SERIES_BIN_NS * (sums[whole]! + (bins - whole) * (sums[whole + 1]! - sums[whole]!));
  };
  const nowNs = past.ageNs + nsBetween(state.clock, now);
  const atNowNs = excessNs(nowNs);
  return (ns) => ns + excessNs(nowNs + ns) - atNowNs;
}

/**
 * For each bin after the series: the wakeups that the pending timers will set off, less those that
 * pending timers do on average, which the mean `rate` already holds. The first bin began `ageNs` ago.
 */
function setOffByTimers(state: HostState, ageNs: number, rate: number): Float64Array {
  const { offspring, hostStats } = state.wakeups;
  const clock = observedTime(state.observation.gaps, state.clock);
  const observedNs = nsBetween(hostStats.firstWakeup!, clock);
  const counts = new Float64Array(SERIES_BINS);
  for (const known of offspring.all()) {
    const perBin = excessOf(known, rate) * expiryRateOf(known, observedNs, clock) * SERIES_BIN_NS;
    const bins = Math.min(SERIES_BINS, (ageNs + known.timeoutNs) / SERIES_BIN_NS);
    for (let bin = 0; bin < bins; bin++) counts[bin]! -= perBin * Math.min(1, bins - bin);
  }
  let taken = 0;
  for (const { cpu, timer } of state.timers.pending.inOrder()) {
    const inNs = nsBetween(state.clock, timer.expires);
    const bin = binOf(ageNs + inNs);
    if (bin >= SERIES_BINS) break;
    // With so many, the rest cannot be weighed, and no one of them matters.
    if (++taken > MAX_WEIGHED_TIMERS) return counts.fill(0, Math.max(0, bin));
    if (inNs < 0 || timer.isPeriodic || !isLearned(timer)) continue;
    const statsKey = statsKeyOf(timer);
    const known = offspring.find(cpu, statsKey, timeoutNsOf(timer));
    if (!known) continue;
    // Only the rest of the first bin is ahead, so that part must hold the whole of it.
    const spread = bin === 0 ? SERIES_BIN_NS / (SERIES_BIN_NS - ageNs) : 1;
    counts[bin]! += spread * excessOf(known, rate) * state.timerStats.chanceToFire(statsKey, inNs);
  }
  return counts;
}
