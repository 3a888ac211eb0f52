/**
 * The background: the wakeups that a simulation of the pending timers cannot see, learned as rates.
 *
 * Each past wakeup is counted under its lead time, which is how long before it a forecast could
 * have predicted it. Take a timer that is armed 40 ms ahead. In the first 40 ms of a forecast, such
 * timers are already pending, and the simulation has them. From then on they are yet to be armed,
 * and belong to the background. So the two add up, and no wakeup is counted twice.
 */
import { expDecay, sumOf } from '../statistics.ts';
import { type Time, nsBetween } from '../time.ts';
import type { Attribution, WakeupOrigin } from './cause.ts';
import { BACKGROUND_DECAY_NS, LEAD_TIMES_NS, MAX_BACKGROUND_SOURCES } from './constants.ts';

export interface BackgroundSource extends WakeupOrigin {
  /** Exponentially decaying counts for each of `LEAD_TIMES_NS`, as they stood at `at`. */
  counts: number[];
  at: Time;
}

/**
 * Counts a wakeup at `at`, on a host that has been observed from `since`. It is shared linearly
 * between the two nearest lead times. One with a longer lead than all is always simulated, and is
 * not counted.
 */
export function learnBackground(
  sources: BackgroundSource[],
  why: Attribution,
  since: Time,
  at: Time,
): void {
  const leadNs = why.knownSince ? Math.max(0, nsBetween(why.knownSince, at)) : Infinity;
  const above = LEAD_TIMES_NS.findIndex((edgeNs) => edgeNs > leadNs);
  if (above < 0) return;
  const source = sourceFor(sources, why, at);
  const kept = decay(source.at, at);
  const belowNs = LEAD_TIMES_NS[above - 1]!;
  const share = (leadNs - belowNs) / (LEAD_TIMES_NS[above]! - belowNs);
  for (let i = 0; i < LEAD_TIMES_NS.length; i++) source.counts[i]! *= kept;
  // The first wakeups weigh little. Their timers are not yet known to be periodic, so their lead
  // times come out too short.
  const weight = 1 - decay(since, at);
  source.counts[above - 1]! += weight * (1 - share);
  source.counts[above]! += weight * share;
  source.at = at;
}

/**
 * Wakeups a nanosecond, for each of `LEAD_TIMES_NS`. It assumes that the host was observed without a
 * break from `since` to `clock`, and that this is at least MIN_OBSERVED_NS: the divisor starts at 0.
 */
export function ratesOf(source: BackgroundSource, since: Time, clock: Time): number[] {
  const decayed = decay(since, clock);
  // The integral, over the time observed, of a wakeup's first weight times its decay since.
  const weighedNs = BACKGROUND_DECAY_NS * (1 - decayed) - nsBetween(since, clock) * decayed;
  const scale = decay(source.at, clock) / weighedNs;
  return source.counts.map((count) => count * scale);
}

function sourceFor(sources: BackgroundSource[], why: Attribution, at: Time): BackgroundSource {
  const { cause, name, irq } = why;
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
