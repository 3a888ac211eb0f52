/**
 * Keeps a value for each of the classes of timer that expired last. A class is a CPU, a name, and a timeout
 * to within a factor of two.
 */
import { Chain, type Link } from '../chain.ts';
import { ownCopy } from '../names.ts';
import { NS_PER_MS } from '../time.ts';
import { MAX_OFFSPRING_CLASSES } from './constants.ts';

interface Entry<Value> extends Link<Entry<Value>> {
  readonly slot: number;
  readonly statsKey: string;
  readonly value: Value;
  /** The next with the same slot, and another name. */
  inSlot: Entry<Value> | null;
}

/** A key is the CPU, the range of the timeout and the name, with colons between. The last used is last. */
export type SavedClasses<Value> = [key: string, Value][];

/** `Math.clz32` gives this many ranges. */
const RANGES = 33;

export class TimerClasses<Value> {
  /** A slot stands for a CPU and a range, so that no key has to be put together for each expiry. */
  readonly #bySlot = new Map<number, Entry<Value>>();
  readonly #byUse = new Chain<Entry<Value>>();

  constructor(saved: SavedClasses<Value> = []) {
    for (const [key, value] of saved) {
      const [cpu, range] = key.split(':', 2);
      this.#add(Number(cpu) * RANGES + Number(range), ownCopy(statsKeyIn(key)), value);
    }
  }

  get size(): number {
    return this.#byUse.size;
  }

  /** The values are not copied. */
  save(): SavedClasses<Value> {
    return Array.from(this.#byUse, ({ slot, statsKey, value }) => {
      return [`${Math.floor(slot / RANGES)}:${slot % RANGES}:${statsKey}`, value];
    });
  }

  /** The last used is last. */
  values(): Value[] {
    return Array.from(this.#byUse, ({ value }) => value);
  }

  find(cpu: number, statsKey: string, timeoutNs: number): Value | undefined {
    return this.#find(slotOf(cpu, timeoutNs), statsKey)?.value;
  }

  /** As `find`, and the class becomes the last used. */
  use(cpu: number, statsKey: string, timeoutNs: number): Value | undefined {
    const entry = this.#find(slotOf(cpu, timeoutNs), statsKey);
    if (entry?.newer) {
      this.#byUse.remove(entry);
      this.#byUse.add(entry);
    }
    return entry?.value;
  }

  /** A new class takes the place of the one that was used longest ago, if there is no room. */
  add(cpu: number, statsKey: string, timeoutNs: number, value: Value): Value {
    if (this.size === MAX_OFFSPRING_CLASSES) this.#remove(this.#byUse.oldest!);
    this.#add(slotOf(cpu, timeoutNs), statsKey, value);
    return value;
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
    this.#byUse.add(entry);
  }

  #remove(entry: Entry<Value>): void {
    const { slot, inSlot } = entry;
    let before = this.#bySlot.get(slot)!;
    if (before !== entry) {
      while (before.inSlot !== entry) before = before.inSlot!;
      before.inSlot = inSlot;
    } else if (inSlot) this.#bySlot.set(slot, inSlot);
    else this.#bySlot.delete(slot);
    this.#byUse.remove(entry);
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
