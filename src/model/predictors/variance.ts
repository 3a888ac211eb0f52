/**
 * `model=variance`: the behaviour of Linux's next-interrupt predictor from 2017 to 2019, to the
 * nanosecond.
 *
 * It expects each irq again after the moving average of its intervals. The average starts at 0 and
 * moves 1/32 of the way to each interval, so it is over 10% short for the first 70. A sum of
 * squared deviations tells outliers, and a run of them means a new load: the irq then starts again.
 *
 * The constants are the kernel's, and are not for tuning. `docs/interrupts.md` lists where the
 * service differs from the kernel on purpose.
 */
import type { IncrementalPredictor, IntervalEstimator } from './predictor.ts';

/** The mean and the variance each divide by 2^5, rounding towards minus infinity. */
const WEIGHT_SHIFT = 5;
/** Outliers are looked for from this interval on. */
const MIN_SAMPLES = 30;
/** An outlier is more than 3 standard deviations from the mean. This is the square of that. */
const OUTLIER_VARIANCES = 9;
/** This many outliers in a row reset the irq... */
const OUTLIERS_TO_RESET = 4;
/** ...and so does one interval of this length. */
const TOO_LONG_NS = 1e9;

const TWO_TO_32 = 0x1_0000_0000;
/** A double that is further from 0 than this has the sign of the exact value: see `#isOutlier`. */
const CLEARLY_NOT_ZERO = 1 << 30;

export const variancePredictor: IncrementalPredictor = {
  kind: 'incremental',
  savedAs: 'variance',
  newEstimator: (saved?: SavedVarianceEstimator) => new VarianceEstimator(saved),
};

type SavedVarianceEstimator = [
  samples: number,
  outliers: number,
  meanNs: number,
  squaresHigh: number,
  squaresLow: number,
];

/**
 * The kernel works in 64-bit integers, and its products pass the 53 bits that a double holds
 * exactly. BigInt would allocate for every interrupt. So each product is taken twice: by
 * `Math.imul`, which gives its low 32 bits exactly, and as a double, which gives the rest.
 *
 * Intervals and the mean are below 2^30, so a deviation fits 32 bits and a product is below 2^60.
 */
class VarianceEstimator implements IntervalEstimator {
  /** The intervals since the last reset, counted up to MIN_SAMPLES. With 0, nothing is predicted. */
  #samples = 0;
  /** How many of the latest intervals in a row were outliers. */
  #outliers = 0;
  #meanNs = 0;
  /** The sum of squares modulo 2^64. Each half is held as a signed integer, which V8 does not box. */
  #squaresHigh = 0;
  #squaresLow = 0;

  constructor(saved?: SavedVarianceEstimator) {
    if (!saved) return;
    [this.#samples, this.#outliers, this.#meanNs, this.#squaresHigh, this.#squaresLow] = saved;
  }

  save(): SavedVarianceEstimator {
    return [this.#samples, this.#outliers, this.#meanNs, this.#squaresHigh, this.#squaresLow];
  }

  learn(intervalNs: number): void {
    if (intervalNs >= TOO_LONG_NS) return this.#reset();
    const deviationNs = (intervalNs - this.#meanNs) | 0;
    if (this.#samples < MIN_SAMPLES) this.#samples++;
    if (this.#samples < MIN_SAMPLES || !this.#isOutlier(deviationNs)) this.#outliers = 0;
    else if (++this.#outliers === OUTLIERS_TO_RESET) return this.#reset();
    // Welford's update: the deviation from the old mean, times the deviation from the new one.
    const stepNs = deviationNs >> WEIGHT_SHIFT;
    this.#meanNs += stepNs;
    this.#addProduct(deviationNs, deviationNs - stepNs);
  }

  waitNs(elapsedNs: number): number | null {
    return this.#samples === 0 ? null : this.#meanNs - elapsedNs;
  }

  #reset(): void {
    this.#samples = this.#outliers = this.#meanNs = this.#squaresHigh = this.#squaresLow = 0;
  }

  /**
   * Whether deviation² > 9 × variance, exactly. In doubles their difference is off by less than
   * 2^12, so its sign is right unless it is near 0. Near 0 it fits 32 bits, and those are exact.
   */
  #isOutlier(deviationNs: number): boolean {
    const varianceHigh = this.#squaresHigh >>> WEIGHT_SHIFT;
    const varianceLow =
      (this.#squaresHigh << (32 - WEIGHT_SHIFT)) | (this.#squaresLow >>> WEIGHT_SHIFT);
    const variance = varianceHigh * TWO_TO_32 + (varianceLow >>> 0);
    const excess = deviationNs * deviationNs - OUTLIER_VARIANCES * variance;
    if (Math.abs(excess) > CLEARLY_NOT_ZERO) return excess > 0;
    const lowBits = Math.imul(deviationNs, deviationNs) - Math.imul(OUTLIER_VARIANCES, varianceLow);
    return (lowBits | 0) > 0;
  }

  /** Adds a × b to the sum of squares. The two never have opposite signs, so it is not negative. */
  #addProduct(a: number, b: number): void {
    const low = (this.#squaresLow + Math.imul(a, b)) | 0;
    // What the low half does not hold is a multiple of 2^32, give or take the double's rounding.
    const carried = a * b + (this.#squaresLow >>> 0) - (low >>> 0);
    this.#squaresHigh = (this.#squaresHigh + ((carried / TWO_TO_32 + 0.5) | 0)) | 0;
    this.#squaresLow = low;
  }
}
