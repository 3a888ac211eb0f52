/** Turns votes into one answer: the wait most likely to hit, a range, and a confidence. */
import { isHit, toleranceNs } from './hit.ts';
import type { Vote } from './votes.ts';

/** The votes are boiled down to this many equally likely waits. */
const POINTS = 32;
/** Points within this many tolerances count as one clump. */
const CLUMP = 0.1;
/** An answer to one side of a vote may catch its neighbours too. In tolerances. */
const SHIFTS = [0, -0.6, 0.6];
/** Votes are only samples, so one near the edge of the tolerance counts in part. */
const EDGE = 0.15;
/** Of answers that hit equally often, the one nearest to the votes wins. */
const OFF_CENTRE_COST = 0.08;
/** The share of the votes left out at each end of the range, so that it holds 4 times in 5. */
const TAIL = 0.09;
/** The measured hit rate when 0%, 10%, ... 100% of the votes of the surer view agree. */
const HIT_RATES = [0, 0.06, 0.1, 0.17, 0.3, 0.41, 0.51, 0.64, 0.74, 0.9, 0.99];

/** For each clump of points: its wait, 1 over its tolerance, and its size. All calls share them. */
const centresNs = new Float64Array(POINTS);
const scales = new Float64Array(POINTS);
const counts = new Int32Array(POINTS);

export interface Verdict {
  waitNs: number;
  earliestNs: number;
  latestNs: number;
  confidence: number;
  slot: number;
}

/** `votes` are in order, earliest first. */
export function verdictOf(votes: readonly Vote[]): Verdict | null {
  let total = 0;
  for (const { chance } of votes) total += chance;
  if (total === 0) return null;
  const waitNs = Math.round(likeliestNs(quantilesNs(votes, total, 0.5 / POINTS, POINTS)));
  const [earliestNs, latestNs] = quantilesNs(votes, total, TAIL, 2);
  const hits = votes.filter((vote) => isHit(waitNs, vote.waitNs));
  return {
    waitNs,
    earliestNs: Math.min(waitNs, Math.round(earliestNs!)),
    latestNs: Math.max(waitNs, Math.round(latestNs!)),
    ...supportOf(hits),
  };
}

/** `count` evenly spaced quantiles, from `tail` to `1 - tail`. */
function quantilesNs(votes: readonly Vote[], total: number, tail: number, count: number): number[] {
  const step = (1 - 2 * tail) / (count - 1);
  const waitsNs: number[] = [];
  let below = 0;
  for (const { waitNs, chance } of votes) {
    below += chance;
    while (waitsNs.length < count && total * (tail + waitsNs.length * step) <= below) {
      waitsNs.push(waitNs);
    }
  }
  return waitsNs;
}

function likeliestNs(pointsNs: readonly number[]): number {
  const clumps = clumpsOf(pointsNs);
  let bestNs = 0;
  let bestScore = 0;
  for (let i = 0; i < clumps; i++) {
    for (const shift of SHIFTS) {
      const waitNs = Math.max(0, centresNs[i]! + shift / scales[i]!);
      const score = scoreOf(waitNs, i, clumps);
      if (score <= bestScore) continue;
      bestScore = score;
      bestNs = waitNs;
    }
  }
  return bestNs;
}

/** Merges points that are nearly the same, which spares most of the search, and counts them. */
function clumpsOf(pointsNs: readonly number[]): number {
  let clumps = 0;
  for (let from = 0, to = 0; from < pointsNs.length; from = to, clumps++) {
    const endNs = pointsNs[from]! + CLUMP * toleranceNs(pointsNs[from]!);
    while (to < pointsNs.length && pointsNs[to]! <= endNs) to++;
    centresNs[clumps] = pointsNs[(from + to) >> 1]!;
    scales[clumps] = 1 / toleranceNs(centresNs[clumps]!);
    counts[clumps] = to - from;
  }
  return clumps;
}

/** How many points a wait hits. It lies within the tolerance of the clump `near`. */
function scoreOf(waitNs: number, near: number, clumps: number): number {
  let first = near;
  while (first > 0 && (waitNs - centresNs[first - 1]!) * scales[first - 1]! < 1 + EDGE) first--;
  let score = 0;
  for (let i = first; i < clumps; i++) {
    const off = (centresNs[i]! - waitNs) * scales[i]!;
    if (off > 1 + EDGE) break;
    const size = Math.abs(off);
    const inside = size < 1 - EDGE ? 1 : (1 + EDGE - size) / (2 * EDGE);
    score += counts[i]! * inside * (1 - OFF_CENTRE_COST * size);
  }
  return score;
}

/** How sure the votes that agree with an answer make it, and the irq that most of them name. */
function supportOf(hits: readonly Vote[]): { confidence: number; slot: number } {
  const chanceBySlot = new Map<number, number>();
  let agreed = 0;
  let lead = 0;
  for (const { slot, chance, side } of hits) {
    chanceBySlot.set(slot, (chanceBySlot.get(slot) ?? 0) + chance);
    agreed += chance;
    lead += side * chance;
  }
  let slot = hits[0]!.slot;
  for (const [other, chance] of chanceBySlot) if (chance > chanceBySlot.get(slot)!) slot = other;
  // One view is often sure and right while the other only guesses, so the surer one counts alone.
  const confidence = calibrated(agreed + Math.abs(lead));
  return { confidence: Math.round(confidence * 1000) / 1000, slot };
}

function calibrated(agreed: number): number {
  const place = Math.min(agreed, 1) * (HIT_RATES.length - 1);
  const below = Math.min(Math.floor(place), HIT_RATES.length - 2);
  return HIT_RATES[below]! + (place - below) * (HIT_RATES[below + 1]! - HIT_RATES[below]!);
}
