import type { IrqKind } from '../events.ts';
import type { IncrementalPredictor, IntervalEstimator } from '../predictors/predictor.ts';
import { INCREMENTAL_PREDICTORS } from '../predictors/registry.ts';
import { NS_PER_S, type Time, nsBetween } from '../time.ts';
import * as constants from './constants.ts';
import { hasResumed } from './resumed.ts';
import { type IntervalSeries, intervalsOfSlot } from './series.ts';

// As constants of this module, and not imports, these save about 2 ns of an interrupt's 70.
const { LONG_RUN_NS, MAX_INTERVAL_NS, MIN_SPAN_NS, OWN_INTERVALS } = constants;

/** An irq's interrupts since it last paused. It is brought up to date only as the window is scaled back. */
interface Run {
  /** The irq's `count` at the first of them. */
  readonly fromCount: number;
  /** Its length, less that of the window of the long-run rate. */
  readonly beyondWindowNs: number;
  readonly earlierRunNs: number | null;
}

export interface SavedIrqState {
  irq: number;
  name?: string;
  kind: IrqKind;
  count: number;
  lastAt: Time;
  lost: boolean;
  /** The interval before each of the latest interrupts, oldest first. Null where it is unknown. */
  intervalsNs: (number | null)[];
  window: { count: number; spanNs: number };
  run?: Run;
  /** Each incremental predictor's estimator, under its `savedAs`. */
  [estimator: string]: unknown;
}

/** One irq on one CPU. */
export class IrqState {
  readonly irq: number;
  /** Its index in the CPU's table of irqs. */
  slot: number;
  name: string | undefined = undefined;
  kind: IrqKind = 'device';
  count = 0;
  lastAt: Time;
  /** The next interval is unknown: events were lost since `lastAt`, or the irq has not fired yet. */
  lost = true;
  /** A ring, indexed by `count`. A typed array of this size would cost twice the memory. */
  readonly #intervalsNs = new Array<number>(OWN_INTERVALS).fill(NaN);
  readonly #estimators: readonly IntervalEstimator[];
  /** For the long-run rate: a number of interrupts, and the time that they took. */
  #windowCount = 0;
  #windowNs = 0;
  #run: Run | null = null;

