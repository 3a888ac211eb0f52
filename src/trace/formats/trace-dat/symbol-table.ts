import { HOST_LIMITS } from '../../../model/limits.ts';
import { ownCopy } from '../../../model/names.ts';
import { latin1At } from '../ring-buffer/characters.ts';
import { low53 } from '../ring-buffer/uint64.ts';

/** A kernel with all its modules has about 300,000. Any more than this are left out. */
const MAX_SYMBOLS = 2 ** 21;
/** The shortest line, that of a 32-bit kernel, is like `c0008000 T a`. */
const MIN_LINE_BYTES = 13;
/** What lies between an address and its name: a space, the symbol's type and a space. */
const TYPE_BYTES = 3;
/**
 * A callback's address is its symbol's, give or take a mode bit or a local entry point. One that is
 * further past the nearest symbol has none of its own.
 */
const MAX_OFFSET = 64;
const LINE_FEED = 10;

/** By a byte, the hexadecimal digit that it is, or -1. */
const DIGITS = Int8Array.from({ length: 256 }, (_, byte) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(byte)),
);

/** Looks addresses up in the text of `/proc/kallsyms`, whose lines are like `ffffffff81000000 T _stext`. */
export class SymbolTable {
  readonly #text: Uint8Array;
  /** For each symbol, the low 53 bits of its address, and where in the text its name starts. */
  readonly #addresses: Float64Array;
  readonly #namesAt: Uint32Array;
  /** The symbols by address. The text has those of modules in no order. */
  readonly #order: Uint32Array;

  constructor(text: Uint8Array) {
    const most = Math.min(MAX_SYMBOLS, Math.ceil(text.length / MIN_LINE_BYTES));
    const addresses = new Float64Array(most);
    this.#text = text;
    this.#addresses = addresses;
    this.#namesAt = new Uint32Array(most);
    let count = 0;
    for (let at = 0; at < text.length && count < most; at++) {
      let high = 0;
      let low = 0;
      for (let digit; (digit = DIGITS[text[at] ?? 0]!) >= 0; at++) {
        high = (high << 4) | (low >>> 28);
        low = (low << 4) | digit;
      }
      // Where addresses are hidden from the user who recorded, all are 0.
      if (high !== 0 || low !== 0) {
        addresses[count] = low53(high, low >>> 0);
        this.#namesAt[count++] = at + TYPE_BYTES;
      }
      while (at < text.length && text[at] !== LINE_FEED) at++;
    }
    // Of several names for one address, the first in the text is put last, where a search ends.
    this.#order = new Uint32Array(count)
      .map((_, i) => i)
      .sort((a, b) => addresses[a]! - addresses[b]! || b - a);
  }

  /** `address` is the low 53 bits. */
  nameAt(address: number): string | undefined {
    const order = this.#order;
    let [from, to] = [0, order.length];
    while (from < to) {
      const middle = (from + to) >>> 1;
      if (this.#addresses[order[middle]!]! <= address) from = middle + 1;
      else to = middle;
    }
    const symbol = order[from - 1];
    if (symbol === undefined || address - this.#addresses[symbol]! > MAX_OFFSET) return undefined;
    const rest = latin1At(this.#text, this.#namesAt[symbol]!, HOST_LIMITS.nameLength);
    const name = /^\S+/.exec(rest)?.[0];
    return name && ownCopy(name);
  }
}
