/**
 * How the background will rise and fall about its mean rate. Programs work in rounds, such as a scrape
 * once a second, and a load that has just changed tends to stay so. Both show as autocorrelation in the
 * host's series of counts.
 *
 * Each bin ahead is predicted as a weighted mean of past bins and of the mean rate. A past bin weighs
 * what the autocorrelation at its lag has beyond chance, and the mean rate has any weight that is left.
 * So random arrivals keep their mean rate, and so does any time too far ahead for a lag to reach.
 */
import { sumOf } from '../statistics.ts';
import { OUTLIER_DEVIATIONS, RECURRING_BINS, SIGNIFICANT_ERRORS } from './constants.ts';

export class Autoregression {
  /** The past bins, as multiples of the mean rate, less 1. The latest is first. */
  readonly #deviations: number[];
  /** The lags that have a weight, in bins and in rising order. */
  readonly #lags: number[] = [];
  readonly #weights: number[] = [];

  /** `counts` are oldest first. `meanCount` is a bin's count at the mean rate, and is above 0. */
  constructor(counts: readonly number[], meanCount: number) {
    const { mean, deviation } = momentsOf(counts);
    const outlier = mean + OUTLIER_DEVIATIONS * deviation;
    const recurring = Float64Array.from(counts).sort().at(-RECURRING_BINS)!;
    const highest = Math.max(outlier, recurring);
    this.#deviations = counts.map((count) => Math.min(count, highest) / meanCount - 1).reverse();

    const byChance = SIGNIFICANT_ERRORS / Math.sqrt(counts.length);
    autocorrelationsOf(counts.map((count) => Math.min(count, outlier))).forEach((value, lag) => {
      if (lag === 0 || !(value > byChance)) return;
      this.#lags.push(lag);
      this.#weights.push(value - byChance);
    });
  }

  /** The deviation of the bin that has `ahead` others between it and the series. It is at least -1. */
  predict(ahead: number): number {
    let sum = 0;
    let weights = 0;
    for (let i = this.#lags.length - 1; i >= 0 && this.#lags[i]! > ahead; i--) {
      sum += this.#weights[i]! * this.#deviations[this.#lags[i]! - ahead - 1]!;
      weights += this.#weights[i]!;
    }
    return sum / Math.max(1, weights);
  }
}

export function momentsOf(values: readonly number[]): { mean: number; deviation: number } {
  const mean = sumOf(values) / values.length;
  const squares = values.reduce((sum, value) => sum + (value - mean) * (value - mean), 0);
  return { mean, deviation: Math.sqrt(squares / values.length) };
}

/**
 * By lag, from 0. Each is divided by the whole sum of squares, which shrinks the long lags, as they rest
 * on few pairs. A constant series has none.
 */
function autocorrelationsOf(values: readonly number[]): number[] {
  const { length } = values;
  const mean = sumOf(values) / length;
  const centred = new Float64Array(values.map((value) => value - mean));
  const sums: number[] = [];
  // Two lags in one pass share their reads, and take half the time.
  for (let lag = 0; lag < length; lag += 2) {
    let [sum, nextSum, before] = [0, 0, 0];
    for (let i = lag; i < length; i++) {
      const earlier = centred[i - lag]!;
      sum += centred[i]! * earlier;
      nextSum += centred[i]! * before;
      before = earlier;
    }
    sums.push(sum, nextSum);
  }
  sums.length = length;
  return sums[0]! > 0 ? sums.map((sum) => sum / sums[0]!) : [];
}
