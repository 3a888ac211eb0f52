/** Readings of the kernel's other clocks, and how to choose the one by which to convert times. */
import { NS_PER_S, nsBetween, type Time } from '../../model/time.ts';

/** At `ts` on the trace clock, the clock of a highres timer read `now`. */
export interface ClockReading {
  readonly ts: Time;
  readonly now: Time;
}

/** At `ts` on the trace clock, the low 32 bits of the kernel's tick counter read `jiffies`. */
export interface JiffiesReading {
  readonly ts: Time;
  readonly jiffies: number;
}

/** The signed count of ticks from one 32-bit value to another, across a wrap if need be. */
export function ticksBetween(from: number, to: number): number {
  return (to - from) | 0;
}

/**
 * A minimum-delay filter over the readings of one clock. `chosen` is the reading with the least
 * delay in the previous window and the present one. It is saved as it is.
 */
export interface MinDelayFilter<Reading> {
  /** The reading by which times are converted. */
  chosen: Reading;
  /** The reading with the least delay in the present window. It is chosen when the window ends. */
  next: Reading;
  windowStart: Time;
  windowReadings: number;
}

// A window ends once it has lasted this long and also holds this many readings.
const WINDOW_NS = NS_PER_S;
const WINDOW_READINGS = 8;

export function newFilter<Reading extends { ts: Time }>(first: Reading): MinDelayFilter<Reading> {
  return { chosen: first, next: first, windowStart: first.ts, windowReadings: 0 };
}

/**
 * Adds a reading to the filter. `extraDelayNs` says how much more delayed its second reading is
 * than its first.
 *
 * The filter assumes that a clock is read before the record is stamped, so that a reading is late
 * by some unknown delay and never early. The one with the least delay is then the most accurate.
 * Clocks also drift apart, so a reading is dropped at the end of the window after its own.
 *
 * A window's length is taken without its sign, so it also ends when the trace clock steps back.
 */
export function addReading<Reading extends { ts: Time }>(
  filter: MinDelayFilter<Reading>,
  reading: Reading,
  extraDelayNs: (base: Reading, reading: Reading) => number,
): void {
  if (extraDelayNs(filter.chosen, reading) < 0) filter.chosen = reading;
  if (filter.windowReadings === 0 || extraDelayNs(filter.next, reading) < 0) filter.next = reading;
  filter.windowReadings += 1;
  if (filter.windowReadings < WINDOW_READINGS) return;
  if (Math.abs(nsBetween(filter.windowStart, reading.ts)) < WINDOW_NS) return;
  filter.chosen = filter.next;
  filter.windowStart = reading.ts;
  filter.windowReadings = 0;
}
