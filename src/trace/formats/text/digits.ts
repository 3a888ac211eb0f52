/** Decimal numbers, read in place from the bytes of a text. */
import { isBefore, newTime, TIME_MAX, type Time } from '../../../model/time.ts';

const ZERO = 48;
const NS_DIGITS = 9;
/** What a fraction of a second with this many digits is multiplied by to give nanoseconds. */
const NS_SCALES = Array.from({ length: NS_DIGITS + 1 }, (_, digits) => 10 ** (NS_DIGITS - digits));

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= ZERO + 9;
}

/** Where the run of digits that starts at `start` ends, at `limit` at the latest. */
export function digitsEnd(bytes: Uint8Array, start: number, limit: number): number {
  let end = start;
  while (end < limit && isDigit(bytes[end]!)) end++;
  return end;
}

/** Where the run of digits that ends at `end` starts, at `limit` at the earliest. */
export function digitsStart(bytes: Uint8Array, limit: number, end: number): number {
  let start = end;
  while (start > limit && isDigit(bytes[start - 1]!)) start--;
  return start;
}

/** The number that a run of digits spells. Approximate past 2^53. */
export function valueOf(bytes: Uint8Array, start: number, end: number): number {
  let value = 0;
  for (let i = start; i < end; i++) value = value * 10 + (bytes[i]! - ZERO);
  return value;
}

/** The low 32 bits of a run of digits, exact however long it is. */
export function low32Of(bytes: Uint8Array, start: number, end: number): number {
  let value = 0;
  for (let i = start; i < end; i++) value = (value * 10 + (bytes[i]! - ZERO)) >>> 0;
  return value;
}

/** The time that a run of digits spells in nanoseconds, or undefined if it is past 64 bits. */
export function nsTimeOf(bytes: Uint8Array, start: number, end: number): Time | undefined {
  const split = Math.max(start, end - NS_DIGITS);
  return withDecimals(valueOf(bytes, start, split), valueOf(bytes, split, end), NS_DIGITS);
}

/**
 * The time of `s` seconds and a `fraction` that was written with so many `digits`. Undefined if it
 * has more than nine decimals, or is past 64 bits of nanoseconds.
 */
export function withDecimals(s: number, fraction: number, digits: number): Time | undefined {
  const scale = NS_SCALES[digits];
  if (scale === undefined) return undefined;
  const time = newTime(s, fraction * scale);
  return isBefore(TIME_MAX, time) ? undefined : time;
}
