/** Splits one irq's interrupts into periodic components and the rest, and finds each one's phase. */
import { isHit, toleranceNs } from '../hit.ts';
import { medianOf } from '../statistics.ts';
import {
  FIXED_CLOCK_RATIO,
  MAIN_FIT_SHARE,
  MAX_FITS,
  MIN_FIT_GAIN,
  MIN_FIT_INTERRUPTS,
  MIN_FIT_SHARE,
  PHASE_SAMPLES,
  PHASE_WINDOW,
} from './constants.ts';
import { type PeriodicFit, findPeriodicFit, residualNs } from './periodic-fit.ts';
import { type IntervalSeries, agesOf, scratchList } from './series.ts';

const scratchNs = scratchList();

/**
 * Greedy: it takes out the best fit, and looks again among what is left. It goes back only to the
 * first unknown interval. `rest` is null if the fits take every interrupt.
 */
export function splitPeriodic(irq: IntervalSeries): {
  fits: PeriodicFit[];
  rest: IntervalSeries | null;
} {
  const fits: PeriodicFit[] = [];
  const allNs = agesOf(irq);
  let restNs = allNs;
  while (fits.length < MAX_FITS && restNs.length >= MIN_FIT_INTERRUPTS) {
    const fit = findPeriodicFit(restNs);
    if (!fit || fit.agesNs.length < MIN_FIT_SHARE * restNs.length) break;
    if (fit.agesNs.length <= MAIN_FIT_SHARE * allNs.length && !predictsBetter(fit, allNs)) break;
    fits.push(fit);
    restNs = without(restNs, fit.agesNs);
  }
  if (fits.length === 0) return { fits, rest: irq };
  if (restNs.length === 0) return { fits, rest: null };
  const intervalsNs = intervalsBetween(restNs);
  return { fits, rest: { intervalsNs, slots: irq.slots, elapsedNs: irq.elapsedNs + restNs[0]! } };
}

/**
 * Where a component stands now, when its irq last fired `elapsedNs` ago. `ageNs` is how long ago its
 * newest interrupt was due, and the next cannot come sooner than `periodsAhead` periods after that.
 * A period that is overdue by no more than the mean jitter has not been missed yet.
 */
export function phaseOf(fit: PeriodicFit, elapsedNs: number) {
  const { agesNs, periodsAgo, periodNs } = fit;
  const count = Math.min(agesNs.length, PHASE_WINDOW);
  let singlesNs = 0;
  let pairsNs = 0;
  for (let i = 2; i < count; i++) {
    singlesNs += Math.abs(residualNs(fit, i));
    pairsNs += Math.abs(residualNs(fit, i) + residualNs(fit, i - 1));
  }
  // On a fixed clock a late interrupt does not delay the next, so several give the phase better
  // than one. On a clock that wanders, only the newest counts.
  const samples = pairsNs < FIXED_CLOCK_RATIO * singlesNs ? PHASE_SAMPLES : 1;
  const phasesNs = agesNs.slice(0, samples).map((ageNs, i) => ageNs - periodsAgo[i]! * periodNs);
  const ageNs = elapsedNs + medianOf(phasesNs);
  return { ageNs, periodsAhead: Math.max(1, Math.ceil((ageNs - singlesNs / count) / periodNs)) };
}

/**
 * In regular bursts, the nth interrupt of each burst fits a period too, but it follows the one
 * before it far more exactly. So this predicts the fit's interrupts both ways, by the period and by
 * the interval that led up to the previous one, and compares the hits.
 */
function predictsBetter(fit: PeriodicFit, allNs: readonly number[]): boolean {
  let gain = 0;
  let newerNs = NaN;
  for (let i = 0, older = 0; i < fit.agesNs.length; i++) {
    while (older < allNs.length && allNs[older]! <= fit.agesNs[i]!) older++;
    const intervalNs = older < allNs.length ? allNs[older]! - fit.agesNs[i]! : NaN;
    if (i > 0 && Math.abs(residualNs(fit, i)) <= toleranceNs(newerNs)) gain++;
    if (isHit(intervalNs, newerNs)) gain--;
    newerNs = intervalNs;
  }
  return gain >= 1 + MIN_FIT_GAIN * fit.agesNs.length;
}

/** Both lists are in order. */
function without(agesNs: readonly number[], takenNs: readonly number[]): number[] {
  let count = 0;
  for (let i = 0, taken = 0; i < agesNs.length; i++) {
    if (taken < takenNs.length && agesNs[i] === takenNs[taken]) taken++;
    else scratchNs[count++] = agesNs[i]!;
  }
  return scratchNs.slice(0, count);
}

function intervalsBetween(agesNs: readonly number[]): number[] {
  for (let i = 1; i < agesNs.length; i++) scratchNs[i - 1] = agesNs[i]! - agesNs[i - 1]!;
  scratchNs[agesNs.length - 1] = NaN;
  return scratchNs.slice(0, agesNs.length);
}
