const SLOT_BITS = 13;

/**
 * The words for the addresses that a trace repeats. An address replaces the one that has its slot, so
 * `wordOf` must always give the same word for it. A `Map` would box each address, as a key.
 */
export class AddressCache {
  readonly #wordOf: (high: number, low: number) => string;
  /** The two halves of each slot's address. */
  readonly #addresses = new Uint32Array(2 * 2 ** SLOT_BITS);
  readonly #words = new Array<string | undefined>(2 ** SLOT_BITS).fill(undefined);

  constructor(wordOf: (high: number, low: number) => string) {
    this.#wordOf = wordOf;
  }

  get(high: number, low: number): string {
    const addresses = this.#addresses;
    const slot = Math.imul(low ^ high, 0x9e3779b1) >>> (32 - SLOT_BITS);
    const known = this.#words[slot];
    if (known !== undefined && addresses[2 * slot] === low && addresses[2 * slot + 1] === high)
      return known;
    addresses[2 * slot] = low;
    addresses[2 * slot + 1] = high;
    return (this.#words[slot] = this.#wordOf(high, low));
  }
}
