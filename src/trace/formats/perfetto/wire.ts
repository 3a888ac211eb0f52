/** Protobuf's wire format, with the checks and the exact 64-bit numbers that `pbf` leaves out. */
import { PbfReader } from 'pbf';
import type { Time } from '../../../model/time.ts';
import { timeOfHalves } from '../ring-buffer/uint64.ts';
import { damaged } from './limits.ts';

// The wire types, in the low three bits of a tag.
export const VARINT = 0;
export const FIXED_64 = 1;
export const BYTES = 2;
export const FIXED_32 = 5;

const MAX_TAG = 2 ** 32 - 1;

export const varintTag = (field: number): number => field * 8 + VARINT;
/** Of a string, a message or packed numbers. */
export const bytesTag = (field: number): number => field * 8 + BYTES;

/**
 * A place in some bytes. Methods that take `end`, the end of the message that is being read, throw
 * `TraceError` for what reaches beyond it.
 */
export class Wire extends PbfReader {
  /** The unsigned halves of what `readUint64` read last. */
  low = 0;
  high = 0;

  /** The next field's number and wire type, or 0 at the end. Its value must be read or skipped. */
  readTag(end: number): number {
    if (this.pos >= end) {
      if (this.pos > end) throw damaged('a field is longer than its message');
      return 0;
    }
    const tag = this.readNumber();
    if (tag < 8 || tag > MAX_TAG) throw damaged('a field has no valid number');
    return tag;
  }

  /** Reads a length, and returns where the value that follows it ends. */
  readEnd(end: number): number {
    const valueEnd = this.readNumber() + this.pos;
    if (valueEnd > end) throw damaged('a field is longer than its message');
    return valueEnd;
  }

  skipValue(tag: number, end: number): void {
    const type = tag & 7;
    if (type === BYTES) this.pos = this.readEnd(end);
    else if (type === VARINT || type === FIXED_64 || type === FIXED_32) this.skip(type);
    else throw damaged('a field has no valid type');
  }

  /** An unsigned number, exact up to 2^53. */
  readNumber(): number {
    try {
      return this.readVarint();
    } catch {
      throw damaged('a number has no end');
    }
  }

  /** Sets `low` and `high`. A negative `int32` or `int64` is in two's complement, in 64 bits. */
  readUint64(): void {
    const { buf } = this;
    let low = 0;
    let high = 0;
    let at = this.pos;
    for (let shift = 0; shift < 64 && at < buf.length; shift += 7) {
      const byte = buf[at++]!;
      const bits = byte & 0x7f;
      if (shift < 32) low |= bits << shift;
      if (shift === 28) high = bits >> 4;
      else if (shift > 32) high |= bits << (shift - 32);
      if (byte < 0x80) {
        this.pos = at;
        this.low = low >>> 0;
        this.high = high >>> 0;
        return;
      }
    }
    throw damaged('a number has no end');
  }

  readTime(): Time {
    this.readUint64();
    return timeOfHalves(this.high, this.low);
  }

  readText(end: number): string {
    const at = this.pos;
    this.readEnd(end);
    this.pos = at;
    return this.readString();
  }
}
