/** Each level of the wheel is this many times coarser than the one below. */
const LEVEL_RATIO = 8;
/** A level takes the timers that are due fewer than this many of its own steps ahead. */
const LEVEL_STEPS = 63;

/**
 * The tick on which the timer wheel runs a timer that is armed at tick `now` and due at `due`.
 * The further ahead it is due, the coarser the step it is rounded up to, and it is never early.
 */
export function wheelExpiry(due: number, now: number, hz: number): number {
  if (due < now) return now + 1;
  const coarsestStep = LEVEL_RATIO ** (hz > 100 ? 8 : 7);
  let step = 1;
  while (step < coarsestStep && due - now >= LEVEL_STEPS * step) step *= LEVEL_RATIO;
  const withinReach = due - now < LEVEL_STEPS * step ? due : now + (LEVEL_STEPS - 1) * step;
  return (Math.floor(withinReach / step) + 1) * step;
}
