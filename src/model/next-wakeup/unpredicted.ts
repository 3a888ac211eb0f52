/**
 * The survival function of the wakeups that nothing predicts, estimated from the CPU's past sleeps.
 *
 * It is a life table. A past sleep whose wakeup was scheduled early enough is censored: its time counts,
 * and its end does not, since `scheduled/` would have had it. So the timers and the past sleeps each
 * answer for the share of the wakeups that they have been explaining. Without timers, none is censored.
 */
import { expDecay } from '../statistics.ts';
import { PRIOR_SLEEPS, TAIL_SHAPE, TAIL_WEIGHT } from './constants.ts';
import type { Distribution, Query } from './distribution.ts';
import type { WeighedSleep } from './learn/sleeps.ts';

export interface Situation extends Omit<Query, 'now'> {
  /** How long the CPU has been asleep. Null stands for a random moment of its sleeps. */
  elapsedNs: number | null;
  /** The wait for the next tick, and their period. Null if their phase is unknown. */
  ticks: { nextNs: number; periodNs: number } | null;
  /** The time over which the wakeups on one tick are spread. */
  tickSpreadNs: number;
}

/** For each bin of the wait, a value for the wakeups between ticks, and one for those on a tick. */
type ByTick = [between: number[], on: number[]];

/** The bins are 1 µs wide up to 32 µs. From there each doubling of the wait has 16, up to 35 minutes. */
function binOf(ns: number): number {
  const us = Math.min(ns / 1000, 0x7fff_ffff) | 0;
  if (us < 16) return us;
  const shift = 27 - Math.clz32(us);
  return 16 * shift + (us >> shift);
}

const EDGES_NS = Array.from({ length: binOf(Infinity) + 2 }, (_, bin) => {
  return 1000 * (bin < 32 ? bin : ((bin & 15) + 16) * (1 << ((bin >> 4) - 1)));
});

/** Slicing this gives an array of doubles far more quickly than a typed array is made. */
const ZEROS = EDGES_NS.map(() => 0.5).fill(0);
/** Room for sums that one call needs. Allocating it each time took a tenth of a forecast. */
const newSums = () => new Float64Array(EDGES_NS.length);
const SCRATCH = [newSums(), newSums(), newSums()] as const;

function zeroedScratch(bins: number): typeof SCRATCH {
  for (const sums of SCRATCH) sums.fill(0, 0, bins + 1);
  return SCRATCH;
}

/** `share` scales the hazard, for sleeps of which only that share ended unpredicted. */
export function survivalOfUnpredicted(
  sleeps: readonly WeighedSleep[],
  situation: Situation,
  share = 1,
): Pick<Distribution, 'survival' | 'sleepWeight'> {
  if (sleeps.every(({ leadNs }) => leadNs === Infinity))
    return { survival: () => 1, sleepWeight: 0 };
  const bins = binOf(situation.spanNs) + 1;
  const hazards = hazardsAtRandom(sleeps, situation, bins);
  const { elapsedNs } = situation;
  const sleepWeight = elapsedNs === null ? 0 : refine(hazards, sleeps, situation, elapsedNs);
  const between = cumulative(hazards[0]);
  const on = cumulative(hazards[1]);
  const survival = (ns: number) => expDecay(share * (between(ns) + on(timeInTicks(situation, ns))));
  return { survival, sleepWeight };
}

/**
 * From a random moment of a sleep of length L, the wait is uniform from 0 to L. So at a wait of t, each
 * longer sleep has L - t of its moments still at risk, and ends for them at the rate 1.
 */
