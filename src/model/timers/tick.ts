/** The periodic tick, which an active CPU has and an idle one has stopped. */
import { NS_PER_S, type Time, nsBetween } from '../time.ts';

const TICK_TIMERS = new Set(['tick_nohz_handler', 'tick_nohz_highres_handler', 'tick_sched_timer']);

/** The tick is a highres timer too. While it is stopped, that timer marks the next wakeup. */
export function isTickTimer(name: string | null | undefined): boolean {
  return typeof name === 'string' && TICK_TIMERS.has(name);
}

export function tickPeriodNs(hz: number): number {
  return Math.round(NS_PER_S / hz);
}

/** The wait from `from` to the first tick after it, where `anchor` is the time of any tick. */
export function nsToNextTick(from: Time, anchor: Time, periodNs: number): number {
  const phaseNs = nsBetween(anchor, from) % periodNs;
  return phaseNs < 0 ? -phaseNs : periodNs - phaseNs;
}
