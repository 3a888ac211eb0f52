/** Turns a distribution of waits into one prediction: a wait, a range, a confidence and an irq. */
import { isHit, toleranceNs } from '../../hit.ts';
import type { Prediction } from '../predictor.ts';
import type { Candidate } from './candidates.ts';
import {
  CLUSTER_TOLERANCES,
  HIT_RATES,
  OFF_CENTRE_COST,
  QUANTILES,
  SOFT_EDGE,
  TAIL,
  TRIED_OFFSETS,
} from './constants.ts';

// By cluster: its median wait, 1 over the hit tolerance there, and its size. All calls share them.
const centresNs = new Float64Array(QUANTILES);
const scales = new Float64Array(QUANTILES);
const sizes = new Int32Array(QUANTILES);

/**
 * The wait is the one that hits the most probability, so it is a mode and not a mean. The wait and
 * the range assume that an interrupt does come. The confidence does not.
 *
 * `candidates` are in order, earliest first. With none, there is no prediction.
 */
export function choosePrediction(candidates: readonly Candidate[]): Prediction | null {
  let total = 0;
  for (const { chance } of candidates) total += chance;
  if (total === 0) return null;
  const waitNs = Math.round(modeNs(quantilesNs(candidates, total, 0.5 / QUANTILES, QUANTILES)));
  const [earliestNs, latestNs] = quantilesNs(candidates, total, TAIL, 2);
  const hits = candidates.filter((candidate) => isHit(waitNs, candidate.waitNs));
  return {
    waitNs,
    earliestNs: Math.min(waitNs, Math.round(earliestNs!)),
    latestNs: Math.max(waitNs, Math.round(latestNs!)),
    ...supportOf(hits),
  };
}

/** `count` evenly spaced quantiles, from `tail` to `1 - tail`, with no interpolation. */
function quantilesNs(list: readonly Candidate[], total: number, tail: number, count: number) {
  const step = (1 - 2 * tail) / (count - 1);
  const waitsNs: number[] = [];
  let below = 0;
  for (const { waitNs, chance } of list) {
    below += chance;
    while (waitsNs.length < count && total * (tail + waitsNs.length * step) <= below) {
      waitsNs.push(waitNs);
    }
  }
  return waitsNs;
}

/** The wait that hits the most of `sampleNs`, which rises. On a tie the earlier cluster wins. */
function modeNs(sampleNs: readonly number[]): number {
  const clusters = findClusters(sampleNs);
  let bestNs = 0;
  let bestScore = 0;
  for (let i = 0; i < clusters; i++) {
    for (const offset of TRIED_OFFSETS) {
      const waitNs = Math.max(0, centresNs[i]! + offset / scales[i]!);
      const score = hitsOf(waitNs, i, clusters);
      if (score <= bestScore) continue;
      bestScore = score;
      bestNs = waitNs;
    }
  }
  return bestNs;
}

/** Merges waits that are nearly the same, which spares most of the search. Returns how many remain. */
function findClusters(sampleNs: readonly number[]): number {
  let clusters = 0;
  for (let from = 0, to = 0; from < sampleNs.length; from = to, clusters++) {
    const endNs = sampleNs[from]! + CLUSTER_TOLERANCES * toleranceNs(sampleNs[from]!);
    while (to < sampleNs.length && sampleNs[to]! <= endNs) to++;
    centresNs[clusters] = sampleNs[(from + to) >> 1]!;
    scales[clusters] = 1 / toleranceNs(centresNs[clusters]!);
    sizes[clusters] = to - from;
  }
  return clusters;
}

/** How many of the sample a wait hits. It must lie within the tolerance of the cluster `near`. */
function hitsOf(waitNs: number, near: number, clusters: number): number {
  const reach = 1 + SOFT_EDGE;
  let first = near;
  while (first > 0 && (waitNs - centresNs[first - 1]!) * scales[first - 1]! < reach) first--;
  let score = 0;
  for (let i = first; i < clusters; i++) {
    const error = (centresNs[i]! - waitNs) * scales[i]!;
    if (error > reach) break;
    const distance = Math.abs(error);
    const inside = distance < 1 - SOFT_EDGE ? 1 : (reach - distance) / (2 * SOFT_EDGE);
    score += sizes[i]! * inside * (1 - OFF_CENTRE_COST * distance);
  }
  return score;
}

/** The confidence that the candidates which a wait hits give it, and their likeliest irq. */
function supportOf(hits: readonly Candidate[]): { confidence: number; slot: number } {
  const chanceBySlot = new Map<number, number>();
  let sum = 0;
  let difference = 0;
  for (const { slot, chance, side } of hits) {
    chanceBySlot.set(slot, (chanceBySlot.get(slot) ?? 0) + chance);
    sum += chance;
    difference += side * chance;
  }
  let slot = hits[0]!.slot;
  for (const [other, chance] of chanceBySlot) if (chance > chanceBySlot.get(slot)!) slot = other;
  // One half of the mixture is often sure and right while the other only guesses, so the surer one
  // counts alone: a + b + |a - b| is twice the larger.
  const confidence = calibrated(sum + Math.abs(difference));
  return { confidence: Math.round(confidence * 1000) / 1000, slot };
}

/** Interpolates linearly in the calibration curve. */
function calibrated(chance: number): number {
  const position = Math.min(chance, 1) * (HIT_RATES.length - 1);
  const below = Math.min(Math.floor(position), HIT_RATES.length - 2);
  return HIT_RATES[below]! + (position - below) * (HIT_RATES[below + 1]! - HIT_RATES[below]!);
}
