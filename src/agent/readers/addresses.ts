import { createHmac, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { readLow53 } from '../binary/uint64.ts';

const MAX_REMEMBERED = 65_536;
/** 48 bits, so that the timers of a host seldom share an id. */
const ID_LENGTH = 8;
/** A line of the symbol table starts with 16 digits, and the symbol's type between spaces. */
const ADDRESS_DIGITS = 16;
const NAME_COLUMN = ADDRESS_DIGITS + 3;
const MAX_LINE_BYTES = 600;

/** Turns kernel addresses, which would help an attacker if they left the machine, into words. */
export class KernelAddresses {
  readonly #path: string;
  readonly #key = randomBytes(32);
  readonly #ids = new Map<number, string>();
  readonly #names = new Map<number, string>();
  /** Searched as it is, since only a few dozen of its 100,000 symbols are ever asked for. */
  #symbols: Buffer;

  /** `path` is that of `/proc/kallsyms`. */
  constructor(path: string) {
    this.#path = path;
    this.#symbols = readSymbols(path);
  }

  /** The kernel may hide its symbols, by showing every address as zero. */
  get hasSymbols(): boolean {
    const at = this.#symbols.indexOf(' T _stext\n');
    return /[1-9a-f]/.test(this.#symbols.toString('latin1', at - ADDRESS_DIGITS, at));
  }

  /** An id for the object at this address. */
  idAt(view: DataView, at: number): string {
    const address = readLow53(view, at);
    return this.#ids.get(address) ?? remember(this.#ids, address, this.#hash(address));
  }

  /** The name of the function at this address, or nothing. */
  functionAt(view: DataView, at: number): string {
    const address = readLow53(view, at);
    return (
      this.#names.get(address) ??
      remember(this.#names, address, this.#lookUp(view.getBigUint64(at, true)))
    );
  }

  #hash(address: number): string {
    const hash = createHmac('sha256', this.#key).update(String(address));
    return hash.digest().toString('base64url', 0, (ID_LENGTH * 6) / 8);
  }

  #lookUp(address: bigint): string {
    const lineStart = `${address.toString(16).padStart(ADDRESS_DIGITS, '0')} `;
    // It may belong to a module that was loaded since.
    if (!this.#symbols.includes(lineStart)) this.#symbols = readSymbols(this.#path);
    const at = this.#symbols.indexOf(lineStart);
    if (at < 0) return '';
    const rest = this.#symbols.toString('latin1', at + NAME_COLUMN, at + MAX_LINE_BYTES);
    return /^\S*/.exec(rest)?.[0] ?? '';
  }
}

function readSymbols(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch {
    return Buffer.alloc(0);
  }
}

function remember(words: Map<number, string>, address: number, word: string): string {
  if (words.size === MAX_REMEMBERED) words.clear();
  words.set(address, word);
  return word;
}
