/**
 * Long work that can be paused, so that the service can answer for other hosts in between.
 *
 * Such work is a generator, and each bare `yield` is a point at which it may pause. The caller decides
 * whether it does: `atOnce` never pauses, and the service does every few milliseconds. The result is
 * the same either way, as long as nothing else touches the host meanwhile. So paused work must keep
 * nothing in a buffer that all hosts share.
 */
export type Sliced<Result> = Generator<void, Result, void>;

export function atOnce<Result>(work: Sliced<Result>): Result {
  for (;;) {
    const { done, value } = work.next();
    if (done) return value;
  }
}

/** As `Array.from(items, map)`, and may pause after each item. */
export function* mapSliced<Item, Result>(
  items: Iterable<Item>,
  map: (item: Item, index: number) => Result,
): Sliced<Result[]> {
  const results: Result[] = [];
  for (const item of items) {
    results.push(map(item, results.length));
    yield;
  }
  return results;
}
