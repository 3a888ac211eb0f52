import type { Time } from '../model/time.ts';

const QUOTE = 34;
const COMMA = 44;
const ZERO = 48;
const BACKSLASH = 92;
const BILLION = 1e9;
const NS_DIGITS = 9;
const WHOLE_DIGITS = String(Number.MAX_SAFE_INTEGER).length;

/**
 * Writes JSON straight into bytes, with no string made on the way. It keeps its buffer, because a
 * new one for each batch makes V8 collect its whole heap every few seconds.
 */
export class JsonWriter {
  #bytes = Buffer.alloc(0);
  #at = 0;

  clear(): void {
    this.#at = 0;
  }

  /** What was written. It is a view of the buffer, valid only until the next `clear`. */
  get bytes(): Buffer<ArrayBuffer> {
    return this.#bytes.subarray(0, this.#at);
  }

  /** Text that is JSON already. */
  raw(json: string): void {
    this.#reserve(Buffer.byteLength(json));
    this.#at += this.#bytes.write(json, this.#at);
  }

  /** One ASCII character, such as a comma. */
  mark(char: string): void {
    this.#reserve(1);
    this.#bytes[this.#at++] = char.charCodeAt(0);
  }

  string(text: string): void {
    this.#reserve(text.length + 2);
    const bytes = this.#bytes;
    let at = this.#at;
    bytes[at++] = QUOTE;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      const isPlain = code >= 32 && code < 127 && code !== QUOTE && code !== BACKSLASH;
      if (!isPlain) return this.raw(JSON.stringify(text));
      bytes[at++] = code;
    }
    bytes[at++] = QUOTE;
    this.#at = at;
  }

  number(value: number): void {
    if (value < 0 || !Number.isSafeInteger(value)) return this.raw(String(value));
    this.#reserve(WHOLE_DIGITS);
    this.#at = writeWhole(this.#bytes, this.#at, value);
  }

  /** An array of safe integers, none of them negative. */
  wholes(values: readonly number[]): void {
    this.mark('[');
    this.#reserve(values.length * (WHOLE_DIGITS + 1));
    const bytes = this.#bytes;
    let at = this.#at;
    for (let i = 0; i < values.length; i++) {
      if (i > 0) bytes[at++] = COMMA;
      at = writeWhole(bytes, at, values[i]!);
    }
    this.#at = at;
    this.mark(']');
  }

  /** A time, as a string of decimal nanoseconds. */
  time({ s, ns }: Time): void {
    this.mark('"');
    this.number(s > 0 ? s : ns);
    this.#reserve(NS_DIGITS);
    if (s > 0) this.#at = writeDigits(this.#bytes, this.#at, ns, NS_DIGITS);
    this.mark('"');
  }

  #reserve(moreBytes: number): void {
    const neededBytes = this.#at + moreBytes;
    if (neededBytes > this.#bytes.length)
      this.#bytes = Buffer.concat([this.bytes], 2 * neededBytes);
  }
}

/** Writes a safe integer that is not negative, and returns the offset after it. */
function writeWhole(bytes: Buffer, at: number, value: number): number {
  if (value >= BILLION) {
    const low = value % BILLION;
    return writeDigits(bytes, writeWhole(bytes, at, (value - low) / BILLION), low, NS_DIGITS);
  }
  const small = value | 0;
  let length = 1;
  for (let power = 10; power <= small; power *= 10) length++;
  return writeDigits(bytes, at, small, length);
}

/** Writes a value below 10^9 as exactly `length` digits, and returns the offset after them. */
function writeDigits(bytes: Buffer, start: number, value: number, length: number): number {
  for (let at = start + length - 1, rest = value | 0; at >= start; at--) {
    const next = (rest / 10) | 0;
    bytes[at] = ZERO + rest - 10 * next;
    rest = next;
  }
  return start + length;
}
