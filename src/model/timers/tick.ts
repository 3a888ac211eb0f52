/** The periodic tick, which an active CPU has and an idle one has stopped. */
import type { TimerModel } from '../settings.ts';
import { type DecayingRatio, chanceOf, newRatio, observe } from '../statistics.ts';
import { NS_PER_S, TIME_ZERO, type Time, nsBetween } from '../time.ts';
import { DEFAULT_HZ, MIN_SHARE_ON_TICK, ON_TICK_NS } from './constants.ts';

/** The periods of the rates that Linux offers, longest first. */
const PERIODS_NS = [100, 250, 300, 1000].map(tickPeriodNs);

/** The phase and likely period of a host's ticks, learned from wheel timers, which expire on them. */
export interface TickEstimate {
  /** The time of some tick, from which the others follow. */
  anchor: Time;
  /** For each of `PERIODS_NS`: the expiries that lay a whole number of it from the one before. */
  fits: DecayingRatio[];
}

export function newTickEstimate(): TickEstimate {
  return { anchor: TIME_ZERO, fits: PERIODS_NS.map(newRatio) };
}

/** Takes in the time of a tick. The same tick twice in a row says nothing about the period. */
export function learnTick(estimate: TickEstimate, tick: Time): void {
  const apartNs = Math.abs(nsBetween(estimate.anchor, tick));
  estimate.anchor = tick;
  if (apartNs <= ON_TICK_NS) return;
  for (let i = 0; i < PERIODS_NS.length; i++) {
    observe(estimate.fits[i]!, remainderOf(apartNs + ON_TICK_NS, PERIODS_NS[i]!) <= 2 * ON_TICK_NS);
  }
}

/** For a host that does not state its rate. The longest that fits wins, as its divisors fit too. */
export function likelyPeriodNs({ fits }: TickEstimate): number {
  for (let i = 0; i < PERIODS_NS.length; i++) {
    if (chanceOf(fits[i], 0) >= MIN_SHARE_ON_TICK) return PERIODS_NS[i]!;
  }
  return tickPeriodNs(DEFAULT_HZ);
}

/** The tick is a highres timer too. While the tick is stopped, that timer marks the next wakeup. */
export function isTickTimer(name: string | null | undefined): boolean {
  return typeof name === 'string' && modelOfTickTimer(name) !== null;
}

/**
 * The timer model of the kernels whose tick has this name, or null for any other timer. The tick's
 * function got its present name in Linux 6.9.
 */
export function modelOfTickTimer(name: string | undefined): TimerModel | null {
  if (name === 'tick_nohz_handler') return 'pull';
  return name === 'tick_sched_timer' || name === 'tick_nohz_highres_handler' ? 'local' : null;
}

export function tickPeriodNs(hz: number): number {
  return Math.round(NS_PER_S / hz);
}

/**
 * The wait from `from` to the first tick after it, which is a whole period if `from` is on a tick.
 * `anchor` is the time of any tick, earlier or later.
 */
export function nsToNextTick(from: Time, anchor: Time, periodNs: number): number {
  // Whole seconds are reduced first, since the time between the two may be too long to be exact.
  const secondsNs = remainderOf(from.s - anchor.s, periodNs) * remainderOf(NS_PER_S, periodNs);
  const phaseNs = remainderOf(secondsNs + from.ns - anchor.ns, periodNs);
  return phaseNs < 0 ? -phaseNs : periodNs - phaseNs;
}

/** `a % b` for whole numbers. Past 32 bits, V8 works out `%` in a slow loop. */
function remainderOf(a: number, b: number): number {
  return Math.abs(a) <= Number.MAX_SAFE_INTEGER ? a - Math.trunc(a / b) * b : a % b;
}
