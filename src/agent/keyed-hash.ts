import { createCipheriv, randomBytes } from 'node:crypto';

const BLOCK_BYTES = 16;

/**
 * Hashes numbers under a key that lasts only as long as the process. A number fits in one block of AES,
 * whose output is as unpredictable as an HMAC's, and which needs no new object for each.
 */
export class KeyedHash {
  readonly #cipher = createCipheriv('aes-256-ecb', randomBytes(32), null);
  readonly #block = Buffer.alloc(BLOCK_BYTES);

  of(value: number): Buffer {
    this.#block.writeDoubleLE(value);
    return this.#cipher.update(this.#block);
  }
}
