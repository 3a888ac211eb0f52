/** How a heap orders its items. `moved` tells an item its index, by which it can be removed. */
export interface HeapOrder<T> {
  isBefore(a: T, b: T): boolean;
  moved?(item: T, index: number): void;
}

/** A heap gives memory back once it has lost half its items, and this many more. */
const SPARE_ITEMS = 16;

/** A binary min-heap. Adding and removing take O(log n). */
export class Heap<T> {
  #items: T[] = [];
  /** The most items that the present array has held. */
  #mostItems = 0;
  readonly #order: HeapOrder<T>;

  constructor(order: HeapOrder<T>) {
    this.#order = order;
  }

  get size(): number {
    return this.#items.length;
  }

  get first(): T | undefined {
    return this.#items[0];
  }

  /** In no particular order. */
  get items(): readonly T[] {
    return this.#items;
  }

  add(item: T): void {
    this.#mostItems = Math.max(this.#mostItems, this.#items.push(item));
    this.#settle(item, this.#items.length - 1);
  }

  /** Removes the item at `index`, by default the first. */
  remove(index = 0): T | undefined {
    const item = this.#items[index];
    const last = this.#items.pop();
    if (last !== undefined && index < this.#items.length) this.#settle(last, index);
    if (2 * this.#items.length + SPARE_ITEMS < this.#mostItems) this.#shrink();
    return item;
  }

  /** Call this when the first item has changed, and may belong further back. */
  settleFirst(): void {
    if (this.#items.length > 1) this.#settle(this.#items[0]!, 0);
  }

  /** Optimised code leaves an array its room when items are popped, and a copy has none to spare. */
  #shrink(): void {
    this.#items = this.#items.slice();
    this.#mostItems = this.#items.length;
  }

  /** Moves `item` up or down from `index` to where it belongs. */
  #settle(item: T, index: number): void {
    const items = this.#items;
    const order = this.#order;
    while (index > 0) {
      const parent = (index - 1) >> 1;
      if (!order.isBefore(item, items[parent]!)) break;
      this.#put(items[parent]!, index);
      index = parent;
    }
    for (let child = 2 * index + 1; child < items.length; child = 2 * index + 1) {
      if (child + 1 < items.length && order.isBefore(items[child + 1]!, items[child]!)) child++;
      if (!order.isBefore(items[child]!, item)) break;
      this.#put(items[child]!, index);
      index = child;
    }
    this.#put(item, index);
  }

  #put(item: T, index: number): void {
    this.#items[index] = item;
    this.#order.moved?.(item, index);
  }
}
