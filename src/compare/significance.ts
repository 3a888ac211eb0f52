/** Tests the differences of a comparison: Welch's t-test for each, and Holm's correction over them. */
import type { Estimate } from '../model/report/report-types.ts';
import type { Change } from './comparison-types.ts';
import { criticalT, twoSidedP } from './student-t.ts';

/**
 * The chance of any false alarm in one family of tests, if the windows were independent. Those of a
 * real host are not quite, so this is below the usual 5%. `docs/report.md` has the measured rate.
 */
const SIGNIFICANCE = 0.01;

/** One report's side of a difference. */
export interface Sample extends Estimate {
  /** The standard error is taken to be at least this. */
  minError: number;
  windows: number;
}

/** Figures that are tested together. Their `pValue` and `significant` are final after `adjust`. */
export class TestFamily {
  readonly #isTestable: boolean;
  readonly #tested: { change: Change; p: number }[] = [];

  constructor(isTestable: boolean) {
    this.#isTestable = isTestable;
  }

  /** A negligible figure is never significant, and so the others need no correction for it. */
  add(before: Sample, after: Sample, isNegligible = false): Change {
    const difference = after.mean - before.mean;
    const untested = { margin: null, pValue: null, significant: null };
    const change: Change = { before: before.mean, after: after.mean, difference, ...untested };
    if (!this.#isTestable || before.standardError === null || after.standardError === null) {
      return change;
    }
    const a = Math.max(before.standardError, before.minError) ** 2;
    const b = Math.max(after.standardError, after.minError) ** 2;
    const error = Math.sqrt(a + b);
    // The Welch-Satterthwaite equation.
    const degrees = (a + b) ** 2 / (a ** 2 / (before.windows - 1) + b ** 2 / (after.windows - 1));
    change.margin = criticalT(0.05, degrees) * error;
    if (isNegligible) return { ...change, pValue: 1, significant: false };
    this.#tested.push({ change, p: twoSidedP(difference / error, degrees) });
    return change;
  }

  adjust(): void {
    let adjusted = 0;
    this.#tested.sort((a, b) => a.p - b.p);
    this.#tested.forEach(({ change, p }, rank) => {
      adjusted = Math.max(adjusted, Math.min(1, p * (this.#tested.length - rank)));
      change.pValue = adjusted;
      change.significant = adjusted < SIGNIFICANCE;
    });
  }
}
