/** The rounding of the kernel's timer wheel, for traces that do not give a timer's final expiry. */

/** Each level of the wheel is this many times coarser than the one below. */
const LEVEL_RATIO = 8;
/** A level takes the timers that are due fewer than this many of its own steps ahead. */
const LEVEL_STEPS = 63;

/**
 * The tick on which the wheel runs a timer that is armed at tick `now` and due at tick `due`.
 *
 * The further ahead it is due, the coarser the step that it is rounded up to. One that is already
 * overdue runs on the next tick, and one beyond the top level's reach runs at the end of that reach.
 */
export function wheelExpiry(due: number, now: number, hz: number): number {
  if (due < now) return now + 1;
  const topLevel = hz > 100 ? 8 : 7;
  let step = 1;
  for (let level = 0; level < topLevel && due - now >= LEVEL_STEPS * step; level++) {
    step *= LEVEL_RATIO;
  }
  const withinReach = due - now < LEVEL_STEPS * step ? due : now + (LEVEL_STEPS - 1) * step;
  return (Math.floor(withinReach / step) + 1) * step;
}
