/** Two simple ways to predict a CPU's next interrupt, which the models are measured against. */
import { sumOf } from '../model/statistics.ts';

// The constants are those of the menu governor.
const KEPT_INTERVALS = 8;
/** The menu rule gives up rather than drop more than a quarter of the intervals. */
const MIN_INTERVALS = 6;
/** Intervals lie close together if their standard deviation is at most this, or under 1/6 of their mean. */
const TIGHT_DEVIATION_NS = 20_000;
const DEVIATIONS_IN_MEAN = 6;

export const BASELINES = ['last', 'menu'] as const;

/** Each of `BASELINES` is a method, which gives the wait that it predicts after an interrupt. */
export class Baselines {
  readonly #intervalsNs: number[] = [];

  learn(intervalNs: number): void {
    if (this.#intervalsNs.push(intervalNs) > KEPT_INTERVALS) this.#intervalsNs.shift();
  }

  /** The last interval again. */
  last(): number | null {
    return this.#intervalsNs.at(-1) ?? null;
  }

  /**
   * The typical interval of Linux's menu governor: the mean of the last intervals if they lie close
   * together, with the one furthest from it dropped until they do.
   */
  menu(): number | null {
    if (this.#intervalsNs.length < KEPT_INTERVALS) return null;
    let intervalsNs = this.#intervalsNs.toSorted((a, b) => a - b);
    while (intervalsNs.length >= MIN_INTERVALS) {
      const meanNs = meanOf(intervalsNs);
      const deviationNs = Math.sqrt(meanOf(intervalsNs.map((ns) => (ns - meanNs) * (ns - meanNs))));
      if (deviationNs <= TIGHT_DEVIATION_NS || meanNs > DEVIATIONS_IN_MEAN * deviationNs) {
        return meanNs;
      }
      const isShortestFurther = meanNs - intervalsNs[0]! > intervalsNs.at(-1)! - meanNs;
      intervalsNs = isShortestFurther ? intervalsNs.slice(1) : intervalsNs.slice(0, -1);
    }
    return null;
  }
}

function meanOf(values: readonly number[]): number {
  return sumOf(values) / values.length;
}
