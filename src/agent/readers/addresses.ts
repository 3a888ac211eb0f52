import { AddressCache } from '../../trace/formats/ring-buffer/address-cache.ts';
import type { KernelNames } from '../../trace/formats/ring-buffer/binary-record.ts';
import { interned } from '../../trace/formats/ring-buffer/interned.ts';
import { low53 } from '../../trace/formats/ring-buffer/uint64.ts';
import { readInto } from '../files.ts';
import { KeyedHash } from '../keyed-hash.ts';

/** A cache that reaches its size is emptied. Its entries come out the same when made again. */
const MAX_CACHED = { ids: 65_536, names: 4096 };
/** In characters of base64. That is 48 bits, so that the timers of a host seldom share an id. */
const ID_LENGTH = 8;
// A line of the symbol table is the address, the type and the name: `ffffffff81000000 T _stext`.
const ADDRESS_DIGITS = 16;
const NAME_COLUMN = ADDRESS_DIGITS + 3;
const MAX_LINE_BYTES = 600;
/** Room for over 500,000 symbols. A function past the end of a longer table has no name. */
const MAX_TABLE_BYTES = 32 * 2 ** 20;

/**
 * Replaces kernel addresses, which would help an attacker if they left the machine. A function's
 * becomes its name. Any other becomes a hash, under a key that lasts only as long as the process.
 */
export class KernelAddresses implements KernelNames {
  readonly #path: string;
  readonly #hashes = new KeyedHash();
  readonly #ids = new Map<number, string>();
  readonly #names = new Map<number, string>();
  /** These are quicker to ask than the maps, but forget an address when another takes its slot. */
  readonly #recentIds = new AddressCache((high, low) => this.#idAt(high, low));
  readonly #recentNames = new AddressCache((high, low) => this.#functionAt(high, low));
  /** The text of the table. It is not indexed, since only a few dozen of its 100,000 symbols are ever asked for. */
  #symbols: Buffer;
  /** Every reading of the table goes here. Only the pages that it fills are resident. */
  readonly #room = Buffer.allocUnsafeSlow(MAX_TABLE_BYTES);

  /** `path` is that of `/proc/kallsyms`. */
  constructor(path: string) {
    this.#path = path;
    this.#symbols = readInto(path, this.#room);
  }

  /** False if the table is unreadable, or if the kernel shows every address in it as zero. */
  get hasSymbols(): boolean {
    const at = this.#symbols.indexOf(' T _stext\n');
    return /[1-9a-f]/.test(this.#symbols.toString('latin1', at - ADDRESS_DIGITS, at));
  }

  idAt(high: number, low: number): string {
    return this.#recentIds.get(high, low);
  }

  functionAt(high: number, low: number): string {
    return this.#recentNames.get(high, low);
  }

  #idAt(high: number, low: number): string {
    const address = low53(high, low);
    return this.#ids.get(address) ?? cache(this.#ids, MAX_CACHED.ids, address, this.#hash(address));
  }

  #functionAt(high: number, low: number): string {
    const address = low53(high, low);
    return (
      this.#names.get(address) ??
      cache(
        this.#names,
        MAX_CACHED.names,
        address,
        this.#lookUp((BigInt(high) << 32n) + BigInt(low)),
      )
    );
  }

  #hash(address: number): string {
    return this.#hashes.of(address).toString('base64url', 0, (ID_LENGTH * 6) / 8);
  }

  #lookUp(address: bigint): string {
    const lineStart = `${address.toString(16).padStart(ADDRESS_DIGITS, '0')} `;
    // An unknown address may belong to a module that was loaded after the table was read.
    if (!this.#symbols.includes(lineStart)) this.#symbols = readInto(this.#path, this.#room);
    const at = this.#symbols.indexOf(lineStart);
    if (at < 0) return '';
    const rest = this.#symbols.toString('latin1', at + NAME_COLUMN, at + MAX_LINE_BYTES);
    return interned(/^\S*/.exec(rest)?.[0] ?? '');
  }
}

function cache(words: Map<number, string>, max: number, address: number, word: string): string {
  if (words.size === max) words.clear();
  words.set(address, word);
  return word;
}
