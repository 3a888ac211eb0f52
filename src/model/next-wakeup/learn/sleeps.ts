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

/** Its lists are by stratum. They are flat, so that a sleep touches little memory. */
export interface SleepSample {
  readonly counts: number[];
  /** The sleeps that each ring has taken. Once it is full, this stays within twice its size. */
  readonly taken: number[];
  /** The rings, with three numbers for each sleep: its length and lead time in µs, and the rest in bits. */
  readonly rows: Int32Array;
  /** The lengths of the last three sleeps, packed as by `withSleep`. */
  context: number;
}

export interface SavedSleepSample {
  /** `rows` is as much of the ring as is filled, and `end` is where the next row goes. */
  strata: { count: number; rows: number[]; end: number }[];
  context: number;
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
const RING = ROW * SLEEPS_IN_STRATUM;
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
  return {
    counts: STRATA_NS.map(() => 0),
    taken: STRATA_NS.map(() => 0),
    rows: new Int32Array(STRATA_NS.length * RING),
    context: 0,
  };
}

export function saveSleepSample({ counts, taken, rows, context }: SleepSample): SavedSleepSample {
  const strata = taken.map((sleeps, i) => {
    const filled = rows.subarray(i * RING, i * RING + Math.min(ROW * sleeps, RING));
    return { count: counts[i]!, rows: Array.from(filled), end: (ROW * sleeps) % RING };
  });
  return { strata, context };
}

export function loadSleepSample({ strata, context }: SavedSleepSample): SleepSample {
  const sample = newSleepSample();
  strata.forEach(({ count, rows, end }, i) => {
    sample.counts[i] = count;
    sample.taken[i] = (rows.length < RING ? end : RING + end) / ROW;
    sample.rows.set(rows, i * RING);
  });
  sample.context = context;
  return sample;
}

/** The arguments are the fields of a `PastSleep`. */
export function learnSleep(
  sample: SleepSample,
  lengthNs: number,
  leadNs: number,
  predictedBy: PastSleep['predictedBy'],
  isOnTick: boolean,
): void {
  const { counts, taken, rows, context } = sample;
  const kept = expDecay(lengthNs / SLEEPS_DECAY_NS);
  for (let i = 0; i < counts.length; i++) counts[i]! *= kept;
  let stratum = STRATA_NS.length - 1;
  while (lengthNs < STRATA_NS[stratum]!) stratum--;
  counts[stratum]!++;
  const row = taken[stratum]! % SLEEPS_IN_STRATUM;
  taken[stratum] = taken[stratum]! < SLEEPS_IN_STRATUM ? row + 1 : SLEEPS_IN_STRATUM + row + 1;

  const at = stratum * RING + row * ROW;
  const lengthUs = Math.min(Math.floor(lengthNs / 1000), MAX_US) | 0;
  let predictor = 0;
  while (PREDICTED_BY[predictor] !== predictedBy) predictor++;
  rows[at] = lengthUs;
  rows[at + 1] = Math.min(Math.ceil(leadNs / 1000), MAX_US);
  rows[at + 2] = (context << 3) | (predictor << 1) | (isOnTick ? 1 : 0);
  sample.context = withSleep(context, lengthUs);
}

/** The sleep that is under way has lasted `elapsedNs`. It is among them, as one that has not ended. */
export function weighedSleeps(sample: SleepSample, elapsedNs: number): WeighedSleep[] {
  const { counts, taken, rows, context } = sample;
  const sleeps = [unendedSleep(elapsedNs)];
  const kept = expDecay(elapsedNs / SLEEPS_DECAY_NS);
  for (let stratum = 0; stratum < counts.length; stratum++) {
    const filled = Math.min(taken[stratum]!, SLEEPS_IN_STRATUM);
    let total = 0;
    for (let i = 0; i < filled; i++) total = total * OLDER_SLEEP_WEIGHT + 1;
    let weight = (kept * counts[stratum]!) / total;
    for (let back = 1; back <= filled; back++, weight *= OLDER_SLEEP_WEIGHT) {
      const at = stratum * RING + ((taken[stratum]! - back) % SLEEPS_IN_STRATUM) * ROW;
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
