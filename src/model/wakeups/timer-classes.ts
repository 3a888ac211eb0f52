/**
 * Keeps a value for each of the classes of timer that expired last. A class is a CPU, a name, and a timeout
 * to within a factor of two.
 */
import { ownCopy } from '../names.ts';
import { NS_PER_MS } from '../time.ts';
import { MAX_OFFSPRING_CLASSES } from './constants.ts';

interface Entry<Value> {
  readonly slot: number;
  readonly statsKey: string;
  readonly value: Value;
  /** The next with the same slot, and another name. */
  inSlot: Entry<Value> | null;
  /** Its neighbours in the order of use. */
  older: Entry<Value> | null;
  newer: Entry<Value> | null;
}

/** A key is the CPU, the range of the timeout and the name, with colons between. The last used is last. */
export type SavedClasses<Value> = [key: string, Value][];

/** `Math.clz32` gives this many ranges. */
const RANGES = 33;

export class TimerClasses<Value> {
  /** A slot stands for a CPU and a range, so that no key has to be put together for each expiry. */
  readonly #bySlot = new Map<number, Entry<Value>>();
  #oldest: Entry<Value> | null = null;
  #newest: Entry<Value> | null = null;
  #size = 0;

  constructor(saved: SavedClasses<Value> = []) {
    for (const [key, value] of saved) {
      const [cpu, range] = key.split(':', 2);
      this.#add(Number(cpu) * RANGES + Number(range), ownCopy(statsKeyIn(key)), value);
    }
  }

  get size(): number {
    return this.#size;
  }

  /** The values are not copied. */
  save(): SavedClasses<Value> {
    return this.#entries().map(({ slot, statsKey, value }) => {
      return [`${Math.floor(slot / RANGES)}:${slot % RANGES}:${statsKey}`, value];
    });
  }

  /** The last used is last. */
  values(): Value[] {
    return this.#entries().map(({ value }) => value);
  }

  find(cpu: number, statsKey: string, timeoutNs: number): Value | undefined {
    return this.#find(slotOf(cpu, timeoutNs), statsKey)?.value;
  }

  /** As `find`, and the class becomes the last used. */
  use(cpu: number, statsKey: string, timeoutNs: number): Value | undefined {
    const entry = this.#find(slotOf(cpu, timeoutNs), statsKey);
    if (entry?.newer) {
      this.#unlink(entry);
      this.#append(entry);
    }
    return entry?.value;
  }

  /** A new class takes the place of the one that was used longest ago, if there is no room. */
  add(cpu: number, statsKey: string, timeoutNs: number, value: Value): Value {
    if (this.#size === MAX_OFFSPRING_CLASSES) this.#remove(this.#oldest!);
    this.#add(slotOf(cpu, timeoutNs), statsKey, value);
    return value;
  }

  #entries(): Entry<Value>[] {
    const entries: Entry<Value>[] = [];
    for (let entry = this.#oldest; entry; entry = entry.newer) entries.push(entry);
    return entries;
  }

  #find(slot: number, statsKey: string): Entry<Value> | null {
    let entry = this.#bySlot.get(slot) ?? null;
    while (entry && entry.statsKey !== statsKey) entry = entry.inSlot;
    return entry;
  }

  #add(slot: number, statsKey: string, value: Value): void {
    const inSlot = this.#bySlot.get(slot) ?? null;
    const entry = { slot, statsKey, value, inSlot, older: null, newer: null };
    this.#bySlot.set(slot, entry);
    this.#append(entry);
    this.#size++;
  }

  #remove(entry: Entry<Value>): void {
    const { slot, inSlot } = entry;
    let before = this.#bySlot.get(slot)!;
    if (before !== entry) {
      while (before.inSlot !== entry) before = before.inSlot!;
      before.inSlot = inSlot;
    } else if (inSlot) this.#bySlot.set(slot, inSlot);
    else this.#bySlot.delete(slot);
    this.#unlink(entry);
    this.#size--;
  }

  #unlink({ older, newer }: Entry<Value>): void {
    if (older) older.newer = newer;
    else this.#oldest = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
  }

  #append(entry: Entry<Value>): void {
    entry.older = this.#newest;
    entry.newer = null;
    if (this.#newest) this.#newest.newer = entry;
    else this.#oldest = entry;
    this.#newest = entry;
  }
}

/** The ranges of timeout begin at 7, 14, 28 ms and so on, which keeps most round numbers off their edges. */
function slotOf(cpu: number, timeoutNs: number): number {
  return cpu * RANGES + Math.clz32(timeoutNs / (7 * NS_PER_MS));
}

/** The name in the key of a class. */
export function statsKeyIn(classKey: string): string {
  return classKey.replace(/^\d+:\d+:/, '');
}
