const CLASSES = 16;
const HISTORY = 32;
const CLASS_SHIFT = 12;
/** The first interval that has no class: 268 ms. */
const TOO_LONG_NS = 2 ** (CLASS_SHIFT + CLASSES);
const MIN_COUNT = 12;
const MIN_PERIOD = 3;
const MAX_PERIOD = 5;
const REPEATS = 3;

/** The kernel expects nothing of an irq that has been silent for this long. */
export const KERNEL_STALE_NS = 1e9;

export interface SavedTimings {
  /** The size classes of the latest intervals, oldest first, one hex digit each. */
  classes: string;
  averagesNs: number[];
}

/** What Linux's next-interrupt predictor knows about one irq on one CPU, to the nanosecond. */
export class KernelTimings {
  /** The averages, then a ring of classes. Small integers, so one array of them is compact. */
  readonly #cells = new Array<number>(CLASSES + HISTORY).fill(0);
  #head = 0;
  #count = 0;

  static load(saved: SavedTimings): KernelTimings {
    const timings = new KernelTimings();
    saved.averagesNs.forEach((averageNs, sizeClass) => (timings.#cells[sizeClass] = averageNs));
    for (const digit of saved.classes) timings.#append(parseInt(digit, CLASSES));
    return timings;
  }

  save(): SavedTimings {
    let classes = '';
    for (let ago = this.#count - 1; ago >= 0; ago--) classes += this.#class(ago).toString(CLASSES);
    return { classes, averagesNs: this.#cells.slice(0, CLASSES) };
  }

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

  /** The interval that the kernel expects after the last interrupt. */
  nextIntervalNs(): number | null {
    if (this.#count < MIN_COUNT) return null;
    const longest = Math.min(Math.floor(this.#count / REPEATS), MAX_PERIOD);
    for (let period = longest; period >= MIN_PERIOD; period--) {
      if (this.#repeats(period, longest * REPEATS)) return this.#cells[this.#class(period - 1)]!;
    }
    let smallest = CLASSES;
    for (let ago = 0; ago < this.#count; ago++) smallest = Math.min(smallest, this.#class(ago));
    return this.#cells[smallest]!;
  }

  #append(sizeClass: number): void {
    this.#head = (this.#head + 1) & (HISTORY - 1);
    this.#cells[CLASSES + this.#head] = sizeClass;
    if (this.#count < HISTORY) this.#count++;
  }

  #class(ago: number): number {
    return this.#cells[CLASSES + ((this.#head - ago) & (HISTORY - 1))]!;
  }

  #repeats(period: number, window: number): boolean {
    for (let ago = 0; ago + period < window; ago++) {
      if (this.#class(ago) !== this.#class(ago + period)) return false;
    }
    return true;
  }
}
