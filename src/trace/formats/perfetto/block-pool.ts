const BLOCK_BYTES = 4096;

/** Some bytes in a `BlockPool`. */
export interface Pooled {
  readonly blocks: number[];
  readonly length: number;
}

/**
 * Keeps bytes in one buffer of a fixed size. A buffer for each would be freed only by a full garbage
 * collection, long after its use, and the process would grow to several times what is kept.
 */
export class BlockPool {
  readonly #buffer: Uint8Array;
  readonly #free: number[];

  constructor(bytes: number) {
    this.#buffer = new Uint8Array(bytes);
    this.#free = Array.from({ length: bytes / BLOCK_BYTES }, (_, block) => block * BLOCK_BYTES);
  }

  hasRoomFor(length: number): boolean {
    return length <= this.#free.length * BLOCK_BYTES;
  }

  add(bytes: Uint8Array): Pooled {
    const blocks = this.#free.splice(-Math.ceil(bytes.length / BLOCK_BYTES));
    for (const [i, at] of blocks.entries()) {
      this.#buffer.set(bytes.subarray(i * BLOCK_BYTES, (i + 1) * BLOCK_BYTES), at);
    }
    return { blocks, length: bytes.length };
  }

  copyOf({ blocks, length }: Pooled): Uint8Array {
    const bytes = new Uint8Array(length);
    for (const [i, at] of blocks.entries()) {
      const size = Math.min(BLOCK_BYTES, length - i * BLOCK_BYTES);
      bytes.set(this.#buffer.subarray(at, at + size), i * BLOCK_BYTES);
    }
    return bytes;
  }

  remove({ blocks }: Pooled): void {
    this.#free.push(...blocks);
  }
}
