/** Changes to short lists, in place. `splice` and `shift` cost several times as much. */

export function removeAt(list: unknown[], index: number): void {
  for (let i = index + 1; i < list.length; i++) list[i - 1] = list[i];
  list.pop();
}

/** Takes out the item at `index`, and puts `item` at the end. */
export function replaceAtEnd<Item>(list: Item[], index: number, item: Item): void {
  const last = list.length - 1;
  for (let i = index; i < last; i++) list[i] = list[i + 1]!;
  list[last] = item;
}

/** A copy of a ring whose oldest item is at the index `oldest`. */
export function oldestFirst<Item>(ring: readonly Item[], oldest: number): Item[] {
  return ring.slice(oldest).concat(ring.slice(0, oldest));
}
