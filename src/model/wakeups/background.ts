/**
 * The wakeups that a simulation of the pending timers cannot see, learned as rates.
 *
 * Each past wakeup is filed under its lead: how long before it a forecast could have foreseen it.
 * One with a lead of 40 ms is in the simulation for the first 40 ms of a forecast, and belongs to
 * the background from then on. So the two add up, and nothing is counted twice.
 */
import { NS_PER_MS, NS_PER_S, type Time, nsBetween } from '../time.ts';
import type { Explanation, Origin } from './episode.ts';

/** A wakeup is shared between the two leads nearest its own. */
export const LEADS_NS = [0, 4, 16, 64, 125, 250, 500, 1000, 4000, 10_000].map(
  (ms) => ms * NS_PER_MS,
);
const MEMORY_NS = 4 * NS_PER_S;
/** For each CPU. Past this, the weakest gives way. */
const MAX_SOURCES = 24;

export interface BackgroundSource extends Origin {
  /** Fading counts for each of `LEADS_NS`, as of `at`. */
  counts: number[];
  at: Time;
}

/** A wakeup at `at`, on a host that has been watched from `since`. */
export function learnBackground(
  sources: BackgroundSource[],
  why: Explanation,
  since: Time,
  at: Time,
): void {
  const leadNs = why.knownSince ? Math.max(0, nsBetween(why.knownSince, at)) : Infinity;
  const above = LEADS_NS.findIndex((edgeNs) => edgeNs > leadNs);
  if (above < 0) return;
  const source = sourceFor(sources, why, at);
  const kept = fading(source.at, at);
  const share = (leadNs - LEADS_NS[above - 1]!) / (LEADS_NS[above]! - LEADS_NS[above - 1]!);
  for (let i = 0; i < LEADS_NS.length; i++) source.counts[i]! *= kept;
  // The first wakeups weigh little: their timers only seem unforeseeable, having no habits yet.
  const weight = 1 - fading(since, at);
  source.counts[above - 1]! += weight * (1 - share);
  source.counts[above]! += weight * share;
  source.at = at;
}

/** Wakeups a nanosecond for each of `LEADS_NS`, on a host watched from `since` to `clock`. */
export function ratesOf(source: BackgroundSource, since: Time, clock: Time): number[] {
  const faded = fading(since, clock);
  // The integral of weight times fading over the time watched.
  const weighedNs = MEMORY_NS * (1 - faded) - nsBetween(since, clock) * faded;
  const scale = fading(source.at, clock) / weighedNs;
  return source.counts.map((count) => count * scale);
}

function sourceFor(sources: BackgroundSource[], why: Explanation, at: Time): BackgroundSource {
  const { cause, name, irq } = why;
  const known = sources.find((s) => s.cause === cause && s.name === name && s.irq === irq);
  if (known) return known;
  if (sources.length === MAX_SOURCES) {
    const weights = sources.map((s) => fading(s.at, at) * s.counts.reduce((a, b) => a + b));
    sources.splice(weights.indexOf(Math.min(...weights)), 1);
  }
  const source = { cause, name, irq, counts: LEADS_NS.map(() => 0), at };
  sources.push(source);
  return source;
}

function fading(from: Time, to: Time): number {
  return Math.exp(-Math.max(0, nsBetween(from, to)) / MEMORY_NS);
}
