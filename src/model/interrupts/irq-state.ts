import type { IrqKind } from '../events.ts';
import type { IncrementalPredictor, IntervalEstimator } from '../predictors/predictor.ts';
import { INCREMENTAL_PREDICTORS } from '../predictors/registry.ts';
import { NS_PER_S, type Time, nsBetween } from '../time.ts';
import * as constants from './constants.ts';
import { type IntervalSeries, intervalsOfSlot } from './series.ts';

// As constants of this module, and not imports, these save about 2 ns of an interrupt's 70.
const { LONG_RUN_NS, MAX_INTERVAL_NS, MIN_SPAN_NS, OWN_INTERVALS } = constants;
const { PAUSE_INTERRUPTS, RESUMED_AFTER_NS } = constants;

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
  paused?: { count: number; spanNs: number };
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
  /** The part of that window from before the irq last resumed. Null once it has left the window. */
  #paused: { count: number; spanNs: number } | null = null;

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
    state.#paused = saved.paused ?? null;
    return state;
  }

  save(): SavedIrqState {
    const { irq, name, kind, count, lastAt, lost } = this;
    const intervalsNs = this.#latestIntervalsNs().map((ns) => (ns >= 0 ? ns : null));
    intervalsNs.reverse();
    const window = { count: this.#windowCount, spanNs: this.#windowNs };
    const saved: SavedIrqState = { irq, kind, count, lastAt, lost, intervalsNs, window };
    if (name !== undefined) saved.name = name;
    if (this.#paused) saved.paused = this.#paused;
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
    if (this.#windowNs > 0) this.#paused = { count: 0, spanNs: this.#windowNs };
  }

  /**
   * Interrupts a second over the last second or two, and the time since the last one. For an irq
   * that has resumed after a pause, it is over the time since then.
   */
  longRunRate(now: Time): number {
    const paused = this.#hasResumed() ? this.#paused! : { count: 0, spanNs: 0 };
    const spanNs = this.#windowNs - paused.spanNs + Math.max(0, nsBetween(this.lastAt, now));
    const minSpanNs = MIN_SPAN_NS / (this.count * this.count);
    return ((this.#windowCount - paused.count) * NS_PER_S) / Math.max(spanNs, minSpanNs);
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
    if (this.#windowNs >= 2 * LONG_RUN_NS) this.#narrowWindow(intervalNs);
  }

  #narrowWindow(intervalNs: number): void {
    const isPause = intervalNs >= LONG_RUN_NS;
    if (!isPause && this.#hasResumed()) {
      this.#windowCount -= this.#paused!.count;
      this.#windowNs -= this.#paused!.spanNs;
    } else {
      this.#windowCount *= LONG_RUN_NS / this.#windowNs;
      this.#windowNs = LONG_RUN_NS;
    }
    this.#paused = isPause ? { count: this.#windowCount, spanNs: LONG_RUN_NS } : null;
  }

  #hasResumed(): boolean {
    const paused = this.#paused;
    if (!paused || this.#windowNs - paused.spanNs < RESUMED_AFTER_NS) return false;
    return this.#windowCount - paused.count >= PAUSE_INTERRUPTS;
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
