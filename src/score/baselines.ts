/** Two simple ways to predict a CPU's next interrupt, which the models are measured against. */

const KEPT_GAPS = 8;
/** The menu rule gives up rather than drop more than a quarter of the gaps. */
const FEWEST_GAPS = 6;
const TIGHT_DEVIATION_NS = 20_000;
const DEVIATIONS_IN_MEAN = 6;

export class Baselines {
  readonly #gapsNs: number[] = [];

  learn(gapNs: number): void {
    if (this.#gapsNs.push(gapNs) > KEPT_GAPS) this.#gapsNs.shift();
  }

  /** The last gap again. */
  last(): number | null {
    return this.#gapsNs.at(-1) ?? null;
  }

  /**
   * The typical interval of Linux's menu governor: the mean of the last gaps if they lie close
   * together, with the one furthest from it dropped until they do.
   */
  menu(): number | null {
    if (this.#gapsNs.length < KEPT_GAPS) return null;
    let gapsNs = this.#gapsNs.toSorted((a, b) => a - b);
    while (gapsNs.length >= FEWEST_GAPS) {
      const meanNs = meanOf(gapsNs);
      const deviationNs = Math.sqrt(meanOf(gapsNs.map((gapNs) => (gapNs - meanNs) ** 2)));
      if (deviationNs <= TIGHT_DEVIATION_NS || meanNs > DEVIATIONS_IN_MEAN * deviationNs) {
        return meanNs;
      }
      const isShortestFurther = meanNs - gapsNs[0]! > gapsNs.at(-1)! - meanNs;
      gapsNs = isShortestFurther ? gapsNs.slice(1) : gapsNs.slice(0, -1);
    }
    return null;
  }
}

function meanOf(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
