import type { Time } from '../model/time.ts';

const QUOTE = 34;
const ZERO = 48;
const BACKSLASH = 92;
const NS_DIGITS = 9;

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

  /** They hold until the next `clear`. */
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
    if (value < 0 || value !== (value | 0)) return this.raw(String(value));
    let length = 1;
    for (let power = 10; power <= value; power *= 10) length++;
    this.#digits(value, length);
  }

  /** As a string of decimal nanoseconds. */
  time({ s, ns }: Time): void {
    this.mark('"');
    this.number(s > 0 ? s : ns);
    if (s > 0) this.#digits(ns, NS_DIGITS);
    this.mark('"');
  }

  #digits(value: number, length: number): void {
    this.#reserve(length);
    const bytes = this.#bytes;
    const start = this.#at;
    this.#at += length;
    for (let at = start + length - 1, rest = value | 0; at >= start; at--, rest = (rest / 10) | 0) {
      bytes[at] = ZERO + (rest % 10);
    }
  }

  #reserve(moreBytes: number): void {
    const neededBytes = this.#at + moreBytes;
    if (neededBytes > this.#bytes.length)
      this.#bytes = Buffer.concat([this.bytes], 2 * neededBytes);
  }
}
