/** The periodic tick, which an active CPU has and an idle one has stopped. */
import { type Odds, chanceOf, noOdds, observe } from '../odds.ts';
import { NS_PER_S, TIME_ZERO, type Time, nsBetween } from '../time.ts';

const TICK_TIMERS = new Set(['tick_nohz_handler', 'tick_nohz_highres_handler', 'tick_sched_timer']);

/** The periods of the rates that Linux offers, longest first. */
const PERIODS_NS = [100, 250, 300, 1000].map(tickPeriodNs);
const USUAL_PERIOD_NS = tickPeriodNs(250);
const ON_TICK_NS = 100_000;

/** Wheel timers expire on ticks, so they show when the ticks are. */
export interface TickGrid {
  /** The time of some tick, from which the others follow. */
  anchor: Time;
  /** For each of `PERIODS_NS`, the expiries that lay a whole number of it from the one before. */
  fits: Odds[];
}

export function noTickGrid(): TickGrid {
  return { anchor: TIME_ZERO, fits: PERIODS_NS.map(noOdds) };
}

export function learnTick(grid: TickGrid, tick: Time): void {
  const apartNs = Math.abs(nsBetween(grid.anchor, tick));
  grid.anchor = tick;
  if (apartNs <= ON_TICK_NS) return;
  PERIODS_NS.forEach((periodNs, i) => {
    observe(grid.fits[i]!, (apartNs + ON_TICK_NS) % periodNs <= 2 * ON_TICK_NS);
  });
}

/** For a host that does not state its rate. */
export function likelyPeriodNs({ fits }: TickGrid): number {
  return PERIODS_NS.find((_, i) => chanceOf(fits[i], 0) >= 0.9) ?? USUAL_PERIOD_NS;
}

/** The tick is a highres timer too. While it is stopped, that timer marks the next wakeup. */
export function isTickTimer(name: string | null | undefined): boolean {
  return typeof name === 'string' && TICK_TIMERS.has(name);
}

export function tickPeriodNs(hz: number): number {
  return Math.round(NS_PER_S / hz);
}

/** The wait from `from` to the first tick after it, where `anchor` is the time of any tick. */
export function nsToNextTick(from: Time, anchor: Time, periodNs: number): number {
  // Whole seconds are reduced first, since the time between the two may be too long to be exact.
  const secondsNs = ((from.s - anchor.s) % periodNs) * (NS_PER_S % periodNs);
  const phaseNs = (secondsNs + from.ns - anchor.ns) % periodNs;
  return phaseNs < 0 ? -phaseNs : periodNs - phaseNs;
}
