/** Rates with their standard errors, by the method of batch means. */
import { roundCount } from '../forecast/counts.ts';
import { sumOf } from '../statistics.ts';
import { MIN_WINDOWS } from './constants.ts';
import type { Estimate } from './report-types.ts';

/**
 * A sum of rates, one for each CPU, where each is a count over that CPU's own observed time.
 *
 * A window's residual is what it holds more than the mean rate would give it. The windows are taken to
 * be independent, so the variance is the sum of the squared residuals, times n / (n - 1). Those of the
 * CPUs are added up first, since CPUs are busy at the same times.
 */
export class RateSum {
  /** The sum of all the counts. */
  total = 0;
  #perNs = 0;
  readonly #residuals: number[] = [];

  /** Both are by window. */
  add(counts: readonly number[], observedNs: readonly number[]): this {
    const [count, allNs] = [sumOf(counts), sumOf(observedNs)];
    this.total += count;
    if (allNs <= 0) return this;
    this.#perNs += count / allNs;
    observedNs.forEach((ns, i) => {
      this.#residuals[i] = (this.#residuals[i] ?? 0) + (counts[i]! - (count * ns) / allNs) / allNs;
    });
    return this;
  }

  /** The rate for a nanosecond times `scale`, where `windows` of them were observed. */
  estimate(windows: number, scale: number): Estimate {
    const mean = roundCount(this.#perNs * scale);
    if (windows < MIN_WINDOWS) return { mean, standardError: null };
    const squares = sumOf(this.#residuals.map((residual) => residual * residual));
    const standardError = roundCount(Math.sqrt((squares * windows) / (windows - 1)) * scale);
    return { mean, standardError };
  }
}
