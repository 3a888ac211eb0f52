/**
 * A stratified sample of a CPU's latest sleeps. A burst of a thousand short sleeps would push every long
 * one out of a single list, though it is in the long ones that a CPU spends its time. So each range of
 * lengths keeps its own latest few, with a decaying count of all that it has had.
 */
import { expDecay } from '../../statistics.ts';
import {
  CONTEXT_WEIGHTS,
  MAX_DOUBLINGS,
  OLDER_SLEEP_WEIGHT,
  SLEEPS_DECAY_NS,
  SLEEPS_IN_STRATUM,
  STRATA_NS,
} from '../constants.ts';

/** This is plain data, and is saved as it stands. Microseconds keep every value a small integer. */
export interface SleepSample {
  strata: Stratum[];
  /** The lengths of the last three sleeps, packed as by `withSleep`. */
  context: number;
}

interface Stratum {
  count: number;
  /** A ring, with three numbers for each sleep: its length, its lead time, and the rest in bits. */
  rows: number[];
  /** Where the next row goes. */
  end: number;
}

/** What predicted a wakeup the longest ahead: a timer's repeats, a recurrence, or anything else. */
export const PREDICTED_BY = ['other', 'series', 'recurrence'] as const;

export interface PastSleep {
  lengthNs: number;
  /** How long before its end the wakeup was scheduled. It is 0 if nothing predicted it. */
  leadNs: number;
  predictedBy: (typeof PREDICTED_BY)[number];
  /** It ended on a tick. */
  isOnTick: boolean;
}

export interface WeighedSleep extends PastSleep {
  /** How many recent sleeps it stands for. */
  weight: number;
  /** From 0 to 1: how like the present the sleeps before it were. */
  similarity: number;
}

const ROW = 3;
/** About 18 minutes. Anything longer is as good as endless. */
const MAX_US = 0x3fff_ffff;
/** A length in a context takes 7 bits, and counts quarters of a doubling from 128 µs on. */
const LENGTH_BITS = 7;
const LENGTH_MASK = (1 << LENGTH_BITS) - 1;
const CONTEXT_MASK = (1 << (LENGTH_BITS * CONTEXT_WEIGHTS.length)) - 1;
const STEPS_IN_DOUBLING = 4;
const MAX_STEPS = MAX_DOUBLINGS * STEPS_IN_DOUBLING;
/** For each of the three sleeps, the similarity of two lengths that are so many steps apart. */
const SIMILARITIES = CONTEXT_WEIGHTS.map((weight) =>
  Array.from({ length: MAX_STEPS + 1 }, (_, steps) =>
    expDecay((weight * steps) / STEPS_IN_DOUBLING),
  ),
);

export function newSleepSample(): SleepSample {
  return { strata: STRATA_NS.map(() => ({ count: 0, rows: [], end: 0 })), context: 0 };
}

export function learnSleep(sample: SleepSample, sleep: PastSleep): void {
  const { lengthNs, leadNs, isOnTick } = sleep;
  let predictedBy = 0;
  while (PREDICTED_BY[predictedBy] !== sleep.predictedBy) predictedBy++;
  const kept = expDecay(lengthNs / SLEEPS_DECAY_NS);
  for (const stratum of sample.strata) stratum.count *= kept;
  let i = STRATA_NS.length - 1;
  while (lengthNs < STRATA_NS[i]!) i--;
  const stratum = sample.strata[i]!;
  const lengthUs = Math.min(Math.floor(lengthNs / 1000), MAX_US) | 0;
  const leadUs = Math.min(Math.ceil(leadNs / 1000), MAX_US) | 0;
  const { rows, end } = stratum;
  stratum.count++;
  rows[end] = lengthUs;
  rows[end + 1] = leadUs;
  rows[end + 2] = (sample.context << 3) | (predictedBy << 1) | (isOnTick ? 1 : 0);
  stratum.end = end + ROW < ROW * SLEEPS_IN_STRATUM ? end + ROW : 0;
  sample.context = withSleep(sample.context, lengthUs);
}

/** The sleep that is under way has lasted `elapsedNs`. It is among them, as one that has not ended. */
export function weighedSleeps({ strata, context }: SleepSample, elapsedNs: number): WeighedSleep[] {
  const sleeps = [unendedSleep(elapsedNs)];
  const kept = expDecay(elapsedNs / SLEEPS_DECAY_NS);
  for (const { count, rows, end } of strata) {
    let total = 0;
    for (let at = 0; at < rows.length; at += ROW) total = total * OLDER_SLEEP_WEIGHT + 1;
    let weight = (kept * count) / total;
    for (let back = ROW; back <= rows.length; back += ROW, weight *= OLDER_SLEEP_WEIGHT) {
      const at = (end - back + rows.length) % rows.length;
      const marks = rows[at + 2]!;
      sleeps.push({
        lengthNs: rows[at]! * 1000,
        leadNs: rows[at + 1]! * 1000,
        predictedBy: PREDICTED_BY[(marks >> 1) & 3]!,
        isOnTick: (marks & 1) === 1,
        weight,
        similarity: similarityOf(marks >> 3, context),
      });
    }
  }
  return sleeps;
}

export function unendedSleep(lengthNs: number): WeighedSleep {
  return {
    lengthNs,
    leadNs: Infinity,
    predictedBy: 'other',
    isOnTick: false,
    weight: 1,
    similarity: 0,
  };
}

/** Puts the logarithm of a length in the lowest bits. The two bits after its leading one give the quarters. */
function withSleep(context: number, lengthUs: number): number {
  const us = lengthUs + 128;
  const doublings = 24 - Math.clz32(us);
  const steps = STEPS_IN_DOUBLING * doublings + ((us >>> (doublings + 5)) & 3);
  return ((context << LENGTH_BITS) | steps) & CONTEXT_MASK;
}

function similarityOf(a: number, b: number): number {
  let similarity = 1;
  for (let i = 0; i < SIMILARITIES.length; i++, a >>= LENGTH_BITS, b >>= LENGTH_BITS) {
    const steps = Math.abs((a & LENGTH_MASK) - (b & LENGTH_MASK));
    similarity *= SIMILARITIES[i]![Math.min(steps, MAX_STEPS)]!;
  }
  return similarity;
}
