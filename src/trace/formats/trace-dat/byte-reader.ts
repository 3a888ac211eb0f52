import { CutShortError, TraceError } from '../../errors.ts';
import { bytesInMemory, type FileBytes } from '../../input/file-bytes.ts';
import { latin1At } from '../ring-buffer/characters.ts';
import { highHalf, lowHalf } from '../ring-buffer/uint64.ts';
import { DAT_LIMITS } from './limits.ts';

/** `why` is a clause. */
export function damaged(why: string): TraceError {
  return new TraceError(`The trace.dat is damaged: ${why}. Copy or record it again.`);
}

/**
 * Reads values one after another, from the file or from a part of it that is in memory. Reading
 * past the end of the file throws `CutShortError`, and past the end of a part `TraceError`.
 */
export class ByteReader {
  at: number;
  readonly littleEndian: boolean;
  readonly #bytes: FileBytes;
  /** What messages call the part. Undefined for the file. */
  readonly #part: string | undefined;

  constructor(bytes: FileBytes, littleEndian: boolean, at = 0, part?: string) {
    this.at = at;
    this.littleEndian = littleEndian;
    this.#bytes = bytes;
    this.#part = part;
  }

  get totalBytes(): number {
    return this.#bytes.size;
  }

  get leftBytes(): number {
    return this.#bytes.size - this.at;
  }

  /** Another reader of the same bytes. */
  from(at: number): ByteReader {
    return new ByteReader(this.#bytes, this.littleEndian, at, this.#part);
  }

  /** A reader of other bytes, in the same byte order. */
  over(bytes: Uint8Array, part: string): ByteReader {
    return new ByteReader(bytesInMemory(bytes), this.littleEndian, 0, part);
  }

  skip(length: number): void {
    if (length > this.leftBytes) {
      if (this.#part) throw damaged(`${this.#part} ends too early`);
      throw new CutShortError(
        'The trace.dat is cut short in its header, before any event. Copy or record it again.',
      );
    }
    this.at += length;
  }

  bytes(length: number): Uint8Array {
    this.skip(length);
    return this.#bytes.read(this.at - length, length);
  }

  uint16(): number {
    return this.#view(2).getUint16(0, this.littleEndian);
  }

  uint32(): number {
    return this.#view(4).getUint32(0, this.littleEndian);
  }

  /** Reads a 32-bit count or size, of at most `limit`. `what` is its unit and subject: `CPUs`. */
  count(what: string, limit: number): number {
    return atMost(this.uint32(), what, limit);
  }

  /** Reads a 64-bit size or offset, of at most `limit`. */
  size(what: string, limit = DAT_LIMITS.fileBytes): number {
    const view = this.#view(8);
    const high = highHalf(view, 0, this.littleEndian);
    return atMost(high * 2 ** 32 + lowHalf(view, 0, this.littleEndian), what, limit);
  }

  offset(): number {
    return this.size('bytes for the file');
  }

  /** Reads `length` bytes, and gives as much of their text as a format can need. */
  text(length: number): string {
    this.skip(length);
    const bytes = this.#bytes.read(this.at - length, Math.min(length, DAT_LIMITS.formatBytes));
    return latin1At(bytes, 0, bytes.length);
  }

  /** Reads a string that ends in a NUL. */
  string(): string {
    const { stringBytes } = DAT_LIMITS;
    const text =
      this.leftBytes > 0 ? latin1At(this.#bytes.read(this.at, stringBytes), 0, stringBytes) : '';
    if (text.length === stringBytes) throw damaged('a name in its header has no end');
    this.skip(text.length + 1);
    return text;
  }

  expect(word: string): void {
    if (this.text(word.length + 1) !== word) throw damaged(`its header lacks ${word}`);
  }

  #view(length: number): DataView {
    const bytes = this.bytes(length);
    return new DataView(bytes.buffer, bytes.byteOffset, length);
  }
}

export function atMost(value: number, what: string, limit: number): number {
  if (value <= limit) return value;
  const [claimed, most] = [value, limit].map((n) => n.toLocaleString('en-US'));
  throw damaged(`it claims ${claimed} ${what}, and the limit is ${most}`);
}
