import { eventAt, type Run } from '../columns.ts';
import type { IrqColumns, IrqEvent } from '../events.ts';
import { type Time, addNs, nsBetween } from '../time.ts';
import { History } from './history.ts';
import { Source } from './source.ts';
import { LONGEST_TRACK } from './track.ts';

/** Up to this many irqs, a scan of them is quicker and smaller than a map. */
const MOST_SCANNED = 8;
/** Fewer than the history holds, and so few that the sum of their gaps is exact. */
const MOST_UNLEARNED = LONGEST_TRACK - 1;

/** While catching up, when each irq last fired. The irq that ends the deferring has a place too. */
const lastNs = new Float64Array(MOST_SCANNED + 1);

/**
 * A CPU's irqs and its history, kept in step.
 *
 * An irq's own state is rarely in the cache when a batch comes, and fetching it was most of the cost
 * of an interrupt. So an interrupt goes only into the history, and the irqs learn from there in
 * bulk: before anything reads them, or when enough have gathered.
 */
export class Sources {
  readonly #list: Source[] = [];
  /** By slot, or -1 for another kind. A run of columns then fetches no irq's own state. */
  readonly #deviceIrqs: number[] = [];
  /** Only for a CPU with many irqs. */
  #byIrq: Map<number, Source> | null = null;
  #history: History;
  /** The latest interrupts of the history that their irqs lack, and the time of the one before. */
  #unlearned = 0;
  #learnedAt: Time;

  constructor(list: Source[] = [], history = new History()) {
    for (const source of list) this.#add(source);
    this.#history = history;
    this.#learnedAt = history.lastAt;
  }

  get history(): History {
    return this.#history;
  }

  get size(): number {
    return this.#list.length;
  }

  has(irq: number): boolean {
    return this.#find(irq) !== undefined;
  }

  /** In the order of their slots. */
  all(): readonly Source[] {
    this.#catchUp();
    return this.#list;
  }

  record({ irq, ts, kind, name }: IrqEvent): void {
    const history = this.#history;
    const known = this.#find(irq);
    const source = known ?? this.#add(new Source(irq, this.size, ts));
    if (name !== undefined) source.name = name;
    const gapNs = nsBetween(history.lastAt, ts);
    if (known?.kind === kind && this.#defer(known.slot, gapNs)) {
      history.lastAt = ts;
      return;
    }
    this.#catchUp();
    if (!known) source.joinAfter(this.#list[0]!);
    source.record(ts, kind);
    this.#noteKind(source);
    history.append(ts, source.slot);
    this.#learnedAt = ts;
  }

  recordRun(columns: IrqColumns, run: Run, end: number): void {
    const { base, offsetNs, irq } = columns;
    const { next } = run;
    let { place } = run;
    const history = this.#history;
    while (place < end) {
      // Most need no more than their slots and gaps. An unusual one goes as an event.
      const first = place;
      let latestNs = nsBetween(base, history.lastAt);
      for (; place < end; place = next[place]!) {
        const slot = this.#deviceSlot(irq[place]!);
        if (slot < 0 || !this.#defer(slot, offsetNs[place]! - latestNs)) break;
        latestNs = offsetNs[place]!;
      }
      if (place > first) history.lastAt = addNs(base, latestNs);
      if (place >= end) break;
      this.record(eventAt(columns, place));
      place = next[place]!;
    }
    run.place = place;
  }

  markLost(): void {
    for (const source of this.all()) source.lost = true;
    this.#history.markLost();
  }

  forget(irq: number): boolean {
    const gone = this.#find(irq);
    if (!gone) return false;
    this.#catchUp();
    this.#byIrq?.delete(irq);
    this.#list.splice(gone.slot, 1);
    this.#deviceIrqs.splice(gone.slot, 1);
    this.#list.forEach((source, slot) => (source.slot = slot));
    this.#history = this.#history.without(gone.slot);
    this.#learnedAt = this.#history.lastAt;
    return true;
  }

  /** Puts an interrupt into the history alone, if its irq can learn it from there. */
  #defer(slot: number, gapNs: number): boolean {
    // Catching up visits every irq, so a CPU with many learns at once.
    if (this.#byIrq !== null || !this.#history.spans(gapNs)) return false;
    if (this.#unlearned === MOST_UNLEARNED) this.#catchUp();
    this.#unlearned++;
    this.#history.extend(gapNs, slot);
    return true;
  }

  #catchUp(): void {
    if (this.#unlearned === 0) return;
    const list = this.#list;
    const from = this.#learnedAt;
    for (const { slot, lastAt } of list) lastNs[slot] = nsBetween(from, lastAt);
    let atNs = 0;
    for (let ago = this.#unlearned - 1; ago >= 0; ago--) {
      const slot = this.#history.slot(ago);
      atNs += this.#history.gapNs(ago);
      list[slot]!.learn(atNs - lastNs[slot]!);
      lastNs[slot] = atNs;
    }
    for (const source of list) {
      if (lastNs[source.slot]! >= 0) source.lastAt = addNs(from, lastNs[source.slot]!);
    }
    this.#learnedAt = addNs(from, atNs);
    this.#unlearned = 0;
  }

  #add(source: Source): Source {
    this.#list.push(source);
    this.#noteKind(source);
    if (this.#byIrq) this.#byIrq.set(source.irq, source);
    else if (this.size > MOST_SCANNED) this.#byIrq = new Map(this.#list.map((s) => [s.irq, s]));
    return source;
  }

  #noteKind({ slot, irq, kind }: Source): void {
    this.#deviceIrqs[slot] = kind === 'device' ? irq : -1;
  }

  /** -1 if it has none, or the CPU has many irqs. Trying every slot spares a mispredicted branch. */
  #deviceSlot(irq: number): number {
    const irqs = this.#deviceIrqs;
    if (irqs.length > MOST_SCANNED) return -1;
    let found = -1;
    for (let slot = 0; slot < irqs.length; slot++) found += +(irqs[slot] === irq) * (slot + 1);
    return found;
  }

  #find(irq: number): Source | undefined {
    if (this.#byIrq) return this.#byIrq.get(irq);
    const list = this.#list;
    for (let slot = 0; slot < list.length; slot++) {
      if (list[slot]!.irq === irq) return list[slot];
    }
    return undefined;
  }
}
