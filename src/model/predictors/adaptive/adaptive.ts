/**
 * `model=adaptive`: estimates the distribution of the wait for a CPU's next interrupt in two ways,
 * mixes them equally, and answers with the wait that is most likely to hit.
 *
 * 1. From the CPU's whole series, by nearest neighbours. This finds long patterns, bursts, and one
 *    irq that follows another.
 * 2. From each irq alone, split into its periodic components and the rest, which are taken to be
 *    independent. This finds a steady or slow irq among the others.
 *
 * As the two weigh the same, the one that is more concentrated decides.
 */
import { PHASE_WINDOW } from '../../interrupts/constants.ts';
import { type PeriodicFit, residualNs } from '../../interrupts/periodic-fit.ts';
import { phaseOf, splitPeriodic } from '../../interrupts/periodic.ts';
import type { IntervalSeries } from '../../interrupts/series.ts';
import type { HistoryPredictor, Prediction } from '../predictor.ts';
import { type Candidate, earliestOf, mixtureOf } from './candidates.ts';
import { choosePrediction } from './choose.ts';
import {
  JITTER_AHEAD,
  PERIODIC_DECAY,
  RARE_FROM_INTERRUPTS,
  STOPPED_WEIGHT,
  WEIGHT_BY_MISSES,
} from './constants.ts';
import { neighbourCandidates } from './neighbours.ts';

export const adaptivePredictor: HistoryPredictor = { kind: 'history', predict };

function predict(cpu: IntervalSeries, irqs: readonly IntervalSeries[]): Prediction | null {
  const rareFromNs = RARE_FROM_INTERRUPTS * meanIntervalNs(cpu);
  const common: Candidate[][] = [];
  const rare: Candidate[][] = [];
  for (const irq of irqs) {
    const { fits, rest } = splitPeriodic(irq);
    for (const fit of fits) {
      (fit.periodNs < rareFromNs ? common : rare).push(periodicCandidates(fit, irq));
    }
    // For a lone irq with nothing periodic in it, this would only repeat the first estimate.
    if (rest && (irqs.length > 1 || fits.length > 0)) common.push(neighbourCandidates(rest));
  }
  const mixture = mixtureOf(neighbourCandidates(cpu), earliestOf(common));
  // The first estimate cannot see a rare component, so that competes with the mixture as a whole.
  return choosePrediction(rare.length === 0 ? mixture : earliestOf([mixture, ...rare]));
}

/**
 * Assumes that a periodic component goes on as it has. Each of its latest intervals gives one
 * candidate, which skips as many periods as that interval did and has the same jitter.
 */
function periodicCandidates(fit: PeriodicFit, irq: IntervalSeries): Candidate[] {
  const { periodsAgo, periodNs } = fit;
  const { ageNs, periodsAhead } = phaseOf(fit, irq.elapsedNs);
  const count = Math.min(periodsAgo.length, PHASE_WINDOW);
  const candidates: Candidate[] = [];
  let total = STOPPED_WEIGHT;
  for (let i = 1, weight = 1 - PERIODIC_DECAY; i < count; i++, weight *= PERIODIC_DECAY) {
    const periods = periodsAgo[i]! - periodsAgo[i - 1]!;
    const misses = Math.max(0, periodsAhead - periods);
    if (misses >= WEIGHT_BY_MISSES.length) continue;
    const chance = weight * WEIGHT_BY_MISSES[misses]!;
    const waitNs = (periods + misses) * periodNs - ageNs + residualNs(fit, i) * JITTER_AHEAD;
    candidates.push({ waitNs: Math.max(0, waitNs), chance, slot: irq.slots[0]!, side: 0 });
    total += chance;
  }
  for (const candidate of candidates) candidate.chance /= total;
  return candidates;
}

/** Of the intervals that are known, or 0 if none is. */
function meanIntervalNs({ intervalsNs }: IntervalSeries): number {
  let count = 0;
  let sumNs = 0;
  for (const intervalNs of intervalsNs) {
    if (Number.isNaN(intervalNs)) continue;
    count++;
    sumNs += intervalNs;
  }
  return sumNs / Math.max(count, 1);
}
