import { isBefore, TIME_MAX, type Time } from '../model/time.ts';

const ZERO = 48;
const NS_DIGITS = 9;
/** What a fraction of a second with this many digits is multiplied by to give nanoseconds. */
const NS_SCALES = Array.from({ length: NS_DIGITS + 1 }, (_, digits) => 10 ** (NS_DIGITS - digits));

export function isDigit(code: number): boolean {
  return code >= ZERO && code <= ZERO + 9;
}

/** Where the run of digits that starts at `start` ends. */
export function digitsEnd(text: string, start: number): number {
  let end = start;
  while (end < text.length && isDigit(text.charCodeAt(end))) end++;
  return end;
}

/** Where the run of digits that ends at `end` starts. */
export function digitsStart(text: string, end: number): number {
  let start = end;
  while (start > 0 && isDigit(text.charCodeAt(start - 1))) start--;
  return start;
}

/** The number that a part of `text` spells, if it is all digits. Approximate past 2^53. */
export function parseDigits(text: string, start = 0, end = text.length): number | undefined {
  if (end <= start) return undefined;
  let value = 0;
  for (let i = start; i < end; i++) {
    const code = text.charCodeAt(i);
    if (!isDigit(code)) return undefined;
    value = value * 10 + (code - ZERO);
  }
  return value;
}

/** The low 32 bits of a run of digits, exact however long it is. */
export function parseLow32(text: string, start: number, end: number): number {
  let value = 0;
  for (let i = start; i < end; i++) value = (value * 10 + (text.charCodeAt(i) - ZERO)) >>> 0;
  return value;
}

/** The time of `s` seconds and the decimals from `start` to `end`, if the clock reaches that far. */
export function withDecimals(
  s: number,
  text: string,
  start: number,
  end: number,
): Time | undefined {
  const fraction = parseDigits(text, start, end);
  const scale = NS_SCALES[end - start];
  if (fraction === undefined || scale === undefined) return undefined;
  const time = { s, ns: (fraction * scale) | 0 };
  return isBefore(TIME_MAX, time) ? undefined : time;
}
