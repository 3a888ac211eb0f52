/**
 * The recent steps of a replay: their wakeups, and how their forecasts turned out. A gap is
 * reported only at its end, so these are kept until it is too late for one to take them back.
 */
import {
  type Outcome,
  type PackedOutcome,
  addPacked,
  emptyOutcome,
  packOutcome,
} from './wakeup-counts.ts';

/** An hour of steps of 50 ms. What a longer gap covers before that stays in the score. */
const KEPT_STEPS = 72_000;
/** Dropping many at once keeps the cost of a step constant. */
const DROPPED_AT_ONCE = 4000;

export class Steps {
  readonly #stepNs: number;
  readonly #horizonNs: number;
  /** Only those that were watched throughout. */
  readonly #steps: { endNs: number; wakeups: number }[] = [];
  readonly #outcomes: { atNs: number; packed: PackedOutcome }[] = [];
  /** The outcomes that are too old to be kept one by one. */
  readonly #settled = emptyOutcome();
  #wakeups = 0;
  #watchedFromNs = 0;

  constructor(stepNs: number, horizonNs: number) {
    this.#stepNs = stepNs;
    this.#horizonNs = horizonNs;
  }

  countWakeup(): void {
    this.#wakeups++;
  }

  /** Ends the step that is under way. */
  end(endNs: number): void {
    if (endNs - this.#stepNs >= this.#watchedFromNs) {
      this.#steps.push({ endNs, wakeups: this.#wakeups });
      dropOldest(this.#steps);
    }
    this.#wakeups = 0;
  }

  /** The wakeups in the last `spanNs` of watched time, or in as much of it as there is. */
  trailing(spanNs: number): { wakeups: number; ns: number } {
    const steps = this.#steps.slice(-spanNs / this.#stepNs);
    const wakeups = steps.reduce((sum, step) => sum + step.wakeups, 0);
    return { wakeups, ns: steps.length * this.#stepNs };
  }

  addOutcome(atNs: number, outcome: Outcome): void {
    this.#outcomes.push({ atNs, packed: packOutcome(outcome) });
    for (const { packed } of dropOldest(this.#outcomes)) addPacked(this.#settled, packed);
  }

  /** Takes back the steps and the forecasts that reach into a gap, which has just ended. */
  addGap(fromNs: number, toNs: number): void {
    const [steps, outcomes] = [this.#steps, this.#outcomes];
    steps.length = steps.findLastIndex(({ endNs }) => endNs <= fromNs) + 1;
    outcomes.length = outcomes.findLastIndex(({ atNs }) => atNs + this.#horizonNs <= fromNs) + 1;
    this.#watchedFromNs = Math.max(this.#watchedFromNs, toNs);
  }

  total(): Outcome {
    const total = structuredClone(this.#settled);
    for (const { packed } of this.#outcomes) addPacked(total, packed);
    return total;
  }
}

/** Returns those that it has dropped. */
function dropOldest<Item>(items: Item[]): Item[] {
  return items.length >= KEPT_STEPS + DROPPED_AT_ONCE ? items.splice(0, DROPPED_AT_ONCE) : [];
}
