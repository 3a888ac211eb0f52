/**
 * The background: the wakeups that a simulation of the pending timers cannot see, learned as rates.
 *
 * Each past wakeup is counted under its lead time, which is how long before it a forecast could
 * have predicted it. Take a timer that is armed 40 ms ahead. In the first 40 ms of a forecast, such
 * timers are already pending, and the simulation has them. From then on they are yet to be armed,
 * and belong to the background. So the two add up, and no wakeup is counted twice.
 *
 * Every time here is in the CPU's observed time, which stands still during a gap.
 */
import { expDecay, sumOf } from '../statistics.ts';
import { NS_PER_MS, type Time, nsBetween } from '../time.ts';
import type { WakeupOrigin } from './cause.ts';
import {
  BACKGROUND_DECAY_NS,
  LEAD_TIMES_NS,
  MAX_BACKGROUND_SOURCES,
  MIN_OBSERVED_NS,
  MIN_WAKEUPS,
  PAUSE_NS,
  RESUMED_AFTER_NS,
  STOPPED_AFTER_INTERVALS,
} from './constants.ts';
import type { CpuSleepState } from './sleep-state.ts';

export interface BackgroundSource extends WakeupOrigin {
  /** Exponentially decaying counts for each of `LEAD_TIMES_NS`, as they stood at `at`. */
  counts: number[];
  at: Time;
  run?: Run;
}

/** A source's wakeups since it began or last paused. `count` decays like the source's own. */
interface Run {
  since: Time;
  count: number;
  /** The rate that it had before the pause. */
  earlierRate: number;
}

/** All of a CPU's wakeups from `since`, whatever their lead time, weighted as in the background. */
export interface WakeupTotal {
  since: Time;
  count: number;
  at: Time;
}

/**
 * Counts a wakeup at `at`, on a CPU that has been observed from `since`. It is shared linearly
 * between the two nearest lead times. One with a longer lead than all is always simulated, and is
 * not counted. One in a burst counts only towards its source's run, in case that goes on.
 */
export function learnBackground(
  sources: BackgroundSource[],
  origin: WakeupOrigin,
  leadNs: number,
  { since, at, isInBurst }: { since: Time; at: Time; isInBurst: boolean },
): void {
  const above = LEAD_TIMES_NS.findIndex((edgeNs) => edgeNs > leadNs);
  if (above < 0) return;
  const source = sourceFor(sources, origin, at);
  const kept = decay(source.at, at);
  const { run } = source;
  if (run && nsBetween(source.at, at) < PAUSE_NS) {
    run.count = run.count * kept + 1;
  } else {
    const earlierRate = run ? runRate(run, source.at) || run.earlierRate : 0;
    source.run = { since: at, count: 0, earlierRate };
  }
  for (let i = 0; i < LEAD_TIMES_NS.length; i++) source.counts[i]! *= kept;
  source.at = at;
  if (isInBurst) return;
  const belowNs = LEAD_TIMES_NS[above - 1]!;
  const share = (leadNs - belowNs) / (LEAD_TIMES_NS[above]! - belowNs);
  const weight = firstWeight(since, at);
  source.counts[above - 1]! += weight * (1 - share);
  source.counts[above]! += weight * share;
}

export function learnTotal(total: WakeupTotal, at: Time): void {
  total.count = total.count * decay(total.at, at) + firstWeight(total.since, at);
  total.at = at;
}

/**
 * Wakeups a nanosecond, for each of `LEAD_TIMES_NS`, on a CPU that was observed for `observedNs` up
 * to `clock`.
 *
 * A source that has resumed after a pause would take seconds to build up its counts again. So while
 * it goes on, it has its rate since it resumed, up to the rate that it had before.
 */
export function ratesOf(source: BackgroundSource, observedNs: number, clock: Time): number[] {
  const { counts, run, at } = source;
  let scale = decay(at, clock) / weighedNs(observedNs);
  const resumedRate = run?.earlierRate ? Math.min(run.earlierRate, runRate(run, at)) : 0;
  if (resumedRate > 0 && resumedRate * nsBetween(at, clock) < STOPPED_AFTER_INTERVALS) {
    const all = sumOf(counts);
    if (all > 0) scale = Math.max(scale, resumedRate / all);
  }
  return counts.map((count) => count * scale);
}

/** Wakeups a nanosecond up to the run's latest, which was at `at`. It is 0 for a mere burst. */
function runRate({ since, count }: Run, at: Time): number {
  if (count < MIN_WAKEUPS || nsBetween(since, at) < RESUMED_AFTER_NS) return 0;
  return count / (BACKGROUND_DECAY_NS * (1 - decay(since, at)));
}

/** All the CPU's wakeups a nanosecond, or null if it has had none. */
export function totalRateOf(state: CpuSleepState, clock: Time): number | null {
  const { total } = state;
  if (!total) return null;
  return (
    (total.count * decay(total.at, clock)) / weighedNs(observedNsOf(state, total.since, clock))
  );
}

/** From `since` to `clock`. A handful of wakeups counts as spread out, however close they were. */
export function observedNsOf({ log }: CpuSleepState, since: Time, clock: Time): number {
  const leastNs = log.causes.length < MIN_WAKEUPS ? MIN_OBSERVED_NS : NS_PER_MS;
  return Math.max(leastNs, nsBetween(since, clock));
}

/**
 * The first wakeups weigh little. Their timers are not yet known to be periodic, so their lead
 * times come out too short.
 */
function firstWeight(since: Time, at: Time): number {
  return 1 - decay(since, at);
}

/** The integral, over the time observed, of a wakeup's first weight times its decay since. */
function weighedNs(observedNs: number): number {
  const decayed = expDecay(observedNs / BACKGROUND_DECAY_NS);
  return BACKGROUND_DECAY_NS * (1 - decayed) - observedNs * decayed;
}

function sourceFor(sources: BackgroundSource[], origin: WakeupOrigin, at: Time): BackgroundSource {
  const { cause, name, irq } = origin;
  const known = sources.find((s) => s.cause === cause && s.name === name && s.irq === irq);
  if (known) return known;
  if (sources.length === MAX_BACKGROUND_SOURCES) {
    const weights = sources.map((s) => decay(s.at, at) * sumOf(s.counts));
    sources.splice(weights.indexOf(Math.min(...weights)), 1);
  }
  const source = { cause, name, irq, counts: LEAD_TIMES_NS.map(() => 0), at };
  sources.push(source);
  return source;
}

/** What is left at `to` of a count of 1 at `from`. It is 1 if `to` is the earlier. */
function decay(from: Time, to: Time): number {
  return expDecay(Math.max(0, nsBetween(from, to)) / BACKGROUND_DECAY_NS);
}
