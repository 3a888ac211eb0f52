/**
 * A nearest-neighbour forecast. Each earlier point of a series is a neighbour of the newest, weighed
 * by how similar the interrupts before it were. What followed that point is its candidate.
 */
import { isHit, toleranceNs } from '../../hit.ts';
import { HISTORY_LENGTH } from '../../interrupts/constants.ts';
import type { IntervalSeries } from '../../interrupts/series.ts';
import type { Candidate } from './candidates.ts';
import {
  KEPT_CANDIDATES,
  LATE_SHARE,
  NEW_RATE_EVERY,
  SAME_RATE_TOLERANCES,
  STOPPED_WEIGHT,
  WEIGHT_BY_MISSES,
} from './constants.ts';
import { weighNeighbours } from './similarity.ts';

// By neighbour: its weight, its wait from the newest interrupt, and the index of the interrupt that
// it predicts. All calls share these buffers.
const weights = new Float64Array(HISTORY_LENGTH);
const waitsNs = new Float64Array(HISTORY_LENGTH);
const predicted = new Int32Array(HISTORY_LENGTH);

/** In no particular order. Empty if no neighbour's interrupt can still be to come. */
export function neighbourCandidates(series: IntervalSeries): Candidate[] {
  const { intervalsNs } = series;
  const { length } = intervalsNs;
  weighNeighbours(series, weights);
  const hasSteadyRate = isSameRate(intervalsNs[0]!, intervalsNs[1] ?? NaN);
  let weightBefore = 0;
  let weight = 0;
  for (let ago = 1; ago < length; ago++) {
    if (weights[ago] === 0) continue;
    weightBefore += weights[ago]!;
    predictFrom(series, ago, hasSteadyRate && ago % NEW_RATE_EVERY === 0);
    weight += weights[ago]!;
  }
  if (weight === 0) return [];
  // Some probability is held back for an irq that has stopped, and for something that the series
  // has never shown, which is the likelier the shorter it is.
  const total = weight + weightBefore * (STOPPED_WEIGHT + 1 / length);
  return resampled(series, weight / KEPT_CANDIDATES, total);
}

/**
 * Finds the first interrupt after the neighbour `ago` that would not have come by now, and lowers
 * the neighbour's weight for each one that it has to pass over.
 */
function predictFrom(series: IntervalSeries, ago: number, takesNewRate: boolean): void {
  const { intervalsNs, elapsedNs } = series;
  const possibleFromNs = elapsedNs * (1 - LATE_SHARE);
  let next = ago - 1;
  let waitNs = intervalsNs[next]!;
  const newestNs = intervalsNs[0]!;
  if (takesNewRate && isSameRate(waitNs, intervalsNs[ago]!) && !isSameRate(waitNs, newestNs)) {
    waitNs = newestNs;
  }
  while (waitNs < possibleFromNs && next > 0 && ago - next < WEIGHT_BY_MISSES.length) {
    waitNs += intervalsNs[--next]!;
  }
  weights[ago]! *= waitNs >= possibleFromNs ? WEIGHT_BY_MISSES[ago - 1 - next]! : 0;
  waitsNs[ago] = waitNs;
  predicted[ago] = next;
}

function isSameRate(intervalNs: number, otherNs: number): boolean {
  return Math.abs(intervalNs - otherNs) < SAME_RATE_TOLERANCES * toleranceNs(intervalNs);
}

/**
 * Systematic resampling. A neighbour that weighs at least `unit` is kept as it is. The lighter ones
 * are summed in order, and each time the sum passes `unit`, the one at hand stands for them all.
 */
function resampled(series: IntervalSeries, unit: number, total: number): Candidate[] {
  const { intervalsNs, slots, elapsedNs } = series;
  const candidates: Candidate[] = [];
  let gathered = 0;
  for (let ago = 1; ago < intervalsNs.length; ago++) {
    const weight = weights[ago]!;
    if (weight < unit) {
      gathered += weight;
      if (gathered < unit) continue;
      gathered -= unit;
    }
    candidates.push({
      waitNs: remainingWaitNs(waitsNs[ago]! - elapsedNs),
      chance: Math.max(weight, unit) / total,
      slot: slots[slots.length === 1 ? 0 : predicted[ago]!]!,
      side: 0,
    });
  }
  return candidates;
}

/**
 * An interrupt that is only just late is expected at once. One that is later is expected after as
 * long again, since late candidates that all lay at 0 would outweigh the others.
 */
function remainingWaitNs(dueInNs: number): number {
  return isHit(dueInNs, 0) ? Math.max(0, dueInNs) : Math.abs(dueInNs);
}