function hazardsAtRandom(
  sleeps: readonly WeighedSleep[],
  situation: Situation,
  bins: number,
): ByTick {
  const [weights, lengthsNs, atRiskNs] = zeroedScratch(bins);
  // The ends, as differences that are summed from the longest wait down.
  const hazards: ByTick = [ZEROS.slice(0, bins + 1), ZEROS.slice(0, bins + 1)];
  const elapsedNs = situation.elapsedNs ?? 0;
  const unpredictedNs = [0, 0];
  let [count, totalNs] = [0, 0];
  for (const { lengthNs: wholeNs, leadNs, isOnTick, weight } of sleeps) {
    count += weight;
    totalNs += weight * wholeNs;
    const unpredictedFromNs = leadNs - situation.afterNs;
    if (unpredictedFromNs < wholeNs) unpredictedNs[Number(isOnTick)]! += weight * wholeNs;
    const lengthNs = wholeNs - elapsedNs;
    if (lengthNs < 0) continue;
    const bin = Math.min(binOf(lengthNs), bins);
    weights[bin]! += weight;
    lengthsNs[bin]! += weight * lengthNs;
    if (unpredictedFromNs >= lengthNs) continue;
    const ends = hazards[Number(isOnTick)]!;
    ends[bin]! += weight;
    if (unpredictedFromNs > 0) ends[Math.min(binOf(unpredictedFromNs), bins)]! -= weight;
  }

  for (let bin = bins - 1, longer = 0, longerNs = 0; bin >= 0; bin--) {
    longer += weights[bin + 1]!;
    longerNs += lengthsNs[bin + 1]!;
    const widthNs = EDGES_NS[bin + 1]! - EDGES_NS[bin]!;
    const middleNs = EDGES_NS[bin]! + widthNs / 2;
    atRiskNs[bin] = Math.max(0, longerNs - longer * middleNs) + (weights[bin]! * widthNs) / 8;
  }
  for (const [i, ends] of hazards.entries()) {
    for (let bin = bins - 1, longer = ends[bins]!; bin >= 0; bin--) {
      const own = ends[bin]!;
      ends[bin] = Math.max(0, longer + own / 2);
      longer += own;
    }
    // Few sleeps are as long as the last bins, so each rate is shrunk towards that of a Pareto distribution.
    const priorEnds = TAIL_WEIGHT * TAIL_SHAPE * (totalNs > 0 ? unpredictedNs[i]! / totalNs : 0);
    const offsetNs = elapsedNs + (count > 0 ? totalNs / count : 0);
    for (let bin = 0; bin < bins; bin++) {
      const priorNs = TAIL_WEIGHT * (offsetNs + EDGES_NS[bin + 1]!);
      const rate = (ends[bin]! + priorEnds) / (atRiskNs[bin]! + priorNs);
      ends[bin] = rate * (EDGES_NS[bin + 1]! - EDGES_NS[bin]!);
    }
  }
  return hazards;
}

/** Goes by the sleeps that lasted as long as this one has, and most by those that began alike. Returns the weight of one. */
function refine(
  hazards: ByTick,
  sleeps: readonly WeighedSleep[],
  { afterNs }: Situation,
  elapsedNs: number,
): number {
  const bins = hazards[0].length - 1;
  const [leaving, ...ends] = zeroedScratch(bins);
  let atRisk = 0;
  let squares = 0;
  for (const sleep of sleeps) {
    const waitNs = sleep.lengthNs - elapsedNs;
    if (waitNs < 0) continue;
    const weight = sleep.weight * sleep.similarity;
    const bin = Math.min(binOf(waitNs), bins);
    atRisk += weight;
    squares += weight * weight;
    leaving[bin]! += weight;
    if (sleep.leadNs < waitNs + afterNs) ends[Number(sleep.isOnTick)]![bin]! += weight;
  }
  if (squares === 0) return 0;
  // The weights are unequal, and this is the weight of one sleep of their effective number.
  const prior = (PRIOR_SLEEPS * squares) / atRisk;
  const sleepWeight = prior / PRIOR_SLEEPS / (atRisk + prior);
  for (let bin = 0; bin < bins; bin++) {
    for (let i = 0; i < 2; i++) {
      const share = ends[i]![bin]! / (atRisk + prior);
      // A hazard of -ln(1 - x) takes the share x away. This is its Padé approximant.
      const own = share / (1 - share / 2);
      hazards[i]![bin] = own + (prior * hazards[i]![bin]!) / (atRisk + prior);
    }
    atRisk = Math.max(0, atRisk - leaving[bin]!);
  }
  return sleepWeight;
}

/** The cumulative hazard, as a function of the wait. */
function cumulative(hazards: number[]): (ns: number) => number {
  const last = hazards.length - 2;
  for (let bin = 0, sum = 0; bin < hazards.length; bin++) {
    const own = hazards[bin]!;
    hazards[bin] = sum;
    sum += own;
  }
  return (ns) => {
    const bin = Math.min(binOf(ns), last);
    const share = Math.min(1, (ns - EDGES_NS[bin]!) / (EDGES_NS[bin + 1]! - EDGES_NS[bin]!));
    return hazards[bin]! + share * (hazards[bin + 1]! - hazards[bin]!);
  };
}

/**
 * Wakeups that came on ticks will come on ticks again. So for them time stands still between ticks, and
 * each tick takes the hazard of one period: that before it, or with a known sleep, that around it.
 */
function timeInTicks({ ticks, tickSpreadNs, elapsedNs }: Situation, ns: number): number {
  if (!ticks) return ns;
  const { nextNs, periodNs } = ticks;
  if (ns < nextNs) return 0;
  const passed = Math.floor((ns - nextNs) / periodNs);
  const share = Math.min(1, (ns - nextNs - passed * periodNs) / tickSpreadNs);
  const firstNs = elapsedNs === null ? periodNs : nextNs + periodNs / 2;
  return passed === 0 ? share * firstNs : firstNs + (passed - 1 + share) * periodNs;
}
