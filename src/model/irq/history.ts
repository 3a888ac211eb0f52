import { type Time, TIME_ZERO, addNs, nsBetween } from '../time.ts';
import { LONGEST_GAP_NS, LONGEST_TRACK, type Track } from './track.ts';

/** The latest this many can always be listed, however far apart they came. */
const MOST_RECENT = 32;
/** A cell is `gapNs * TAGS + slot * 2 + hole`, which fills the 53 exact bits of a double. */
const TAGS = 2048;

/** `slot` is the irq's place in the CPU's list of irqs. */
export interface PastInterrupt {
  ts: Time;
  slot: number;
}

export interface SavedHistory {
  lastAt: Time;
  /** For each interrupt, oldest first: its slot, and the time since the one before. */
  slots: number[];
  gapsNs: number[];
  /** The indexes of the gaps in which events were lost. */
  holes: number[];
  /** Whether events were lost after the last one. */
  lost: boolean;
  earlier: PastInterrupt[];
}

/** A CPU's latest interrupts, in a ring. */
export class History {
  lastAt = TIME_ZERO;
  readonly #cells = new Float64Array(LONGEST_TRACK);
  #next = 0;
  #length = 0;
  #lost = false;
  /** The last few from before a gap too long for a cell. They are shown, and not learned from. */
  #earlier: PastInterrupt[] = [];

  static load({ lastAt, slots, gapsNs, holes, lost, earlier }: SavedHistory): History {
    const history = new History();
    const holed = new Set(holes);
    slots.forEach((slot, i) => history.#push(gapsNs[i]!, slot, holed.has(i)));
    history.lastAt = lastAt;
    history.#lost = lost;
    history.#earlier = [...earlier];
    return history;
  }

  save(): SavedHistory {
    const [slots, gapsNs, holes]: [number[], number[], number[]] = [[], [], []];
    for (let ago = this.#length - 1; ago >= 0; ago--) {
      const cell = this.#cell(ago);
      if (isHole(cell)) holes.push(slots.length);
      slots.push(slotOf(cell));
      gapsNs.push(gapOf(cell));
    }
    const { lastAt } = this;
    return { lastAt, slots, gapsNs, holes, lost: this.#lost, earlier: [...this.#earlier] };
  }

  /** Whether it holds this many interrupts, and the wait for the next will be known when it comes. */
  isUnbrokenAfter(count: number): boolean {
    return this.#length >= count && !this.#lost;
  }

  /** Whether an interrupt after this gap would join the ring. Otherwise the ring begins again. */
  spans(gapNs: number): boolean {
    return this.#length > 0 && gapNs < LONGEST_GAP_NS;
  }

  append(ts: Time, slot: number): void {
    const gapNs = nsBetween(this.lastAt, ts);
    if (this.spans(gapNs)) {
      this.extend(gapNs, slot);
    } else {
      this.#earlier = this.recent(MOST_RECENT);
      this.#length = 0;
      this.#push(0, slot, true);
      this.#lost = false;
    }
    this.lastAt = ts;
  }

  /** Adds an interrupt after a gap that the ring spans, and leaves `lastAt` to the caller. */
  extend(gapNs: number, slot: number): void {
    this.#push(gapNs, slot, this.#lost);
    this.#lost = false;
  }

  markLost(): void {
    this.#lost = true;
  }

  /** The history as if this slot had never been, with the later slots moved down. */
  without(gone: number): History {
    const history = new History();
    const { holes, lost } = this.save();
    const past = this.recent(Infinity);
    const holed = new Set(holes.map((i) => i + this.#earlier.length));
    past.forEach(({ ts, slot }, i) => {
      if (holed.has(i) || i < this.#earlier.length) history.markLost();
      if (slot !== gone) history.append(ts, slot > gone ? slot - 1 : slot);
    });
    if (lost) history.markLost();
    return history;
  }

  /** Oldest first. */
  recent(count: number): PastInterrupt[] {
    const past: PastInterrupt[] = [];
    for (let ago = 0, ts = this.lastAt; ago < Math.min(count, this.#length); ago++) {
      past.push({ ts, slot: slotOf(this.#cell(ago)) });
      ts = addNs(ts, -gapOf(this.#cell(ago)));
    }
    const missing = this.#length < LONGEST_TRACK ? count - past.length : 0;
    return [...(missing > 0 ? this.#earlier.slice(-missing) : []), ...past.reverse()];
  }

  track(now: Time): Track {
    const gapsNs = new Array<number>(this.#length);
    const slots = new Array<number>(this.#length);
    for (let ago = 0; ago < this.#length; ago++) {
      const cell = this.#cell(ago);
      gapsNs[ago] = isHole(cell) || ago === this.#length - 1 ? NaN : gapOf(cell);
      slots[ago] = slotOf(cell);
    }
    return { gapsNs, slots, silentNs: nsBetween(this.lastAt, now) };
  }

  /** The time before the interrupt that came this many ago, and its slot. */
  gapNs(ago: number): number {
    return gapOf(this.#cell(ago));
  }

  slot(ago: number): number {
    return slotOf(this.#cell(ago));
  }

  #push(gapNs: number, slot: number, hole: boolean): void {
    this.#cells[this.#next] = gapNs * TAGS + (slot * 2 + (hole ? 1 : 0));
    this.#next = this.#next === LONGEST_TRACK - 1 ? 0 : this.#next + 1;
    if (this.#length < LONGEST_TRACK) this.#length++;
  }

  #cell(ago: number): number {
    const index = this.#next - 1 - ago;
    return this.#cells[index < 0 ? index + LONGEST_TRACK : index]!;
  }
}

function gapOf(cell: number): number {
  return Math.floor(cell / TAGS);
}

function slotOf(cell: number): number {
  return (cell & (TAGS - 1)) >> 1;
}

function isHole(cell: number): boolean {
  return (cell & 1) === 1;
}
