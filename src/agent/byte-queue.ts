/**
 * Bytes, first in and first out, in one ring of fixed size. A buffer for each batch would not bound
 * the memory, since a dropped one stays until V8 collects it. The ring is allocated when first
 * used, and only the pages that have been written are resident.
 */
export class ByteQueue {
  readonly capacity: number;
  #ring: Buffer | undefined;
  #start = 0;
  #length = 0;

  constructor(capacity: number) {
    this.capacity = capacity;
  }

  get length(): number {
    return this.#length;
  }

  /** There must be room for them. */
  push(bytes: Uint8Array): void {
    const ring = (this.#ring ??= Buffer.allocUnsafeSlow(this.capacity));
    const at = (this.#start + this.#length) % this.capacity;
    const beforeEnd = this.capacity - at;
    ring.set(bytes.subarray(0, beforeEnd), at);
    ring.set(bytes.subarray(beforeEnd));
    this.#length += bytes.length;
  }

  /** Moves the oldest bytes into `target`, as many as fill it. */
  shiftInto(target: Uint8Array): void {
    const beforeEnd = this.#ring?.copy(target, 0, this.#start) ?? 0;
    this.#ring?.copy(target, beforeEnd);
    this.drop(target.length);
  }

  drop(length: number): void {
    this.#length -= length;
    // Going back to the start keeps a short backlog on the same few pages.
    this.#start = this.#length === 0 ? 0 : (this.#start + length) % this.capacity;
  }
}
