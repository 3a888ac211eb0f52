import { NS_PER_S, newTime, type Time } from '../../model/time.ts';
import { Problem } from '../problems.ts';
import { ABSENT, TIME_CODE, unzigzag } from './format.ts';

/** A code is below 2^53, and takes at most 8 bytes. */
const MAX_SCALE = 2 ** 49;

export function damaged(how: string): Problem {
  return new Problem('invalid_binary', `The binary batch ${how}. Send it whole, or send JSON.`);
}

/** Reads codes from a part of a body. A column that the batch leaves out gives `ABSENT` for ever. */
export class ColumnReader {
  /** The last time that was read. It may be outside the clock's range. */
  s = 0;
  ns = 0;
  readonly #bytes: Uint8Array;
  readonly #start: number;
  readonly #end: number;
  /** For errors. It is null if the column is left out. */
  readonly #name: string | null;
  #at: number;

  constructor(bytes: Uint8Array, start: number, end: number, name: string | null) {
    this.#bytes = bytes;
    this.#start = this.#at = start;
    this.#end = end;
    this.#name = name;
  }

  get isLeftOut(): boolean {
    return this.#name === null;
  }

  get bytesLeft(): number {
    return this.#end - this.#at;
  }

  /** Another reader of the same column, from its start. */
  again(): ColumnReader {
    return new ColumnReader(this.#bytes, this.#start, this.#end, this.#name);
  }

  code(): number {
    if (this.#at >= this.#end) return this.#pastEnd();
    const byte = this.#bytes[this.#at++]!;
    return byte < 0x80 ? byte : this.#longCode(byte);
  }

  /** Reads the code of a time. Unless that is `ABSENT` or null, `s` and `ns` then hold the time. */
  timeCode(): number {
    const code = this.code();
    if (code < TIME_CODE.firstStep) {
      if (code === TIME_CODE.whole) this.#readWholeTime();
      return code;
    }
    const ns = this.ns + unzigzag(code - TIME_CODE.firstStep);
    if (ns >= 0 && ns < NS_PER_S) this.ns = ns | 0;
    else this.#carry(ns);
    return code;
  }

  time(): Time | null | undefined {
    const code = this.timeCode();
    if (code > TIME_CODE.null) return newTime(this.s, this.ns);
    return code === ABSENT ? undefined : null;
  }

  whole(): number | undefined {
    const code = this.code();
    return code === ABSENT ? undefined : code - 1;
  }

  signed(): number | undefined {
    const code = this.code();
    return code === ABSENT ? undefined : unzigzag(code - 1);
  }

  /** Reads a number of bytes, passes over that many, and gives the place where they start and end. */
  sized(name: string): [start: number, end: number] {
    const length = this.code();
    if (length > this.bytesLeft) throw damaged(`is cut short in ${name}`);
    return [this.#at, (this.#at += length)];
  }

  checkEnded(): void {
    if (this.bytesLeft > 0) throw damaged(`has more values than events in ${this.#name}`);
  }

  #carry(ns: number): void {
    const carriedS = Math.floor(ns / NS_PER_S);
    this.s += carriedS;
    this.ns = (ns - carriedS * NS_PER_S) | 0;
  }

  #readWholeTime(): void {
    this.s = this.code();
    const ns = this.code();
    if (ns >= NS_PER_S) throw damaged(`has ${ns} nanoseconds past a second in ${this.#name}`);
    this.ns = ns | 0;
  }

  /** Up to four bytes fit a small integer, which V8 neither boxes nor converts. */
  #longCode(firstByte: number): number {
    let code = firstByte & 0x7f;
    for (let shift = 7; shift < 28 && this.#at < this.#end; shift += 7) {
      const byte = this.#bytes[this.#at++]!;
      code |= (byte & 0x7f) << shift;
      if (byte < 0x80) return code;
    }
    return this.#largeCode(code);
  }

  #largeCode(low28Bits: number): number {
    let code = low28Bits;
    for (let scale = 2 ** 28; scale <= MAX_SCALE; scale *= 0x80) {
      if (this.#at >= this.#end) return this.#pastEnd();
      const byte = this.#bytes[this.#at++]!;
      code += (byte & 0x7f) * scale;
      if (code > Number.MAX_SAFE_INTEGER) break;
      if (byte < 0x80) return code < 2 ** 31 ? code | 0 : code;
    }
    throw damaged(`has a number of more than 53 bits in ${this.#name}`);
  }

  #pastEnd(): number {
    if (this.#name === null) return ABSENT;
    throw damaged(`is cut short in ${this.#name}`);
  }
}
