import { AddressCache } from '../ring-buffer/address-cache.ts';
import type { KernelNames } from '../ring-buffer/binary-record.ts';
import { latin1At } from '../ring-buffer/characters.ts';
import { low53 } from '../ring-buffer/uint64.ts';
import type { Tables } from './header.ts';
import { SymbolTable } from './symbol-table.ts';

/** The kernel saves the names of 32,768 tasks at most, and has fewer strings still. */
const MAX_TABLE_LINES = 65_536;
const MAX_LINE_BYTES = 300;
const LINE_FEED = 10;
const STRING_LINE = /^0x([\da-f]{1,16}) : "(.*)"$/;
const TASK_LINE = /^(\d{1,10}) (.*)$/s;

/** Names addresses and pids from a file's own tables, as `trace-cmd report` does. */
export class SavedNames implements KernelNames {
  /** Some function's address has had no symbol. */
  lacksSymbol = false;
  readonly #tables: Tables;
  readonly #ids = new AddressCache(hexOf);
  readonly #functions = new AddressCache((high, low) => this.#lookUp(high, low));
  // Each table is parsed when it is first needed.
  #symbols: SymbolTable | undefined;
  #strings: Map<number, string> | undefined;
  #tasks: Map<number, string> | undefined;

  constructor(tables: Tables) {
    this.#tables = tables;
  }

  idAt(high: number, low: number): string {
    return this.#ids.get(high, low);
  }

  functionAt(high: number, low: number): string {
    return this.#functions.get(high, low);
  }

  stringAt(high: number, low: number): string | undefined {
    this.#strings ??= parseTable(this.#tables.strings, STRING_LINE, (digits) =>
      Number(BigInt.asUintN(53, BigInt(`0x${digits}`))),
    );
    return this.#strings.get(low53(high, low));
  }

  taskOf(pid: number): string | undefined {
    return (this.#tasks ??= parseTable(this.#tables.tasks, TASK_LINE, Number)).get(pid);
  }

  /** A function with no symbol goes by its address. */
  #lookUp(high: number, low: number): string {
    const address = low53(high, low);
    const name = (this.#symbols ??= new SymbolTable(this.#tables.symbols)).nameAt(address);
    if (name === undefined && address !== 0) this.lacksSymbol = true;
    return name ?? hexOf(high, low);
  }
}

/** `line` matches a key and its value. */
function parseTable(table: Uint8Array, line: RegExp, keyOf: (digits: string) => number) {
  const values = new Map<number, string>();
  for (let at = 0, lines = 0; at < table.length && lines < MAX_TABLE_LINES; lines++) {
    const found = table.indexOf(LINE_FEED, at);
    const end = found < 0 ? table.length : found;
    const [, key, value] = line.exec(latin1At(table, at, Math.min(end - at, MAX_LINE_BYTES))) ?? [];
    if (key !== undefined) values.set(keyOf(key), value!);
    at = end + 1;
  }
  return values;
}

function hexOf(high: number, low: number): string {
  const digits = low.toString(16);
  return `0x${high === 0 ? digits : high.toString(16) + digits.padStart(8, '0')}`;
}
