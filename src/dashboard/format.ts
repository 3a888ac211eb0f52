/** Numbers as people read them: about three digits, with a unit that suits. */
import { NS_PER_MS } from '../model/time.ts';

const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const TENTHS = new Intl.NumberFormat('en', { minimumFractionDigits: 1, maximumFractionDigits: 1 });
const COMPACT = new Intl.NumberFormat('en', { maximumSignificantDigits: 3, notation: 'compact' });

const UNITS_NS = [
  ['d', 86_400e9],
  ['h', 3600e9],
  ['min', 60e9],
  ['s', 1e9],
  ['ms', 1e6],
  ['µs', 1e3],
] as const;

export const NO_VALUE = '–';

/** With one decimal place below 100, and none from there on. */
export function decimal(value: number): string {
  return (value === 0 || value >= 99.95 ? WHOLE : TENTHS).format(value);
}

/** At most three digits, with a suffix if need be: `12.3K`. */
export function compact(value: number): string {
  return COMPACT.format(value);
}

export function signed(value: number, format: (size: number) => string): string {
  if (value === 0) return format(0);
  return `${value < 0 ? '−' : '+'}${format(Math.abs(value))}`;
}

export function whole(value: number): string {
  return WHOLE.format(value);
}

export function counted(count: number, noun: string): string {
  return `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function wholePercent(share: number): string {
  return `${whole(share * 100)}%`;
}

/** In the largest unit that the rounded value reaches: 999,900 ns is `1 ms`. */
export function durationNs(ns: number): string {
  const [unit, unitNs] = UNITS_NS.find(([, size]) => ns >= size * 0.9995) ?? ['ns', 1];
  return ns === 0 ? '0' : `${compact(ns / unitNs)}\u00a0${unit}`;
}

export function durationMs(ms: number): string {
  return durationNs(ms * NS_PER_MS);
}

export function perSecond(count: number, overMs: number): number {
  return (count * 1000) / overMs;
}

/** Subtracts as `BigInt`: a host's times can be too large for a number, unlike their differences. */
export function nsFrom(from: string, to: string): number {
  return Number(BigInt(to) - BigInt(from));
}
