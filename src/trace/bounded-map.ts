/** A map that makes room for a new key by forgetting its oldest one. */
export class BoundedMap<K, V> extends Map<K, V> {
  readonly #capacity: number;

  constructor(capacity: number, entries: Iterable<readonly [K, V]> = []) {
    super();
    this.#capacity = capacity;
    for (const [key, value] of entries) this.set(key, value);
  }

  override set(key: K, value: V): this {
    super.set(key, value);
    if (this.size > this.#capacity) this.delete(this.keys().next().value as K);
    return this;
  }
}
