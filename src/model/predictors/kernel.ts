/**
 * `model=kernel`: the behaviour of Linux's next-interrupt predictor from 2019 on, to the nanosecond.
 *
 * Each interval falls into a size class by its logarithm, and each class has a running average. If
 * the latest classes repeat with a period of 3 to 5, the pattern gives the next class. Otherwise the
 * smallest recent class is taken. The predicted interval is that class's average.
 *
 * The constants are the kernel's, and are not for tuning. `docs/interrupts.md` lists where the
 * service differs from the kernel on purpose.
 */
import type { IncrementalPredictor, IntervalEstimator } from './predictor.ts';

const CLASSES = 16;
/** Class n holds the intervals from 2^(12+n) ns up to twice that. Class 0 also has all shorter ones. */
const CLASS_SHIFT = 12;
/** 268 ms. An interval this long has no class: the classes are forgotten, and the averages kept. */
const TOO_LONG_NS = 1 << (CLASS_SHIFT + CLASSES);
/** The classes of this many intervals are remembered. */
const RING_SIZE = 32;
/** Nothing is predicted from fewer intervals. */
const MIN_INTERVALS = 12;
const MIN_PERIOD = 3;
const MAX_PERIOD = 5;
/** A period is tested over a window that holds the longest period this many times. */
const REPEATS = 3;
/** Nothing is expected of an irq that has not fired for this long. */
const STALE_NS = 1e9;

export const kernelPredictor: IncrementalPredictor = {
  kind: 'incremental',
  savedAs: 'timings',
  newEstimator: (saved?: SavedKernelEstimator) => new KernelEstimator(saved),
};

interface SavedKernelEstimator {
  /** The size classes of the latest intervals, oldest first, one hex digit each. */
  classes: string;
  averagesNs: number[];
}

class KernelEstimator implements IntervalEstimator {
  /** The averages, then the ring of classes. They are small integers, so one array is compact. */
  readonly #cells = new Array<number>(CLASSES + RING_SIZE).fill(0);
  #head = 0;
  #count = 0;

  constructor(saved?: SavedKernelEstimator) {
    saved?.averagesNs.forEach((averageNs, sizeClass) => (this.#cells[sizeClass] = averageNs));
    for (const digit of saved?.classes ?? '') this.#append(parseInt(digit, CLASSES));
  }

  save(): SavedKernelEstimator {
    let classes = '';
    for (let ago = this.#count - 1; ago >= 0; ago--) classes += this.#class(ago).toString(CLASSES);
    return { classes, averagesNs: this.#cells.slice(0, CLASSES) };
  }

  /** The average moves half way to the interval, rounded down. An average of 0 is not yet set. */
  learn(intervalNs: number): void {
    if (intervalNs >= TOO_LONG_NS) {
      this.#count = 0;
      return;
    }
    const wholeNs = intervalNs | 0;
    const sizeClass = 31 - Math.clz32((wholeNs >> CLASS_SHIFT) | 1);
    const averageNs = this.#cells[sizeClass]!;
    this.#cells[sizeClass] = averageNs === 0 ? wholeNs : averageNs + ((wholeNs - averageNs) >> 1);
    this.#append(sizeClass);
  }

  /** Never negative, so of several overdue irqs a CPU's answer names the one that it saw first. */
  waitNs(elapsedNs: number): number | null {
    if (elapsedNs >= STALE_NS || this.#count < MIN_INTERVALS) return null;
    return Math.max(0, this.#cells[this.#nextClass()]! - elapsedNs);
  }

  #nextClass(): number {
    const longest = Math.min(Math.floor(this.#count / REPEATS), MAX_PERIOD);
    for (let period = longest; period >= MIN_PERIOD; period--) {
      if (this.#repeats(period, longest * REPEATS)) return this.#class(period - 1);
    }
    let smallest = CLASSES;
    for (let ago = 0; ago < this.#count; ago++) smallest = Math.min(smallest, this.#class(ago));
    return smallest;
  }

  #repeats(period: number, window: number): boolean {
    for (let ago = 0; ago + period < window; ago++) {
      if (this.#class(ago) !== this.#class(ago + period)) return false;
    }
    return true;
  }

  #append(sizeClass: number): void {
    this.#head = (this.#head + 1) & (RING_SIZE - 1);
    this.#cells[CLASSES + this.#head] = sizeClass;
    if (this.#count < RING_SIZE) this.#count++;
  }

  #class(ago: number): number {
    return this.#cells[CLASSES + ((this.#head - ago) & (RING_SIZE - 1))]!;
  }
}
