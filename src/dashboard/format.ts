/** Numbers and text as people read them. A number has about three digits, and a unit that suits. */
import { withEscapes } from '../api/escapes.ts';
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

/** For a measured share. Only none reads as 0%, and only all as 100%. */
export function percent(share: number): string {
  if (share <= 0 || share >= 1) return share <= 0 ? '0%' : '100%';
  if (share < 0.001 || share > 0.999) return share < 0.001 ? '<0.1%' : '>99.9%';
  return share < 0.095 || share > 0.9 ? `${TENTHS.format(share * 100)}%` : wholePercent(share);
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

/** Control characters but the line feed, and those that reorder the text around them. */
const UNPRINTABLE = /(?!\n)[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** Spells those out, as the command does, so that a name can neither hide them nor reverse its sentence. */
export function printable(text: string): string {
  return withEscapes(text, UNPRINTABLE);
}
