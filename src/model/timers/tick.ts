/** The periodic tick, which an active CPU has and an idle one has stopped. */
import type { TimerModel } from '../settings.ts';
import { type DecayingRatio, chanceOf, newRatio, observe } from '../statistics.ts';
import { NS_PER_S, TIME_ZERO, type Time, nsBetween } from '../time.ts';
import { DEFAULT_HZ, MIN_SHARE_ON_TICK, ON_TICK_NS } from './constants.ts';

/** The function of the tick's own highres timer. It got its present name in Linux 6.9. */
const TICK_TIMERS = new Map<string, TimerModel>([
  ['tick_sched_timer', 'local'],
  ['tick_nohz_highres_handler', 'local'],
  ['tick_nohz_handler', 'pull'],
]);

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
  PERIODS_NS.forEach((periodNs, i) => {
    observe(estimate.fits[i]!, (apartNs + ON_TICK_NS) % periodNs <= 2 * ON_TICK_NS);
  });
}

/** For a host that does not state its rate. The longest that fits wins, as its divisors fit too. */
export function likelyPeriodNs({ fits }: TickEstimate): number {
  const fitting = PERIODS_NS.find((_, i) => chanceOf(fits[i], 0) >= MIN_SHARE_ON_TICK);
  return fitting ?? tickPeriodNs(DEFAULT_HZ);
}

/** The tick is a highres timer too. While the tick is stopped, that timer marks the next wakeup. */
export function isTickTimer(name: string | null | undefined): boolean {
  return typeof name === 'string' && TICK_TIMERS.has(name);
}

/** The timer model of the kernels whose tick has this name, or null for any other timer. */
export function modelOfTickTimer(name: string | undefined): TimerModel | null {
  return TICK_TIMERS.get(name ?? '') ?? null;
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
  const secondsNs = ((from.s - anchor.s) % periodNs) * (NS_PER_S % periodNs);
  const phaseNs = (secondsNs + from.ns - anchor.ns) % periodNs;
  return phaseNs < 0 ? -phaseNs : periodNs - phaseNs;
}
