import type { IrqKind } from '../events.ts';
import { NS_PER_S, type Time, nsBetween } from '../time.ts';
import { KERNEL_STALE_NS, KernelTimings, type SavedTimings } from './kernel-timings.ts';
import { LONGEST_GAP_NS, type Track, gapsOfSlot } from './track.ts';

/** Each irq keeps this many gaps itself, or a busy neighbour would crowd a slow one out. */
const OWN_GAPS = 32;
/** The window of its long-run rate grows to twice this, and is then scaled back to it. */
const WINDOW_NS = NS_PER_S;
/** Two interrupts count as spread over at least a quarter of this, three over a ninth, and so on. */
const ONE_GAP_NS = 0.04 * NS_PER_S;

export interface SavedSource {
  irq: number;
  name?: string;
  kind: IrqKind;
  count: number;
  lastAt: Time;
  /** Whether events were lost since then. */
  lost: boolean;
  /** The gap before each of the latest interrupts, oldest first; null where it is not known. */
  gapsNs: (number | null)[];
  timings: SavedTimings;
  window: { count: number; spanNs: number };
}

/** One irq on one CPU. */
export class Source {
  readonly irq: number;
  /** Its place in the CPU's list of irqs. */
  slot: number;
  name: string | undefined = undefined;
  kind: IrqKind = 'device';
  count = 0;
  lastAt: Time;
  lost = true;
  /** A ring, indexed by `count`. A typed array of this size would cost twice the memory. */
  readonly #gapsNs = new Array<number>(OWN_GAPS).fill(NaN);
  #timings = new KernelTimings();
  /** Its interrupts, and the time that they took. A burst can fill the gaps, but not this. */
  #windowCount = 0;
  #windowNs = 0;

  constructor(irq: number, slot: number, firstAt: Time) {
    this.irq = irq;
    this.slot = slot;
    this.lastAt = firstAt;
  }

  static load(saved: SavedSource, slot: number): Source {
    const source = new Source(saved.irq, slot, saved.lastAt);
    source.name = saved.name;
    source.kind = saved.kind;
    source.lost = saved.lost;
    source.count = saved.count - saved.gapsNs.length;
    for (const gapNs of saved.gapsNs) source.#gapsNs[source.count++ % OWN_GAPS] = gapNs ?? NaN;
    source.#timings = KernelTimings.load(saved.timings);
    source.#windowCount = saved.window.count;
    source.#windowNs = saved.window.spanNs;
    return source;
  }

  save(): SavedSource {
    const { irq, name, kind, count, lastAt, lost } = this;
    const gapsNs = this.#latestGapsNs().map((gapNs) => (gapNs >= 0 ? gapNs : null));
    const saved = { irq, kind, count, lastAt, lost, gapsNs: gapsNs.reverse() };
    const window = { count: this.#windowCount, spanNs: this.#windowNs };
    return { ...saved, ...(name !== undefined && { name }), timings: this.#timings.save(), window };
  }

  record(ts: Time, kind: IrqKind): void {
    this.kind = kind;
    this.learn(nsBetween(this.lastAt, ts));
    this.lastAt = ts;
  }

  /** Takes in an interrupt of the same kind as the last, and leaves `lastAt` to the caller. */
  learn(gapNs: number): void {
    if (this.kind === 'device' && !this.lost) this.#timings.learn(gapNs);
    this.#gapsNs[this.count++ % OWN_GAPS] = this.lost || gapNs >= LONGEST_GAP_NS ? NaN : gapNs;
    if (!this.lost) this.#widenWindow(gapNs);
    this.lost = false;
  }

  /** It is new on a CPU where `elder` has been watched, so it has been silent for that long. */
  joinAfter(elder: Source): void {
    this.#windowNs = Math.min(elder.#windowNs + nsBetween(elder.lastAt, this.lastAt), WINDOW_NS);
  }

  /** Interrupts a second over the last second or two. A handful says little, however close. */
  longRunRate(now: Time): number {
    const spanNs = this.#windowNs + nsBetween(this.lastAt, now);
    const leastSpanNs = ONE_GAP_NS / (this.count * this.count);
    return (this.#windowCount * NS_PER_S) / Math.max(spanNs, leastSpanNs);
  }

  /** The wait from `now` by the kernel's model. */
  kernelWaitNs(now: Time): number | null {
    const silentNs = nsBetween(this.lastAt, now);
    if (this.kind !== 'device' || silentNs >= KERNEL_STALE_NS) return null;
    const intervalNs = this.#timings.nextIntervalNs();
    return intervalNs === null ? null : Math.max(0, intervalNs - silentNs);
  }

  /** Its interrupts from the CPU's track or from its own gaps, whichever reaches further back. */
  track(cpu: Track, now: Time): Track {
    let gapsNs = gapsOfSlot(cpu, this.slot);
    if (gapsNs.length <= OWN_GAPS) {
      gapsNs = this.#latestGapsNs();
      if (this.count > OWN_GAPS) gapsNs.push(NaN);
    }
    return { gapsNs, slots: [this.slot], silentNs: nsBetween(this.lastAt, now) };
  }

  #widenWindow(gapNs: number): void {
    this.#windowCount++;
    // A gap past 2^53 is rounded, and how depends on when it was learned.
    this.#windowNs += Math.min(gapNs, LONGEST_GAP_NS);
    if (this.#windowNs < 2 * WINDOW_NS) return;
    this.#windowCount *= WINDOW_NS / this.#windowNs;
    this.#windowNs = WINDOW_NS;
  }

  /** Newest first. */
  #latestGapsNs(): number[] {
    const gapsNs: number[] = [];
    for (let ago = 1; ago <= Math.min(this.count, OWN_GAPS); ago++) {
      gapsNs.push(this.#gapsNs[(this.count - ago) % OWN_GAPS]!);
    }
    return gapsNs;
  }
}
