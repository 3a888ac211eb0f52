/** Helpers for a time at which something is due, where null stands for "never". */
import { NS_PER_S, type Time, compareTimes, isBefore, nsBetween } from '../time.ts';

export type Expiry = Time | null;

/** A host need not report expiries, so a timer this far overdue is taken to be gone. */
export const STALE_NS = NS_PER_S;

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

export function isStale(expiry: Expiry, now: Time): boolean {
  return expiry !== null && nsBetween(expiry, now) > STALE_NS;
}
