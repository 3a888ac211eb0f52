import { type Time, TIME_ZERO, addNs, nsBetween } from '../time.ts';
import { HISTORY_LENGTH, LISTED_INTERRUPTS, MAX_INTERVAL_NS } from './constants.ts';
import type { IntervalSeries } from './series.ts';

/**
 * A cell of the ring is `intervalNs * TAGS + slot * 2 + gap`. With 42 bits of interval, 10 of slot
 * and 1 for whether events were lost in the interval, that fills the 53 exact bits of a double.
 */
const TAGS = 2048;

/** `slot` is the irq's index in the CPU's table of irqs. */
interface PastInterrupt {
  ts: Time;
  slot: number;
}

export interface SavedHistory {
  lastAt: Time;
  /** For each interrupt, oldest first: its slot, and the interval before it. */
  slots: number[];
  intervalsNs: number[];
  /** The indexes of the intervals in which events were lost. */
  gaps: number[];
  /** Whether events were lost after the last interrupt. */
  lost: boolean;
  earlier: PastInterrupt[];
}

/** A CPU's latest interrupts, in a ring. Only the last has its time: the rest have intervals. */
export class InterruptHistory {
  lastAt = TIME_ZERO;
  readonly #cells = new Float64Array(HISTORY_LENGTH);
  #next = 0;
  #length = 0;
  #lost = false;
  /** The last few from before an interval too long for a cell. They are listed, but not learned. */
  #earlier: PastInterrupt[] = [];

  static load({ lastAt, slots, intervalsNs, gaps, lost, earlier }: SavedHistory): InterruptHistory {
    const history = new InterruptHistory();
    const gapIndexes = new Set(gaps);
    slots.forEach((slot, i) => history.#push(intervalsNs[i]!, slot, gapIndexes.has(i)));
    history.lastAt = lastAt;
    history.#lost = lost;
    history.#earlier = [...earlier];
    return history;
  }

  save(): SavedHistory {
    const [slots, intervalsNs, gaps]: [number[], number[], number[]] = [[], [], []];
    for (let ago = this.#length - 1; ago >= 0; ago--) {
      const cell = this.#cell(ago);
      if (hasGap(cell)) gaps.push(slots.length);
      slots.push(slotOf(cell));
      intervalsNs.push(intervalOf(cell));
    }
    const { lastAt } = this;
    return { lastAt, slots, intervalsNs, gaps, lost: this.#lost, earlier: [...this.#earlier] };
  }

  get earlierCount(): number {
    return this.#earlier.length;
  }

  /** Whether it holds at least `count` interrupts, and no event has been lost since the last. */
  isUnbrokenAfter(count: number): boolean {
    return this.#length >= count && !this.#lost;
  }

  /** Whether an interrupt after this interval would join the ring. Otherwise the ring starts anew. */
  canExtend(intervalNs: number): boolean {
    return this.#length > 0 && intervalNs < MAX_INTERVAL_NS;
  }

  append(ts: Time, slot: number): void {
    const intervalNs = nsBetween(this.lastAt, ts);
    if (this.canExtend(intervalNs)) {
      this.extend(intervalNs, slot);
    } else {
      this.#earlier = this.recent(LISTED_INTERRUPTS);
      this.#length = 0;
      this.#push(0, slot, true);
      this.#lost = false;
    }
    this.lastAt = ts;
  }

  /** The quick part of `append`, for where `canExtend` holds. The caller must set `lastAt`. */
  extend(intervalNs: number, slot: number): void {
    this.#push(intervalNs, slot, this.#lost);
    this.#lost = false;
  }

  markLost(): void {
    this.#lost = true;
  }

  /** The history as if the irq in this slot had never fired, with the later slots moved down. */
  without(removed: number): InterruptHistory {
    const history = new InterruptHistory();
    const { gaps, lost } = this.save();
    const past = this.recent(Infinity);
    const gapIndexes = new Set(gaps.map((i) => i + this.#earlier.length));
    past.forEach(({ ts, slot }, i) => {
      if (gapIndexes.has(i) || i < this.#earlier.length) history.markLost();
      if (slot !== removed) history.append(ts, slot > removed ? slot - 1 : slot);
    });
    if (lost) history.markLost();
    return history;
  }

  /** Oldest first. */
  recent(count: number): PastInterrupt[] {
    const past: PastInterrupt[] = [];
    for (let ago = 0, ts = this.lastAt; ago < Math.min(count, this.#length); ago++) {
      past.push({ ts, slot: slotOf(this.#cell(ago)) });
      ts = addNs(ts, -intervalOf(this.#cell(ago)));
    }
    const missing = this.#length < HISTORY_LENGTH ? count - past.length : 0;
    return [...(missing > 0 ? this.#earlier.slice(-missing) : []), ...past.reverse()];
  }

  series(now: Time): IntervalSeries {
    const intervalsNs = new Array<number>(this.#length);
    const slots = new Array<number>(this.#length);
    for (let ago = 0; ago < this.#length; ago++) {
      const cell = this.#cell(ago);
      intervalsNs[ago] = hasGap(cell) || ago === this.#length - 1 ? NaN : intervalOf(cell);
      slots[ago] = slotOf(cell);
    }
    return { intervalsNs, slots, elapsedNs: nsBetween(this.lastAt, now) };
  }

  /** The interval before the interrupt that came this many ago. */
  intervalNs(ago: number): number {
    return intervalOf(this.#cell(ago));
  }

  slot(ago: number): number {
    return slotOf(this.#cell(ago));
  }

  #push(intervalNs: number, slot: number, gap: boolean): void {
    this.#cells[this.#next] = intervalNs * TAGS + (slot * 2 + (gap ? 1 : 0));
    this.#next = this.#next === HISTORY_LENGTH - 1 ? 0 : this.#next + 1;
    if (this.#length < HISTORY_LENGTH) this.#length++;
  }

  #cell(ago: number): number {
    const index = this.#next - 1 - ago;
    return this.#cells[index < 0 ? index + HISTORY_LENGTH : index]!;
  }
}

function intervalOf(cell: number): number {
  return Math.floor(cell / TAGS);
}

function slotOf(cell: number): number {
  return (cell & (TAGS - 1)) >> 1;
}

function hasGap(cell: number): boolean {
  return (cell & 1) === 1;
}
