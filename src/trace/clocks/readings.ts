import { NS_PER_S, nsBetween, type Time } from '../../model/time.ts';

/** The value of another clock, seen in the trace at `ts`. */
interface Reading {
  readonly ts: Time;
}

export interface Freshest<R extends Reading> {
  /** The reading by which the two clocks are lined up. */
  chosen: R;
  /** The freshest one of the present window, which takes over when the window ends. */
  next: R;
  windowStart: Time;
  windowReadings: number;
}

const WINDOW_NS = NS_PER_S;
const WINDOW_READINGS = 8;

export function startFrom<R extends Reading>(reading: R): Freshest<R> {
  return { chosen: reading, next: reading, windowStart: reading.ts, windowReadings: 0 };
}

/**
 * A clock's value is always somewhat stale by the time it is logged, and never early, so the reading
 * that lags least is the truest. Clocks also drift apart, so no reading is trusted for good.
 * `lagNs` says how much staler its second reading is than its first.
 */
export function offer<R extends Reading>(
  freshest: Freshest<R>,
  reading: R,
  lagNs: (base: R, reading: R) => number,
): void {
  if (lagNs(freshest.chosen, reading) < 0) freshest.chosen = reading;
  if (freshest.windowReadings === 0 || lagNs(freshest.next, reading) < 0) freshest.next = reading;
  freshest.windowReadings += 1;
  if (freshest.windowReadings < WINDOW_READINGS) return;
  if (Math.abs(nsBetween(freshest.windowStart, reading.ts)) < WINDOW_NS) return;
  freshest.chosen = freshest.next;
  freshest.windowStart = reading.ts;
  freshest.windowReadings = 0;
}
