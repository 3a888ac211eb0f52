/** How a heap orders its items, and where each remembers its place so that it can be removed. */
export interface HeapOrder<T> {
  isBefore(a: T, b: T): boolean;
  moved?(item: T, place: number): void;
}

/** A binary min-heap. Adding and removing take O(log n). */
export class Heap<T> {
  readonly #items: T[] = [];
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
    this.#items.push(item);
    this.#settle(item, this.#items.length - 1);
  }

  /** Removes the item at `place`, by default the first. */
  remove(place = 0): T | undefined {
    const item = this.#items[place];
    const last = this.#items.pop();
    if (last !== undefined && place < this.#items.length) this.#settle(last, place);
    return item;
  }

  /** The items in order, at O(log n) each, leaving the heap as it is. */
  *inOrder(): Generator<T, void> {
    const items = this.#items;
    const frontier = new Heap<number>({
      isBefore: (a, b) => this.#order.isBefore(items[a]!, items[b]!),
    });
    if (items.length > 0) frontier.add(0);
    for (let place = frontier.remove(); place !== undefined; place = frontier.remove()) {
      yield items[place]!;
      if (2 * place + 1 < items.length) frontier.add(2 * place + 1);
      if (2 * place + 2 < items.length) frontier.add(2 * place + 2);
    }
  }

  /** The first item that passes `test`, which everything after it must pass as well. */
  firstWhere(test: (item: T) => boolean, place = 0): T | undefined {
    const item = this.#items[place];
    if (item === undefined || test(item)) return item;
    const left = this.firstWhere(test, 2 * place + 1);
    const right = this.firstWhere(test, 2 * place + 2);
    if (left === undefined || right === undefined) return left ?? right;
    return this.#order.isBefore(right, left) ? right : left;
  }

  /** Moves `item` up or down from `place` to where it belongs. */
  #settle(item: T, place: number): void {
    const items = this.#items;
    const order = this.#order;
    while (place > 0) {
      const parent = (place - 1) >> 1;
      if (!order.isBefore(item, items[parent]!)) break;
      this.#put(items[parent]!, place);
      place = parent;
    }
    for (let child = 2 * place + 1; child < items.length; child = 2 * place + 1) {
      if (child + 1 < items.length && order.isBefore(items[child + 1]!, items[child]!)) child++;
      if (!order.isBefore(items[child]!, item)) break;
      this.#put(items[child]!, place);
      place = child;
    }
    this.#put(item, place);
  }

  #put(item: T, place: number): void {
    this.#items[place] = item;
    this.#order.moved?.(item, place);
  }
}
