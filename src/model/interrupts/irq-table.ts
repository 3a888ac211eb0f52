import { type ColumnCursor, eventAt } from '../columns.ts';
import type { IrqColumns, IrqEvent } from '../events.ts';
import { type Time, addNs, nsBetween } from '../time.ts';
import { HISTORY_LENGTH } from './constants.ts';
import { InterruptHistory } from './history.ts';
import { IrqState } from './irq-state.ts';

/** Up to this many irqs, a scan of them is quicker and smaller than a map. */
const MAX_SCANNED = 8;
/** Fewer than the history holds, and so few that the sum of their intervals is exact. */
const MAX_DEFERRED = HISTORY_LENGTH - 1;

/** In `#catchUp`, when each irq last fired. The irq that ends the scanning has an entry too. */
const lastNs = new Float64Array(MAX_SCANNED + 1);

/**
 * A CPU's irqs, by slot, and its history of interrupts.
 *
 * An irq's own state is rarely in the processor's cache when a batch comes, and fetching it was most
 * of the cost of an interrupt. So an interrupt at first goes only into the history, and is said to
 * be deferred. The irqs learn the deferred interrupts in bulk: before anything reads their state,
 * and before the ring would overwrite one. No caller can tell the difference.
 */
export class IrqTable {
  readonly #states: IrqState[] = [];
  /** By slot: the irq's number, or -1 if it is no device's. Columns need no more than this. */
  readonly #deviceIrqs: number[] = [];
  /** Only for a CPU with more than MAX_SCANNED irqs. */
  #byIrq: Map<number, IrqState> | null = null;
  #history: InterruptHistory;
  /** How many of the history's latest interrupts are deferred, and the time of the one before. */
  #deferred = 0;
  #learnedAt: Time;

  constructor(states: IrqState[] = [], history = new InterruptHistory()) {
    for (const state of states) this.#add(state);
    this.#history = history;
    this.#learnedAt = history.lastAt;
  }

  get history(): InterruptHistory {
    return this.#history;
  }

  get size(): number {
    return this.#states.length;
  }

  has(irq: number): boolean {
    return this.#find(irq) !== undefined;
  }

  nameOf(irq: number): string | undefined {
    return this.#find(irq)?.name;
  }

  /** In the order of their slots, and up to date. */
  all(): readonly IrqState[] {
    this.#catchUp();
    return this.#states;
  }

  record({ irq, ts, kind, name }: IrqEvent): void {
    const history = this.#history;
    const known = this.#find(irq);
    const state = known ?? this.#add(new IrqState(irq, this.size, ts));
    if (name !== undefined) state.name = name;
    const intervalNs = nsBetween(history.lastAt, ts);
    if (known?.kind === kind && this.#defer(known.slot, intervalNs)) {
      history.lastAt = ts;
      return;
    }
    this.#catchUp();
    if (!known) state.startAfter(this.#states[0]!);
    state.record(ts, kind);
    this.#noteKind(state);
    history.append(ts, state.slot);
    this.#learnedAt = ts;
  }

  /** Records this CPU's interrupts from the cursor up to the index `end`, and moves the cursor on. */
  recordColumns(columns: IrqColumns, cursor: ColumnCursor, end: number): void {
    const { base, offsetNs, irq } = columns;
    const { next } = cursor;
    let { index } = cursor;
    const history = this.#history;
    while (index < end) {
      // Most need only their slot and interval. One that cannot be deferred is made into an event.
      const first = index;
      let latestNs = nsBetween(base, history.lastAt);
      for (; index < end; index = next[index]!) {
        const slot = this.#deviceSlot(irq[index]!);
        if (slot < 0 || !this.#defer(slot, offsetNs[index]! - latestNs)) break;
        latestNs = offsetNs[index]!;
      }
      if (index > first) history.lastAt = addNs(base, latestNs);
      if (index >= end) break;
      this.record(eventAt(columns, index));
      index = next[index]!;
    }
    cursor.index = index;
  }

  markLost(): void {
    for (const state of this.all()) state.lost = true;
    this.#history.markLost();
  }

  forget(irq: number): boolean {
    const removed = this.#find(irq);
    if (!removed) return false;
    this.#catchUp();
    this.#byIrq?.delete(irq);
    this.#states.splice(removed.slot, 1);
    this.#deviceIrqs.splice(removed.slot, 1);
    this.#states.forEach((state, slot) => (state.slot = slot));
    this.#history = this.#history.without(removed.slot);
    this.#learnedAt = this.#history.lastAt;
    return true;
  }

  /** Puts an interrupt into the history alone, if its irq can learn it from there later. */
  #defer(slot: number, intervalNs: number): boolean {
    // Catching up visits every irq, so a CPU with many irqs learns each interrupt at once.
    if (this.#byIrq !== null || !this.#history.canExtend(intervalNs)) return false;
    if (this.#deferred === MAX_DEFERRED) this.#catchUp();
    this.#deferred++;
    this.#history.extend(intervalNs, slot);
    return true;
  }

  #catchUp(): void {
    if (this.#deferred === 0) return;
    const states = this.#states;
    const from = this.#learnedAt;
    for (const { slot, lastAt } of states) lastNs[slot] = nsBetween(from, lastAt);
    let atNs = 0;
    for (let ago = this.#deferred - 1; ago >= 0; ago--) {
      const slot = this.#history.slot(ago);
      atNs += this.#history.intervalNs(ago);
      states[slot]!.learn(atNs - lastNs[slot]!);
      lastNs[slot] = atNs;
    }
    for (const state of states) {
      if (lastNs[state.slot]! >= 0) state.lastAt = addNs(from, lastNs[state.slot]!);
    }
    this.#learnedAt = addNs(from, atNs);
    this.#deferred = 0;
  }

  #add(state: IrqState): IrqState {
    this.#states.push(state);
    this.#noteKind(state);
    if (this.#byIrq) this.#byIrq.set(state.irq, state);
    else if (this.size > MAX_SCANNED) this.#byIrq = new Map(this.#states.map((s) => [s.irq, s]));
    return state;
  }

  #noteKind({ slot, irq, kind }: IrqState): void {
    this.#deviceIrqs[slot] = kind === 'device' ? irq : -1;
  }

  /**
   * The slot of a device irq, or -1 if it has none or the CPU has too many irqs to scan. It tries
   * every slot, since the processor would mispredict a branch that left the loop early.
   */
  #deviceSlot(irq: number): number {
    const irqs = this.#deviceIrqs;
    if (irqs.length > MAX_SCANNED) return -1;
    let found = -1;
    for (let slot = 0; slot < irqs.length; slot++) found += +(irqs[slot] === irq) * (slot + 1);
    return found;
  }

  #find(irq: number): IrqState | undefined {
    if (this.#byIrq) return this.#byIrq.get(irq);
    const states = this.#states;
    for (let slot = 0; slot < states.length; slot++) {
      if (states[slot]!.irq === irq) return states[slot];
    }
    return undefined;
  }
}
