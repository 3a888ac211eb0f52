/** The statistics that several parts of the model share. */

/** How often something has happened recently. Older trials count for less and less. */
export type DecayingRatio = [successes: number, trials: number];

/** Both counts are exact up to this many trials. From then on each new trial shrinks them by 1/256. */
export const RATIO_WINDOW = 256;
/** One or two trials say too little to replace the prior. */
export const MIN_TRIALS = 3;

export function newRatio(): DecayingRatio {
  return [0, 0];
}

/** Adds `trials` trials, of which one succeeded or none did. */
export function observe(ratio: DecayingRatio, succeeded: boolean, trials = 1): void {
  const kept = ratio[1] < RATIO_WINDOW ? 1 : 1 - 1 / RATIO_WINDOW;
  ratio[0] = ratio[0] * kept + (succeeded ? 1 : 0);
  ratio[1] = ratio[1] * kept + trials;
}

/** The share of the trials that succeeded, or `prior` while there are too few. */
export function chanceOf(ratio: DecayingRatio | undefined, prior: number): number {
  return ratio && ratio[1] >= MIN_TRIALS ? ratio[0] / ratio[1] : prior;
}

/** Of an even number of values, the upper of the middle two. There must be at least one. */
export function medianOf(values: readonly number[]): number {
  return values.length === 1 ? values[0]! : values.toSorted((a, b) => a - b)[values.length >> 1]!;
}

/** The sum of `count` values from the index `from` on. */
export function sumOf(values: readonly number[], from = 0, count = values.length): number {
  let sum = 0;
  for (let i = from; i < from + count; i++) sum += values[i]!;
  return sum;
}

/** ln 2 in two parts. The first has 24 bits, so that a small multiple of it is exact. */
const LN2_HIGH = 0.6931471824645996;
const LN2_LOW = -1.904654299957768e-9;
/** 2^-k, for each k down to the smallest double. */
const POWERS_OF_HALF = [1];
while (POWERS_OF_HALF.at(-1)! > Number.MIN_VALUE) POWERS_OF_HALF.push(POWERS_OF_HALF.at(-1)! / 2);
/** 1/n! for n from 2 to 13. For |r| < 0.35, the terms of e^r after these are below 10^-17. */
const TAYLOR = [1 / 2];
for (let n = 3; n <= 13; n++) TAYLOR.push(TAYLOR.at(-1)! / n);
/** The decay from one wakeup to the next nearly always has a smaller exponent than this. */
const SMALL_EXPONENT = 1 / 32;

/**
 * e^-x, for x from 0 to Infinity, to within one unit in the last place. It is exactly 1 at 0, and 0
 * where the result is too small for a double.
 *
 * The language lets `Math.exp` differ between engines, versions and processors, and then so would
 * the state of two replicas. This uses only + - * /, whose results IEEE 754 fixes to the last bit.
 * It writes -x as r - k ln 2 with |r| <= ln 2 / 2, and scales the Taylor series of e^r by 2^-k.
 */
export function expDecay(x: number): number {
  if (x < SMALL_EXPONENT) {
    // Here k is 0, and the terms after x^9 are below 10^-21.
    const last = 1 / 720 - x * (1 / 5040 - x * (1 / 40_320 - x * (1 / 362_880)));
    const tail = 1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * last)));
    return 1 + (x * x * tail - x);
  }
  const k = Math.round(x / Math.LN2);
  return k < POWERS_OF_HALF.length ? expOfRest(x, k) * POWERS_OF_HALF[k]! : 0;
}

/** e^r, where r is k ln 2 - x. */
function expOfRest(x: number, k: number): number {
  const high = k * LN2_HIGH - x;
  const low = k * LN2_LOW;
  const r = high + low;
  let tail = 0;
  for (let i = TAYLOR.length - 1; i >= 0; i--) tail = tail * r + TAYLOR[i]!;
  // The smallest terms are added first, so that only the last addition rounds by much.
  return 1 + (high + (low + r * r * tail));
}
