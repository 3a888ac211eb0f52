/** One CPU's timers of one kind, by expiry. */
import type { Link } from '../chain.ts';
import { Heap } from '../heap.ts';
import { type Time, compareTimes } from '../time.ts';
import type { Timer } from './timer.ts';

/** The place of one id among a host's timers. It outlasts its timer, as most ids are soon armed again. */
export interface Slot extends Link<Slot> {
  readonly id: string;
  /** Both are null while the id is not pending. */
  timer: Timer | null;
  queue: Queue | null;
  index: number;
  /** Whether it is among the slots that are kept while they are vacant. */
  isKept: boolean;
  /** The expiry in two small integers, so that ordering many timers follows no pointers. */
  s: number;
  ns: number;
}

export function newSlot(id: string): Slot {
  return {
    id,
    timer: null,
    queue: null,
    index: 0,
    isKept: false,
    s: 0,
    ns: 0,
    older: null,
    newer: null,
  };
}

/** In their slots, all expiries from this second on look alike. */
const LAST_S = 0x7fff_ffff;
/** A queue gives memory back once it has lost half its timers, and this many more. */
const SPARE_SLOTS = 16;

/** Ties go by id, so that the order does not depend on how a queue was filled. */
export function expiresFirst(a: Slot, b: Slot): boolean {
  return (a.s - b.s || a.ns - b.ns || tieBetween(a, b)) < 0;
}

function tieBetween(a: Slot, b: Slot): number {
  const order = a.s === LAST_S ? compareTimes(a.timer!.expires, b.timer!.expires) : 0;
  return order || (a.id < b.id ? -1 : 1);
}

/**
 * A binary min-heap of slots. It is not a `Heap`, whose calls to its order V8 cannot inline, since
 * nearly every timer event changes one of these.
 */
export class Queue {
  /** Queues point to a base and not at the CPU, so that hotplug can move them all at once. */
  readonly base: { readonly cpu: number };
  /** These two belong to `QueueOrder`. */
  hasChanged = false;
  indexInOrder = 0;
  #slots: Slot[] = [];
  /** The most slots that the present array has held. */
  #mostSlots = 0;

  constructor(base: { readonly cpu: number }) {
    this.base = base;
  }

  /** The first is the earliest, and the children of the one at `i` are at `2i + 1` and `2i + 2`. */
  get slots(): readonly Slot[] {
    return this.#slots;
  }

  get first(): Timer | undefined {
    return this.#slots.length === 0 ? undefined : this.#slots[0]!.timer!;
  }

  add(slot: Slot, timer: Timer): void {
    const { s, ns } = timer.expires;
    slot.s = s < LAST_S ? s | 0 : LAST_S;
    slot.ns = s < LAST_S ? ns : 0;
    slot.timer = timer;
    slot.queue = this;
    const size = this.#slots.push(slot);
    if (size > this.#mostSlots) this.#mostSlots = size;
    if (size === 1) slot.index = 0;
    else this.#rise(slot, size - 1);
  }

  remove(slot: Slot): void {
    const last = this.#slots.pop()!;
    if (last !== slot) this.#sink(last, slot.index);
    slot.timer = slot.queue = null;
    if (2 * this.#slots.length + SPARE_SLOTS < this.#mostSlots) this.#shrink();
  }

  /** The first slot whose expiry passes `test`, which every later one must pass as well. */
  firstWhere(test: (expires: Time) => boolean, index = 0): Slot | undefined {
    const slot = this.#slots[index];
    if (slot === undefined || test(slot.timer!.expires)) return slot;
    const left = this.firstWhere(test, 2 * index + 1);
    const right = this.firstWhere(test, 2 * index + 2);
    if (left === undefined || right === undefined) return left ?? right;
    return expiresFirst(right, left) ? right : left;
  }

  /** Optimised code leaves an array its room when items are popped, and a copy has none to spare. */
  #shrink(): void {
    this.#slots = this.#slots.slice();
    this.#mostSlots = this.#slots.length;
  }

  /** Puts `slot` at `index`, or as far above it as it belongs. */
  #rise(slot: Slot, index: number): void {
    const slots = this.#slots;
    while (index > 0) {
      const above = (index - 1) >> 1;
      const parent = slots[above]!;
      if (!expiresFirst(slot, parent)) break;
      slots[index] = parent;
      parent.index = index;
      index = above;
    }
    slots[index] = slot;
    slot.index = index;
  }

  /** Fills a hole with `last`. That is seldom early, so the hole first moves all the way down. */
  #sink(last: Slot, hole: number): void {
    const slots = this.#slots;
    const { length } = slots;
    for (let below = 2 * hole + 1; below < length; below = 2 * hole + 1) {
      if (below + 1 < length && expiresFirst(slots[below + 1]!, slots[below]!)) below++;
      const child = slots[below]!;
      slots[hole] = child;
      child.index = hole;
      hole = below;
    }
    this.#rise(last, hole);
  }
}

const BY_EXPIRY = { isBefore: expiresFirst };

/**
 * The slots of some queues, earliest first, at O(log n) for each that is taken. Once it has taken the
 * first slot of a queue, it asks `queuesAfter` for more queues, none of which may begin earlier.
 */
export function* slotsInOrder(
  queues: readonly (Queue | undefined)[],
  queuesAfter?: (queue: Queue) => readonly Queue[],
): Generator<Slot, void> {
  const frontier = new Heap<Slot>(BY_EXPIRY);
  for (const queue of queues) if (queue?.first) frontier.add(queue.slots[0]!);
  for (let slot = frontier.remove(); slot !== undefined; slot = frontier.remove()) {
    yield slot;
    const queue = slot.queue!;
    const { slots } = queue;
    const below = 2 * slot.index + 1;
    if (below < slots.length) frontier.add(slots[below]!);
    if (below + 1 < slots.length) frontier.add(slots[below + 1]!);
    if (slot.index > 0 || !queuesAfter) continue;
    for (const next of queuesAfter(queue)) frontier.add(next.slots[0]!);
  }
}
