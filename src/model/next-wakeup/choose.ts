/** Turns a distribution into an answer: the time that is likeliest to hit, its chance, and a range. */
import { type Expected, labelled } from '../answers.ts';
import { hitsBetween } from '../hit.ts';
import { type Time, addNs, formatTime } from '../time.ts';
import type { WakeupOrigin } from '../wakeups/cause.ts';
import {
  COVERAGE,
  MIN_HIT_TO_SLEEPING_THROUGH,
  DUE_PREFERENCE,
  NEAR_HIT_WEIGHT,
  SEARCH_STEPS_IN_FLOOR,
  SEARCH_STEP_SHARE,
  SELECTION_BIAS_SLEEPS,
} from './constants.ts';
import { type Distribution, type Survival, medianLatencyNs } from './distribution.ts';

/** Null if nothing will probably happen within the horizon. `floorNs` is that of the rule for a hit. */
export function choose(
  distribution: Distribution,
  now: Time,
  horizonNs: number,
  floorNs: number,
): Expected | null {
  const { survival } = distribution;
  const never = survival(horizonNs);
  const isTooUnlikely = (chance: number) =>
    never > 0.5 && chance < MIN_HIT_TO_SLEEPING_THROUGH * never;
  // No time can be likelier than all of them together, and this spares the search on a quiet CPU.
  if (isTooUnlikely(1 - never)) return null;
  const { atNs, chance } = likeliest(distribution, horizonNs, floorNs);
  if (isTooUnlikely(chance)) return null;
  const [earliestNs, latestNs] = rangeAround(atNs, survival, horizonNs);
  const { origin, confidence } = explain(distribution, { atNs, chance }, floorNs);
  const { cause, name, irq } = origin;
  const format = (ns: number) => formatTime(addNs(now, ns));
  return {
    cause,
    at: format(atNs),
    inNs: atNs,
    ...labelled(name, irq),
    confidence: Math.round(confidence * 1000) / 1000,
    earliest: format(earliestNs),
    latest: format(latestNs),
  };
}

/**
 * Tries the times at which something is due, and then all others, in small steps. Many times are about as
 * likely to hit, so of those it prefers one that would also hit with a third of the tolerance.
 */
function likeliest({ survival, scheduled }: Distribution, horizonNs: number, floorNs: number) {
  let best = { atNs: 0, chance: 0, score: 0 };
  const between = (fromNs: number, toNs: number) =>
    survival(fromNs - 1) - survival(Math.min(toNs, horizonNs));
  /** False if neither this time nor any later one can be the best. */
  const attempt = (atNs: number, preference: number) => {
    const [fromNs, toNs] = hitsBetween(atNs, floorNs);
    const most = preference * (1 + NEAR_HIT_WEIGHT);
    const asleep = survival(fromNs - 1);
    if (asleep * most <= best.score) return false;
    const chance = asleep - survival(Math.min(toNs, horizonNs));
    if (chance * most <= best.score) return true;
    const near = between(atNs - (atNs - fromNs) / 3, atNs + (toNs - atNs) / 3);
    const score = preference * (chance + NEAR_HIT_WEIGHT * near);
    if (score > best.score) best = { atNs, chance, score };
    return true;
  };
  for (const wakeup of scheduled) {
    if (wakeup.atNs > horizonNs) break;
    // The time at which it is due says the most, unless the CPU's latency is a good part of the tolerance.
    const latencyNs = medianLatencyNs(wakeup);
    const atNs = Math.round(wakeup.atNs + (4 * latencyNs > floorNs ? latencyNs : 0));
    if (atNs <= -floorNs) continue;
    // Of several that are close together, the likeliest is given.
    const preference = 1 + DUE_PREFERENCE * (1 + wakeup.chance);
    attempt(Math.min(Math.max(0, atNs), horizonNs), preference);
  }
  const stepNs = floorNs / SEARCH_STEPS_IN_FLOOR;
  let ns = Math.min(stepNs, horizonNs / 2);
  while (ns <= horizonNs && attempt(Math.round(ns), 1))
    ns += Math.max(stepNs, ns * SEARCH_STEP_SHARE);
  return best;
}

/**
 * A range that holds `atNs`, and `COVERAGE` of the wakeups that come within the horizon. It leaves out
 * as many on each side, unless `atNs` itself lies further out than that.
 */
function rangeAround(atNs: number, survival: Survival, horizonNs: number): [number, number] {
  const never = survival(horizonNs);
  const shareBy = (ns: number) => (1 - survival(ns)) / (1 - never);
  const quantile = (share: number) => {
    let [belowNs, fromNs] = [-1, horizonNs];
    while (fromNs - belowNs > 1) {
      const middleNs = Math.floor((belowNs + fromNs) / 2);
      if (shareBy(middleNs) < share) belowNs = middleNs;
      else fromNs = middleNs;
    }
    return fromNs;
  };
  const tail = (1 - COVERAGE) / 2;
  const before = shareBy(atNs - 1);
  if (before <= tail) return [atNs, Math.max(atNs, quantile(before + COVERAGE))];
  const fromShare = Math.max(tail, before - COVERAGE);
  return [Math.min(atNs, quantile(fromShare)), Math.max(atNs, quantile(fromShare + COVERAGE))];
}

/**
 * What a hit would be due to, and its chance.
 *
 * The past sleeps are a small sample, and the time was chosen where they happen to be dense. So their part of
 * the chance is too high, which is a selection bias.
 */
function explain(
  distribution: Distribution,
  { atNs, chance }: { atNs: number; chance: number },
  floorNs: number,
) {
  const [fromNs, toNs] = hitsBetween(atNs, floorNs);
  const asleep = distribution.survival(fromNs - 1);
  let origin: WakeupOrigin | null = null;
  let [most, left] = [0, asleep];
  for (const wakeup of distribution.scheduled) {
    if (wakeup.atNs + wakeup.deviationNs < fromNs || wakeup.atNs - wakeup.deviationNs > toNs)
      continue;
    const share = left * wakeup.chance;
    if (share > most) [origin, most] = [wakeup, share];
    left -= share;
  }
  const explained = Math.min(chance, asleep - left);
  const unpredicted = chance - explained;
  const bias = SELECTION_BIAS_SLEEPS * distribution.sleepWeight * Math.max(0, asleep - chance);
  return {
    origin: origin && 3 * explained >= chance ? origin : distribution.unpredicted(),
    confidence: chance - Math.min(bias, unpredicted / 2),
  };
}
