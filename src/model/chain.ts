/** An item of a `Chain`. It is in at most one at a time. */
export interface Link<T> {
  older: T | null;
  newer: T | null;
}

/** A doubly linked list, in the order of adding. Any item can be removed in constant time. */
export class Chain<T extends Link<T>> {
  size = 0;
  oldest: T | null = null;
  newest: T | null = null;

  add(item: T): void {
    const { newest } = this;
    item.older = newest;
    if (newest === null) this.oldest = item;
    else newest.newer = item;
    this.newest = item;
    this.size++;
  }

  remove(item: T): void {
    const { older, newer } = item;
    if (older === null) this.oldest = newer;
    else older.newer = newer;
    if (newer === null) this.newest = older;
    else newer.older = older;
    item.older = item.newer = null;
    this.size--;
  }

  /** Oldest first. */
  *[Symbol.iterator](): Generator<T, void> {
    for (let item = this.oldest; item !== null; item = item.newer) yield item;
  }
}
