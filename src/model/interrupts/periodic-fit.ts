/**
 * Finds a subset of an irq's interrupts that lie a whole number of periods apart.
 *
 * Interrupts are given by their ages, newest first. The subset may skip periods, and other
 * interrupts may lie between its own. Each interrupt is measured from the one before it in the
 * subset, so the fit follows a clock that drifts.
 */
import {
  DOMINANT_SHARE,
  JITTER_FLOOR_NS,
  MAX_FIT_SKIP,
  MAX_SEARCH_SKIP,
  MIN_ODDS,
  MIN_PERIOD_NS,
  ODDS_DROP,
  ODDS_PER_INTERRUPT,
  PERIOD_WINDOW,
  RESIDUAL_PER_INTERVAL,
  RESIDUAL_PER_JITTER,
  RESIDUAL_PER_PERIOD,
  SEARCHED_INTERRUPTS,
  SEARCH_PARTNERS,
  SEARCH_STARTS,
} from './constants.ts';
import { scratchList } from './series.ts';

/** The interrupts of one periodic component, newest first. There are at least three. */
export interface PeriodicFit {
  periodNs: number;
  agesNs: number[];
  /** How many periods each lies before the first. */
  periodsAgo: number[];
}

/** A period that was tried from the interrupt at index `first`, at its most convincing length. */
interface Trial {
  first: number;
  periodNs: number;
  /** The mean absolute residual. */
  jitterNs: number;
  interrupts: number;
  odds: number;
}

const fittedNs = scratchList();
const fittedPeriods = scratchList();

/** The fit that is least likely to be chance, or null if none is convincing. */
export function findPeriodicFit(agesNs: readonly number[]): PeriodicFit | null {
  const searched = agesNs.slice(0, SEARCHED_INTERRUPTS);
  const meanNs = (searched.at(-1)! - searched[0]!) / (searched.length - 1);
  const trial = bestTrial(searched, meanNs);
  if (!trial) return null;
  const { first, periodNs, jitterNs } = trial;
  const slackNs = Math.min(widestSlackNs(periodNs, meanNs), slackOfJitterNs(jitterNs));
  let newest = first;
  for (let i = first - 1; i >= 0; i--) {
    const intervalNs = agesNs[newest]! - agesNs[i]!;
    const periods = periodsIn(intervalNs, periodNs);
    if (periods >= 1 && Math.abs(intervalNs - periods * periodNs) <= slackNs) newest = i;
  }
  return fitFrom(agesNs, newest, periodNs, slackNs);
}

/** How much longer than a whole number of periods the interval from `i` to `i - 1` was. */
export function residualNs({ agesNs, periodsAgo, periodNs }: PeriodicFit, i: number): number {
  return agesNs[i]! - agesNs[i - 1]! - (periodsAgo[i]! - periodsAgo[i - 1]!) * periodNs;
}

/** Tries as the period each distance between two recent interrupts that a third one repeats. */
function bestTrial(agesNs: readonly number[], meanNs: number): Trial | null {
  let best: Trial | null = null;
  for (let a = 0; a < SEARCH_STARTS && a < agesNs.length - 3; a++) {
    for (let b = a + 1, c = a + 2; b <= a + SEARCH_PARTNERS && b < agesNs.length - 2; b++) {
      const periodNs = agesNs[b]! - agesNs[a]!;
      const slackNs = widestSlackNs(periodNs, meanNs);
      const thirdNs = agesNs[b]! + periodNs;
      while (c < agesNs.length && agesNs[c]! < thirdNs - slackNs) c++;
      if (c === agesNs.length) break;
      if (periodNs < MIN_PERIOD_NS || agesNs[c]! > thirdNs + slackNs) continue;
      const trial = tryPeriod(agesNs, a, periodNs, meanNs);
      if (trial.odds <= (best?.odds ?? MIN_ODDS)) continue;
      if (trial.interrupts > DOMINANT_SHARE * agesNs.length) return trial;
      best = trial;
    }
  }
  return best;
}

