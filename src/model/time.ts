/**
 * A time on a host's own clock, exact from 0 to 2^64-1 ns.
 *
 * A double holds only 104 days of nanoseconds and a BigInt allocates at every step, so a time is
 * two small integers, like a `timespec`. Durations are plain numbers of nanoseconds.
 */
export interface Time {
  /** Whole seconds. */
  readonly s: number;
  /** Nanoseconds past them, from 0 to 999,999,999. */
  readonly ns: number;
}

export const NS_PER_MS = 1e6;
export const NS_PER_S = 1e9;

/**
 * Once one object of a shape holds a number past 32 bits, V8 boxes that field in all of them. So a
 * time past 68 years, such as the kernel's "never", gets a shape of its own.
 */
export function newTime(s: number, ns: number): Time {
  return s === (s | 0) ? { s: s | 0, ns: ns | 0 } : { ns: ns | 0, s };
}

export const TIME_ZERO = newTime(0, 0);
/** 2^64-1 ns. */
export const TIME_MAX = newTime(18_446_744_073, 709_551_615);

/** Negative when `a` is earlier than `b`, zero when they are equal. */
export function compareTimes(a: Time, b: Time): number {
  return a.s - b.s || a.ns - b.ns;
}

export function isBefore(a: Time, b: Time): boolean {
  return a.s < b.s || (a.s === b.s && a.ns < b.ns);
}

export function laterOf(a: Time, b: Time): Time {
  return isBefore(a, b) ? b : a;
}

/** The duration `to - from`. Exact up to 104 days either way, and the nearest double beyond. */
export function nsBetween(from: Time, to: Time): number {
  return (to.s - from.s) * NS_PER_S + (to.ns - from.ns);
}

/** Moves `time` by a whole number of nanoseconds, stopping at either end of the clock's range. */
export function addNs(time: Time, ns: number): Time {
  const wholeS = Math.floor(ns / NS_PER_S);
  let s = time.s + wholeS;
  let rest = time.ns + (ns - wholeS * NS_PER_S);
  if (rest >= NS_PER_S) {
    s += 1;
    rest -= NS_PER_S;
  } else if (rest < 0) {
    s -= 1;
    rest += NS_PER_S;
  }
  if (s < 0) return TIME_ZERO;
  return isPastMax(s, rest) ? TIME_MAX : newTime(s, rest);
}

/** It does not use `isBefore`, which is quicker everywhere if it meets only one shape. */
function isPastMax(s: number, ns: number): boolean {
  return s > TIME_MAX.s || (s === TIME_MAX.s && ns > TIME_MAX.ns);
}

const MAX_DIGITS = 20;
const NS_DIGITS = 9;
const CHAR_ZERO = 48;

/** Reads decimal nanoseconds from `text`, or a part of it. Anything else gives `undefined`. */
export function parseTime(text: string, start = 0, end = text.length): Time | undefined {
  if (end <= start || end - start > MAX_DIGITS) return undefined;
  const split = end - NS_DIGITS;
  let s = 0;
  let ns = 0;
  for (let i = start; i < end; i++) {
    const digit = text.charCodeAt(i) - CHAR_ZERO;
    if (!(digit >= 0 && digit <= 9)) return undefined;
    if (i < split) s = s * 10 + digit;
    else ns = ns * 10 + digit;
  }
  return isPastMax(s, ns) ? undefined : newTime(s, ns);
}

/** Decimal nanoseconds, as answers give them. */
export function formatTime({ s, ns }: Time): string {
  return s === 0 ? String(ns) : String(s) + String(ns).padStart(NS_DIGITS, '0');
}