  constructor(irq: number, slot: number, firstAt: Time, saved?: SavedIrqState) {
    this.irq = irq;
    this.slot = slot;
    this.lastAt = firstAt;
    this.#estimators = INCREMENTAL_PREDICTORS.map((predictor) =>
      predictor.newEstimator(saved?.[predictor.savedAs]),
    );
  }

  static load(saved: SavedIrqState, slot: number): IrqState {
    const state = new IrqState(saved.irq, slot, saved.lastAt, saved);
    state.name = saved.name;
    state.kind = saved.kind;
    state.lost = saved.lost;
    state.count = saved.count - saved.intervalsNs.length;
    for (const ns of saved.intervalsNs) {
      state.#intervalsNs[state.count++ % OWN_INTERVALS] = ns ?? NaN;
    }
    state.#windowCount = saved.window.count;
    state.#windowNs = saved.window.spanNs;
    state.#run = saved.run ?? null;
    return state;
  }

  save(): SavedIrqState {
    const { irq, name, kind, count, lastAt, lost } = this;
    const intervalsNs = this.#latestIntervalsNs().map((ns) => (ns >= 0 ? ns : null));
    intervalsNs.reverse();
    const window = { count: this.#windowCount, spanNs: this.#windowNs };
    const saved: SavedIrqState = { irq, kind, count, lastAt, lost, intervalsNs, window };
    if (name !== undefined) saved.name = name;
    if (this.#run) saved.run = this.#run;
    INCREMENTAL_PREDICTORS.forEach(({ savedAs }, i) => {
      saved[savedAs] = this.#estimators[i]!.save();
    });
    return saved;
  }

  record(ts: Time, kind: IrqKind): void {
    this.kind = kind;
    this.learn(nsBetween(this.lastAt, ts));
    this.lastAt = ts;
  }

  /** The quick part of `record`, for an interrupt of the same kind. The caller must set `lastAt`. */
  learn(intervalNs: number): void {
    const isKnown = !this.lost && intervalNs < MAX_INTERVAL_NS;
    this.#intervalsNs[this.count++ % OWN_INTERVALS] = isKnown ? intervalNs : NaN;
    if (this.lost) {
      this.lost = false;
      return;
    }
    this.#widenWindow(intervalNs);
    if (this.kind !== 'device') return;
    const estimators = this.#estimators;
    for (let i = 0; i < estimators.length; i++) estimators[i]!.learn(intervalNs);
  }

  /**
   * For an irq that is new on a CPU where `oldest` has been observed for a while. It did not fire
   * in that time, which counts towards its long-run rate.
   */
  startAfter(oldest: IrqState): void {
    const observedNs = oldest.#windowNs + nsBetween(oldest.lastAt, this.lastAt);
    this.#windowNs = Math.min(observedNs, LONG_RUN_NS);
    if (observedNs < LONG_RUN_NS) return;
    this.#run = { fromCount: 1, beyondWindowNs: -LONG_RUN_NS, earlierRunNs: null };
  }

  /** Interrupts a second since it resumed after a pause, or null unless it has just done so. */
  resumedRate(now: Time): number | null {
    const run = this.#run;
    if (!run) return null;
    const count = this.count - run.fromCount;
    const runNs = run.beyondWindowNs + this.#windowNs;
    const hasStopped =
      nsBetween(this.lastAt, now) * count > constants.STOPPED_AFTER_INTERVALS * runNs;
    if (hasStopped || runNs > constants.RESUMED_FOR_NS) return null;
    return hasResumed(count, runNs, run.earlierRunNs) ? (count * NS_PER_S) / runNs : null;
  }

  /** Interrupts a second over the last second or two, and the time since the last one. */
  longRunRate(now: Time): number {
    const spanNs = this.#windowNs + nsBetween(this.lastAt, now);
    const minSpanNs = MIN_SPAN_NS / (this.count * this.count);
    return (this.#windowCount * NS_PER_S) / Math.max(spanNs, minSpanNs);
  }

  /** The wait from `now` by one predictor's estimator. It is negative if that is overdue. */
  waitNs(predictor: IncrementalPredictor, now: Time): number | null {
    if (this.kind !== 'device') return null;
    const estimator = this.#estimators[INCREMENTAL_PREDICTORS.indexOf(predictor)]!;
    return estimator.waitNs(nsBetween(this.lastAt, now));
  }

  /** Its own series: out of the CPU's, or from its own ring if that reaches further back. */
  series(cpu: IntervalSeries, now: Time): IntervalSeries {
    let intervalsNs = intervalsOfSlot(cpu, this.slot);
    if (intervalsNs.length <= OWN_INTERVALS) {
      intervalsNs = this.#latestIntervalsNs();
      if (this.count > OWN_INTERVALS) intervalsNs.push(NaN);
    }
    return { intervalsNs, slots: [this.slot], elapsedNs: nsBetween(this.lastAt, now) };
  }

  /** When the window has doubled, both its sums are scaled back, which keeps their ratio. */
  #widenWindow(intervalNs: number): void {
    this.#windowCount++;
    // An interval past 2^53 is rounded, and the rounding would depend on how the batches were cut.
    this.#windowNs += Math.min(intervalNs, MAX_INTERVAL_NS);
    if (this.#windowNs >= 2 * LONG_RUN_NS)
      this.#narrowWindow(Math.min(intervalNs, MAX_INTERVAL_NS));
  }

  #narrowWindow(intervalNs: number): void {
    const run = this.#run;
    const runNs = run && run.beyondWindowNs + this.#windowNs;
    if (intervalNs >= LONG_RUN_NS) {
      const earlierRunNs = runNs === null ? null : runNs - intervalNs;
      this.#run = { fromCount: this.count, beyondWindowNs: -LONG_RUN_NS, earlierRunNs };
    } else if (run) {
      this.#run = { ...run, beyondWindowNs: runNs! - LONG_RUN_NS };
    }
    this.#windowCount *= LONG_RUN_NS / this.#windowNs;
    this.#windowNs = LONG_RUN_NS;
  }

  /** Newest first. */
  #latestIntervalsNs(): number[] {
    const intervalsNs: number[] = [];
    for (let ago = 1; ago <= Math.min(this.count, OWN_INTERVALS); ago++) {
      intervalsNs.push(this.#intervalsNs[(this.count - ago) % OWN_INTERVALS]!);
    }
    return intervalsNs;
  }
}