/**
 * Walks back in time a period at a time, refining the period, until the interrupts stop fitting.
 *
 * The odds are a rough likelihood ratio against random arrivals, whose residuals would be about as
 * large as the mean interval. Each interrupt multiplies them by how much smaller its residual is,
 * less a penalty that grows with the periods that it skipped.
 */
function tryPeriod(agesNs: readonly number[], first: number, periodNs: number, meanNs: number) {
  const best: Trial = { first, periodNs, jitterNs: 0, interrupts: 0, odds: 0 };
  const widestNs = widestSlackNs(periodNs, meanNs);
  let slackNs = widestNs;
  let lastNs = agesNs[first]!;
  let residualsNs = 0;
  let odds = 1;
  for (let i = first + 1, interrupts = 1, allPeriods = 0; i < agesNs.length; i++) {
    const periods = periodsIn(agesNs[i]! - lastNs, periodNs);
    if (periods > MAX_SEARCH_SKIP || odds * ODDS_DROP < Math.max(1, best.odds)) break;
    const dueNs = lastNs + periods * periodNs;
    if (periods < 1 || !isNearest(agesNs, i, dueNs, slackNs)) continue;
    lastNs = agesNs[i]!;
    allPeriods += periods;
    periodNs = (lastNs - agesNs[first]!) / allPeriods;
    // Any two interrupts fit some period, so the evidence starts with the third.
    if (++interrupts < 3) continue;
    const offNs = Math.abs(lastNs - dueNs);
    residualsNs += offNs;
    odds *= Math.min(meanNs, periodNs) / ((offNs + JITTER_FLOOR_NS) * ODDS_PER_INTERRUPT * periods);
    const jitterNs = residualsNs / (interrupts - 2);
    slackNs = Math.min(widestNs, slackOfJitterNs(jitterNs) + widestNs / interrupts);
    if (odds <= best.odds) continue;
    best.odds = odds;
    best.periodNs = periodNs;
    best.jitterNs = jitterNs;
    best.interrupts = interrupts;
  }
  return best;
}

/** Collects all the interrupts, from index `first` back, that fit an accepted period. */
function fitFrom(allNs: readonly number[], first: number, periodNs: number, slackNs: number) {
  let last = 0;
  fittedNs[0] = allNs[first]!;
  fittedPeriods[0] = 0;
  for (let i = first + 1; i < allNs.length; i++) {
    const periods = periodsIn(allNs[i]! - fittedNs[last]!, periodNs);
    if (periods > MAX_FIT_SKIP) break;
    const dueNs = fittedNs[last]! + periods * periodNs;
    if (periods < 1 || !isNearest(allNs, i, dueNs, slackNs)) continue;
    fittedNs[last + 1] = allNs[i]!;
    fittedPeriods[last + 1] = fittedPeriods[last]! + periods;
    last++;
  }
  const far = Math.min(last, PERIOD_WINDOW);
  if (far < 2) return null;
  return {
    agesNs: fittedNs.slice(0, last + 1),
    periodsAgo: fittedPeriods.slice(0, last + 1),
    periodNs: (fittedNs[far]! - fittedNs[0]) / fittedPeriods[far]!,
  };
}

/** Whether interrupt `i` is near enough to `dueNs`, and the next older one is no nearer. */
function isNearest(agesNs: readonly number[], i: number, dueNs: number, slackNs: number): boolean {
  const offNs = Math.abs(agesNs[i]! - dueNs);
  return offNs <= slackNs && (i + 1 === agesNs.length || Math.abs(agesNs[i + 1]! - dueNs) >= offNs);
}

/** The slack is the largest residual that still fits. This is its bound before jitter is known. */
function widestSlackNs(periodNs: number, meanNs: number): number {
  return Math.min(RESIDUAL_PER_PERIOD * periodNs, RESIDUAL_PER_INTERVAL * meanNs);
}

function slackOfJitterNs(jitterNs: number): number {
  return RESIDUAL_PER_JITTER * (jitterNs + JITTER_FLOOR_NS);
}

function periodsIn(intervalNs: number, periodNs: number): number {
  return Math.floor(intervalNs / periodNs + 0.5);
}
