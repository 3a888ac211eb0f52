/** The order of all the timers of a host, across its queues. */
import { Heap, type HeapOrder } from '../heap.ts';
import { type Queue, type Slot, expiresFirst, slotsInOrder } from './queue.ts';
import type { Timer } from './timer.ts';

const BY_FIRST_TIMER: HeapOrder<Queue> = {
  isBefore: (a, b) => expiresFirst(a.slots[0]!, b.slots[0]!),
  moved: (queue, index) => (queue.indexInOrder = index),
};

/**
 * A heap of the queues that have timers. Queues change far more often than the order is asked for, so
 * one that changes leaves the heap, and is put back only at the next question.
 */
export class QueueOrder {
  readonly #unchanged = new Heap(BY_FIRST_TIMER);
  readonly #changed: Queue[] = [];

  get earliest(): Timer | undefined {
    return this.#settled().first?.first;
  }

  /** Call this before a queue changes. */
  willChange(queue: Queue): void {
    if (!queue.hasChanged) this.#setAside(queue);
  }

  /** Call this before a queue is thrown away. */
  drop(queue: Queue): void {
    const heap = this.#settled();
    if (queue.first) heap.remove(queue.indexInOrder);
  }

  slots(): Generator<Slot, void> {
    const queues = this.#settled().items;
    return slotsInOrder(queues.slice(0, 1), ({ indexInOrder }) =>
      queues.slice(2 * indexInOrder + 1, 2 * indexInOrder + 3),
    );
  }

  #setAside(queue: Queue): void {
    if (queue.first) this.#unchanged.remove(queue.indexInOrder);
    queue.hasChanged = true;
    this.#changed.push(queue);
  }

  #settled(): Heap<Queue> {
    for (let queue; (queue = this.#changed.pop());) {
      queue.hasChanged = false;
      if (queue.first) this.#unchanged.add(queue);
    }
    return this.#unchanged;
  }
}
