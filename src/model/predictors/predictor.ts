/** What a predictor of the next interrupt has to provide. `registry.ts` lists the predictors. */
import type { IntervalSeries } from '../interrupts/series.ts';

export type Predictor = IncrementalPredictor | HistoryPredictor;

/**
 * Learns each interval as it arrives, as the kernel's predictors do. It has an estimator for each
 * irq on each CPU, and a CPU's answer is the earliest of them. Only device interrupts take part.
 */
export interface IncrementalPredictor {
  readonly kind: 'incremental';
  /** The key of its estimator in an irq's saved state. Once released, it never changes. */
  readonly savedAs: string;
  /** `saved` is absent for a new irq, and in state from a release without this predictor. */
  newEstimator(saved?: unknown): IntervalEstimator;
}

/** What an incremental predictor knows of one irq on one CPU. */
export interface IntervalEstimator {
  /**
   * Takes in the time between two interrupts, in whole nanoseconds. An interval in which events
   * were lost is left out. This runs for every interrupt, so it must be quick and allocate nothing.
   */
  learn(intervalNs: number): void;
  /**
   * The wait for the next interrupt, when the last came `elapsedNs` ago. It is negative for one
   * that is overdue, and null if none is expected. It must change nothing.
   */
  waitNs(elapsedNs: number): number | null;
  /** Plain JSON, which `newEstimator` of every later release must open. */
  save(): unknown;
}

/** Keeps no state. It works from the recorded interrupts when it is asked. */
export interface HistoryPredictor {
  readonly kind: 'history';
  /** `cpu` has all the interrupts in question, and `irqs` has a series for each of their irqs. */
  predict(cpu: IntervalSeries, irqs: readonly IntervalSeries[]): Prediction | null;
}

/** A history predictor's answer. Each wait is whole nanoseconds from now, and none is negative. */
export interface Prediction {
  /** The irq that is expected, by its slot in the CPU's table of irqs. */
  slot: number;
  waitNs: number;
  /** An 80% prediction interval, which holds `waitNs`. */
  earliestNs: number;
  latestNs: number;
  /** The chance that `waitNs` is a hit, as `hit.ts` defines it. */
  confidence: number;
}
