import { NS_PER_S, nsBetween } from '../../model/time.ts';
import { ticksBetween, type JiffiesReading } from './readings.ts';

/** What is known of the tick rate, HZ, which no trace states. It is saved as it is. */
export interface TickRate {
  /** Null until a pair of readings has fitted exactly one rate. It is never null again. */
  hz: number | null;
  /** The reading that later ones are measured from. Null before the first. */
  from: JiffiesReading | null;
  /** While `hz` is unknown, how many readings since `from` have fitted no rate. */
  misfits: number;
  /** The rate that fitted at the last check of `hz`, or null if none did. */
  lastFit: number | null;
}

/** The rates in the kernel's own menu, then those of some boards and distributions. */
const RATE_LISTS = [
  [100, 250, 300, 1000],
  [24, 32, 48, 64, 128, 200, 256, 500, 600, 750, 1024, 1200, 2000],
];
/** Two readings that are fewer ticks apart than this are not compared. */
const MIN_TICKS = 16;
/** One tick because a reading falls anywhere within its tick, and one because it may be stale. */
const TOLERANCE_TICKS = 2;
/** The share by which the tick counter and the trace clock may run at different rates. */
const CLOCK_DRIFT = 0.001;
/** When this many readings have fitted no rate, `from` is taken to be at fault, and is replaced. */
const MAX_MISFITS = 3;
/** How often a known rate is checked. */
const CHECK_EVERY_S = 1;

export function unknownTickRate(): TickRate {
  return { hz: null, from: null, misfits: 0, lastFit: null };
}

/**
 * Updates `rate` with a reading, by comparing the ticks and the seconds since `rate.from`. It
 * assumes that HZ is one of `RATE_LISTS`; any other must be given as the host's `hz` setting.
 *
 * - While the rate is unknown, it takes the first that is the only one to fit, so that wheel timers
 *   wait as little as possible. If several fit, it waits for a longer span.
 * - A known rate is checked every second, and replaced by another that fits twice in a row.
 * - A reading from more than a second before `rate.from` begins a new measurement.
 */
export function learnTickRate(rate: TickRate, reading: JiffiesReading): void {
  const { from } = rate;
  const spanS = from ? nsBetween(from.ts, reading.ts) / NS_PER_S : 0;
  if (!from || spanS < -CHECK_EVERY_S) return measureFrom(rate, reading);
  const ticks = ticksBetween(from.jiffies, reading.jiffies);
  if (Math.abs(ticks) < MIN_TICKS || (rate.hz !== null && spanS < CHECK_EVERY_S)) return;

  const fits = ratesThatFit(ticks, spanS);
  if (fits.length > 1) return;
  const fit = fits[0] ?? null;
  if (rate.hz !== null) {
    if (fit !== null && fit === rate.lastFit) rate.hz = fit;
    rate.lastFit = fit;
    measureFrom(rate, reading);
  } else if (fit !== null) {
    rate.hz = fit;
  } else if (++rate.misfits === MAX_MISFITS) {
    measureFrom(rate, reading);
  }
}

function measureFrom(rate: TickRate, reading: JiffiesReading): void {
  rate.from = reading;
  rate.misfits = 0;
}

/** The rates that give about `ticks` in `spanS`, from the first list that has any. */
function ratesThatFit(ticks: number, spanS: number): number[] {
  const tolerance = TOLERANCE_TICKS + ticks * CLOCK_DRIFT;
  for (const rates of RATE_LISTS) {
    const fits = rates.filter((hz) => Math.abs(hz * spanS - ticks) <= tolerance);
    if (fits.length > 0) return fits;
  }
  return [];
}
