/** Numbers as people read them: about three digits, with a unit that suits. */
import { NS_PER_MS } from '../model/time.ts';

const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const TENTHS = new Intl.NumberFormat('en', { minimumFractionDigits: 1, maximumFractionDigits: 1 });
const ROUGH = new Intl.NumberFormat('en', { maximumSignificantDigits: 3, notation: 'compact' });

const UNITS_NS = [
  ['d', 86_400e9],
  ['h', 3600e9],
  ['min', 60e9],
  ['s', 1e9],
  ['ms', 1e6],
  ['µs', 1e3],
] as const;

export const NOTHING = '–';

export function amount(value: number): string {
  return (value === 0 || value >= 99.95 ? WHOLE : TENTHS).format(value);
}

export function rough(value: number): string {
  return ROUGH.format(value);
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

export function percent(share: number): string {
  return `${whole(share * 100)}%`;
}

export function duration(ns: number): string {
  const [unit, unitNs] = UNITS_NS.find(([, size]) => ns >= size * 0.9995) ?? ['ns', 1];
  return ns === 0 ? '0' : `${rough(ns / unitNs)}\u00a0${unit}`;
}

export function durationMs(ms: number): string {
  return duration(ms * NS_PER_MS);
}

export function perSecond(count: number, overMs: number): number {
  return (count * 1000) / overMs;
}

/** A host's times can be past what a number holds exactly, though their differences are not. */
export function nsFrom(from: string, to: string): number {
  return Number(BigInt(to) - BigInt(from));
}
