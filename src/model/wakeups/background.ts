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
import { STOPPED_AFTER_INTERVALS } from '../interrupts/constants.ts';
import { hasResumed } from '../interrupts/resumed.ts';
import { expDecay, sumOf } from '../statistics.ts';
import { NS_PER_MS, type Time, nsBetween } from '../time.ts';
import type { WakeupOrigin } from './cause.ts';
import {
  BACKGROUND_DECAY_NS,
  LEAD_TIMES_NS,
  MAX_BACKGROUND_SOURCES,
  MIN_OBSERVED_NS,
  MIN_RATE_SPAN_NS,
  MIN_WAKEUPS,
  PAUSE_NS,
} from './constants.ts';
import type { CpuSleepState } from './sleep-state.ts';

export interface BackgroundSource extends WakeupOrigin {
  /** Exponentially decaying counts for each of `LEAD_TIMES_NS`, as they stood at `at`. */
  counts: number[];
  at: Time;
  run?: Run;
}

/** A source's wakeups since it began or last paused. */
interface Run {
  since: Time;
  wakeups: number;
  /** The same, decayed like the source's counts. */
  count: number;
  /** What began it: the source's first wakeup, that of a CPU that started late, or a pause. */
  began: 'source' | 'cpu' | 'pause';
  /** The rate before the pause, and the length of that run if a pause had begun it too. */
  earlierRate: number;
  earlierRunNs: number | null;
}

/** All of a CPU's wakeups from `since`, whatever their lead time, weighted as in the background. */
export interface WakeupTotal {
  since: Time;
  count: number;
  at: Time;
}

const LONGEST_LEAD_NS = LEAD_TIMES_NS.at(-1)! - 1;
/** After this long, `firstWeight` is 1 to the last bit. */
const FULL_WEIGHT_NS = 40 * BACKGROUND_DECAY_NS;

/**
 * Counts a wakeup at `at`, with its `firstWeight`. It is shared linearly between the two nearest lead
 * times. One with a longer lead than all counts under the last. One in a burst has no weight, and counts
 * only towards its source's run, in case that goes on.
 */
export function learnBackground(
  sources: BackgroundSource[],
  origin: WakeupOrigin,
  leadNs: number,
  at: Time,
  weight: number,
  isLateStart = false,
): void {
  const source = sourceFor(sources, origin, at);
  const { run, counts } = source;
  const kept = decay(source.at, at);
  if (run && nsBetween(source.at, at) < PAUSE_NS) {
    run.wakeups++;
    run.count = run.count * kept + 1;
  } else {
    source.run = newRun(source, at, isLateStart);
  }
  for (let i = 0; i < counts.length; i++) counts[i]! *= kept;
  source.at = at;
  if (leadNs > LONGEST_LEAD_NS) leadNs = LONGEST_LEAD_NS;
  let above = 1;
  while (LEAD_TIMES_NS[above]! <= leadNs) above++;
  const belowNs = LEAD_TIMES_NS[above - 1]!;
  const share = (leadNs - belowNs) / (LEAD_TIMES_NS[above]! - belowNs);
  counts[above - 1]! += weight * (1 - share);
  counts[above]! += weight * share;
}

/** `weight` is the wakeup's `firstWeight`, from the total's own beginning. */
export function learnTotal(total: WakeupTotal, at: Time, weight: number): void {
  total.count = total.count * decay(total.at, at) + weight;
  total.at = at;
}

/**
 * Wakeups a nanosecond, for each of `LEAD_TIMES_NS`, on a CPU that was observed for `observedNs` up
 * to `clock`.
 *
 * A source that has resumed would take seconds to build up its counts again, so it has at least the
 * rate of its present run.
 */
export function ratesOf(source: BackgroundSource, observedNs: number, clock: Time): number[] {
  const { counts, at } = source;
  let scale = decay(at, clock) / weighedNs(observedNs);
  const resumed = resumedRate(source);
  if (resumed > 0 && resumed * nsBetween(at, clock) < STOPPED_AFTER_INTERVALS) {
    const all = sumOf(counts);
    if (all > 0) scale = Math.max(scale, resumed / all);
  }
  return counts.map((count) => count * scale);
}

/**
 * The rate of a source's run, up to the rate that it had before its pause, or else 0. On a CPU that
 * started late, as when its ring buffer was overwritten, there is no rate from before.
 */
function resumedRate({ run, at }: BackgroundSource): number {
  if (!run || run.began === 'source') return 0;
  const runNs = nsBetween(run.since, at);
  if (run.began === 'cpu') return runRate(run, at);
  const isBack = hasResumed(run.wakeups, runNs, run.earlierRunNs);
  return isBack ? Math.min(run.earlierRate, runRate(run, at)) : 0;
}

function newRun({ run, at: lastAt }: BackgroundSource, at: Time, isLateStart: boolean): Run {
  return {
    since: at,
    wakeups: 0,
    count: 0,
    began: run ? 'pause' : isLateStart ? 'cpu' : 'source',
    earlierRate: run ? runRate(run, lastAt) || run.earlierRate : 0,
    earlierRunNs: run?.began === 'pause' ? nsBetween(run.since, lastAt) : null,
  };
}

/** Wakeups a nanosecond up to the run's latest, which was at `at`. It is 0 if they are too few. */
function runRate({ since, wakeups, count }: Run, at: Time): number {
  const runNs = nsBetween(since, at);
  return wakeups < MIN_WAKEUPS || runNs < MIN_RATE_SPAN_NS ? 0 : count / decayedNs(runNs);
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
export function firstWeight(since: Time, at: Time): number {
  return nsBetween(since, at) > FULL_WEIGHT_NS ? 1 : 1 - decay(since, at);
}

/** The integral, over the time observed, of a wakeup's decay since. */
function decayedNs(observedNs: number): number {
  return BACKGROUND_DECAY_NS * (1 - expDecay(observedNs / BACKGROUND_DECAY_NS));
}

/** The integral, over the time observed, of a wakeup's `firstWeight` times its decay since. */
function weighedNs(observedNs: number): number {
  return decayedNs(observedNs) - observedNs * expDecay(observedNs / BACKGROUND_DECAY_NS);
}

function sourceFor(sources: BackgroundSource[], origin: WakeupOrigin, at: Time): BackgroundSource {
  const { cause, name, irq } = origin;
  for (const known of sources) {
    if (known.cause === cause && known.name === name && known.irq === irq) return known;
  }
  return addSource(sources, origin, at);
}

function addSource(sources: BackgroundSource[], origin: WakeupOrigin, at: Time): BackgroundSource {
  const { cause, name, irq } = origin;
  if (sources.length === MAX_BACKGROUND_SOURCES) {
    const weights = sources.map((s) => decay(s.at, at) * sumOf(s.counts));
    sources.splice(weights.indexOf(Math.min(...weights)), 1);
  }
  const source = { cause, name, irq, counts: LEAD_TIMES_NS.map(() => 0), at, run: undefined };
  sources.push(source);
  return source;
}

/** What is left at `to` of a count of 1 at `from`. It is 1 if `to` is the earlier. */
function decay(from: Time, to: Time): number {
  const ns = nsBetween(from, to);
  return ns > 0 ? expDecay(ns / BACKGROUND_DECAY_NS) : 1;
}
