/** Helpers for a time at which something is due, where null stands for "never". */
import { type Time, compareTimes, isBefore, nsBetween } from '../time.ts';
import { STALE_NS } from './constants.ts';

export type Expiry = Time | null;

export function isSooner(a: Expiry, b: Expiry): boolean {
  return a !== null && (b === null || isBefore(a, b));
}

export function soonerOf(a: Expiry, b: Expiry): Expiry {
  return isSooner(b, a) ? b : a;
}

export function isSameExpiry(a: Expiry, b: Expiry): boolean {
  return a === null || b === null ? a === b : compareTimes(a, b) === 0;
}

export function isDue(expiry: Expiry, now: Time): boolean {
  return expiry !== null && !isBefore(now, expiry);
}

/** So far overdue that it is taken to be gone. */
export function isStale(expiry: Expiry, now: Time): boolean {
  return expiry !== null && nsBetween(expiry, now) > STALE_NS;
}
