/**
 * The tuning constants for following timers and learning about them. The kernel's own rules, in
 * `wheel.ts` and `hierarchy/`, have none. `docs/wakeups.md` says which recordings they were chosen on.
 */
import { NS_PER_MS, NS_PER_S } from '../time.ts';

// When a timer counts as gone, or as having woken a CPU.

/** A host need not report expiries, so a timer that is this far overdue is taken to be gone. */
export const STALE_NS = NS_PER_S;
/** The longest tick. A timer that runs later than this waited for another wakeup, and caused none. */
export const ON_TIME_NS = 10 * NS_PER_MS;
/** Half the shortest tick. A wheel timer that is due within this of a tick is due on it. */
export const SAME_TICK_NS = 500_000;
/** A timer that is armed on an idle CPU this soon after a pull was armed by a callback of that pull. */
export const PULL_TAKES_NS = NS_PER_MS;

/** A CPU still reports events for this long after it has gone offline. A later one shows it to be isolated. */
export const ISOLATED_AFTER_NS = 100 * NS_PER_MS;
/** This many of its timers then return to it. Any others do once they are armed again. */
export const RETURNED_TIMERS = 16;

/** The ids that keep their place after their timer has gone. Most armings then find theirs. */
export const KEPT_SLOTS = 32;

// The timer model, for a host that does not state it: `timer-model.ts`.

/** It takes this many expiries of sleeping CPUs' global timers to tell the model from them... */
export const MIN_LOCAL_EXPIRIES = 8;
/** ...and this share run by their own CPU. Old kernels move a timer without saying to which CPU. */
export const MIN_LOCAL_SHARE = 0.9;

// Statistics by timer name: `timer-stats.ts`.

/** A kernel has a few dozen timer functions in use. Past this many, the least recently used goes. */
export const MAX_TIMER_NAMES = 256;
/** The time to an expiry is classed by powers of four: under 1 ms, under 4 ms, up to 4 s and more. */
export const REMAINING_CLASSES = 8;
/**
 * The chance that a timer repeats its period, until that is learned. It is by the timer's streak: 0,
 * 1, 2 to 3, 4 to 7, and 8 or more. One repeat may be chance, and two are taken to go on.
 */
export const REPEAT_PRIORS = [0, 0, 1, 1, 1];

// Timers that are armed again and again: `rearming.ts`.

/** Bounds the fired timers that a CPU keeps while they may yet get a successor. */
export const MAX_AWAITING_SUCCESSOR = 8;
/** Two periods within this share are the same. Wheel rounding and a task's work both move them. */
export const PERIOD_TOLERANCE = 0.07;
/** A timer is periodic if it is more likely than not to go on for this long, and for two periods. */
export const PERIODIC_FOR_NS = 100 * NS_PER_MS;

// The tick rate, for a host that does not state it: `tick.ts`.

/** A wheel timer's expiry is on a tick if it is within this. Trace clocks and jiffies differ a little. */
export const ON_TICK_NS = 100_000;
/** A rate is accepted once this share of the expiries fall on its ticks. */
export const MIN_SHARE_ON_TICK = 0.9;
/** The rate until then. It is the kernel's default CONFIG_HZ. */
export const DEFAULT_HZ = 250;
