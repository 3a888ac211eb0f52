/** The background as a forecast takes it: each source's mean rate, and how the whole will vary about that. */
import { observedTime } from '../gaps/observed-time.ts';
import type { HostState } from '../host-state.ts';
import { sumOf } from '../statistics.ts';
import { nsBetween } from '../time.ts';
import { type BackgroundSource, observedNsOf, ratesOf } from '../wakeups/background.ts';
import { SERIES_BINS, SERIES_BIN_NS } from '../wakeups/constants.ts';
import { binOf, countsBefore } from '../wakeups/count-series.ts';
import { Autoregression } from './autoregression.ts';
import { MIN_SERIES_BINS } from './constants.ts';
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
  const counts = countsBefore(series, bin);
  return counts.length < MIN_SERIES_BINS
    ? null
    : { counts, ageNs: observedNs - bin * SERIES_BIN_NS };
}

function fit({ state, now, cpus }: Pick<Plan, 'state' | 'now' | 'cpus'>): EquivalentTime {
  const past = pastCountsOf(state);
  if (!past) return (ns) => ns;
  let rate = 0;
  for (const cpu of cpus.values()) {
    for (const source of cpu.reported.sleepState?.background ?? []) {
      rate += sumOf(meanRatesOf(state, cpu, source));
    }
  }
  // A rate that has all but decayed away cannot be scaled up to a count.
  if (rate * SERIES_BINS * SERIES_BIN_NS < 1) return (ns) => ns;
  const model = new Autoregression(past.counts, rate * SERIES_BIN_NS);
  const nowNs = past.ageNs + nsBetween(state.clock, now);
  const atNowNs = model.excessNs(nowNs);
  return (ns) => ns + model.excessNs(nowNs + ns) - atNowNs;
}
