/** Works out which clock a highres timer is on, which its records do not say. */
import { NS_PER_MS, NS_PER_S } from '../../model/time.ts';
import { isTickTimer } from '../../model/timers/tick.ts';

/** `CLOCK_MONOTONIC`, `CLOCK_BOOTTIME`, `CLOCK_REALTIME` and `CLOCK_TAI`. */
export type ClockId = 'monotonic' | 'boot' | 'wall' | 'tai';

/** Callbacks of the scheduler, the watchdog and `setitimer`, whose clock no program can choose. */
const MONOTONIC_FUNCTIONS = new Set([
  'dl_task_timer',
  'hrtick',
  'inactive_task_timer',
  'it_real_fn',
  'sched_cfs_period_timer',
  'sched_rt_period_timer',
  'watchdog_timer_fn',
]);

/** A timer may be armed this long after its expiry, or seem to be, given the error of an offset. */
const MAX_OVERDUE_NS = 100 * NS_PER_MS;
/** Shorter timeouts are all taken to be equally likely. */
const MIN_TIMEOUT_NS = NS_PER_MS;
// How many times shorter the timeout must be on the rarer clock for that clock to be chosen.
const RATIO_IF_NEW = 10;
const RATIO_IF_LAST_ON_USUAL = 1000;
/** From this ratio on, there is no doubt. */
const CLEAR_RATIO = 100;
/** A doubt about a timer that is further away than this changes no forecast. */
const NEAR_NS = 60 * NS_PER_S;

export function isAlwaysMonotonic(name: string | undefined): boolean {
  return name !== undefined && (isTickTimer(name) || MONOTONIC_FUNCTIONS.has(name));
}

/** An alarm timer can end a suspend, so it is on boot time or the wall clock. */
export function isNeverMonotonic(name: string | undefined): boolean {
  return name === 'alarmtimer_fired';
}

/**
 * Chooses between the usual clock and a rarer one that is ahead of it: boot time and the monotonic
 * clock, or TAI and the wall clock. It is given the timer's timeout on each, and which of them the
 * timer last expired on. Short timeouts are more common than long ones, and negative ones are rare.
 */
export function chooseClock(
  usualNs: number,
  rarerNs: number,
  last: 'usual' | 'rarer' | undefined,
): { isRarer: boolean; isAmbiguous: boolean } {
  if (rarerNs < -MAX_OVERDUE_NS) return { isRarer: false, isAmbiguous: false };
  if (last === 'rarer') return { isRarer: true, isAmbiguous: false };
  const ratio = usualNs / Math.max(rarerNs, MIN_TIMEOUT_NS);
  if (last === 'usual') return { isRarer: ratio >= RATIO_IF_LAST_ON_USUAL, isAmbiguous: false };
  return { isRarer: ratio >= RATIO_IF_NEW, isAmbiguous: ratio < CLEAR_RATIO && rarerNs < NEAR_NS };
}
