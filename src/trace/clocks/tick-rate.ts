import { NS_PER_S, nsBetween, type Time } from '../../model/time.ts';

/** At `ts`, the low 32 bits of the kernel's tick counter read `jiffies`. */
export interface JiffiesReading {
  readonly ts: Time;
  readonly jiffies: number;
}

/** What is known of the tick rate, HZ, which no trace states. */
export interface TickRate {
  hz: number | null;
  /** The reading that later ones are measured from. */
  from: JiffiesReading | null;
  /** Readings since `from` that fitted no rate. */
  misfits: number;
  /** The result of the last check of `hz`. */
  lastFit: number | null;
}

/** Tried in turn: the rates of the kernel's own menu, then those of some boards and distributions. */
const RATES = [
  [100, 250, 300, 1000],
  [24, 32, 48, 64, 128, 200, 256, 500, 600, 750, 1024, 1200, 2000],
];
const MIN_TICKS = 16;
/** One tick because a reading falls anywhere within its tick, and one because it may be stale. */
const TOLERANCE_TICKS = 2;
const CLOCK_DRIFT = 0.001;
const MAX_MISFITS = 3;
const CHECK_EVERY_S = 1;

export function unknownTickRate(): TickRate {
  return { hz: null, from: null, misfits: 0, lastFit: null };
}

/** The signed count of ticks from one 32-bit value to another, across a wrap if need be. */
export function ticksBetween(from: number, to: number): number {
  return (to - from) | 0;
}

/**
 * Takes the first rate that two readings single out, so that timers wait as little as possible. It
 * is then checked every second, and gives way to another that fits twice in a row.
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

function ratesThatFit(ticks: number, spanS: number): number[] {
  const tolerance = TOLERANCE_TICKS + ticks * CLOCK_DRIFT;
  for (const rates of RATES) {
    const fits = rates.filter((hz) => Math.abs(hz * spanS - ticks) <= tolerance);
    if (fits.length > 0) return fits;
  }
  return [];
}
