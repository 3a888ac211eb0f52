import type { IrqEvent } from '../events.ts';
import { TIME_ZERO, addNs, nsBetween } from '../time.ts';
import { History } from './history.ts';
import { Source } from './source.ts';

/** Up to this many irqs, a scan of them is quicker and smaller than a map. */
const MOST_SCANNED = 8;
/** Fewer than the history holds, and so few that the sum of their gaps is exact. */
const MOST_UNLEARNED = 256;

/**
 * A CPU's irqs and its history, kept in step.
 *
 * An irq's own state is rarely in the cache when a batch comes, and fetching it was most of the cost
 * of an interrupt. So an interrupt goes only into the history, and the irqs learn from there in
 * bulk: before anything reads them, or when enough have gathered.
 */
export class Sources {
  readonly #list: Source[] = [];
  /** Only for a CPU with many irqs. */
  #byIrq: Map<number, Source> | null = null;
  #history: History;
  /** The latest interrupts of the history that their irqs lack, and the time of the one before. */
  #unlearned = 0;
  #learnedAt = TIME_ZERO;

  constructor(list: Source[] = [], history = new History()) {
    for (const source of list) this.#add(source);
    this.#history = history;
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
    // Catching up visits every irq, so a CPU with many learns at once.
    if (known?.kind === kind && this.#byIrq === null && history.reaches(ts)) {
      if (this.#unlearned === MOST_UNLEARNED) this.#catchUp();
      if (this.#unlearned++ === 0) this.#learnedAt = history.lastAt;
    } else {
      this.#catchUp();
      source.record(ts, kind);
    }
    history.append(ts, source.slot);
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
    this.#list.forEach((source, slot) => (source.slot = slot));
    this.#history = this.#history.without(gone.slot);
    return true;
  }

  #catchUp(): void {
    if (this.#unlearned === 0) return;
    const [list, history, from] = [this.#list, this.#history, this.#learnedAt];
    const lastNs = list.map(({ lastAt }) => nsBetween(from, lastAt));
    for (let ago = this.#unlearned - 1, atNs = 0; ago >= 0; ago--) {
      const slot = history.slot(ago);
      atNs += history.gapNs(ago);
      list[slot]!.learn(atNs - lastNs[slot]!);
      lastNs[slot] = atNs;
    }
    list.forEach((source, slot) => {
      if (lastNs[slot] !== nsBetween(from, source.lastAt))
        source.lastAt = addNs(from, lastNs[slot]!);
    });
    this.#unlearned = 0;
  }

  #add(source: Source): Source {
    this.#list.push(source);
    if (this.#byIrq) this.#byIrq.set(source.irq, source);
    else if (this.size > MOST_SCANNED) this.#byIrq = new Map(this.#list.map((s) => [s.irq, s]));
    return source;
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
