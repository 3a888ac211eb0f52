/** The tuning constants for a CPU's next wakeup. `docs/wakeups.md` says which recordings they were chosen on. */
import { NS_PER_MS, NS_PER_S } from '../time.ts';

// Timers that are armed again and again: `learn/timer-profiles.ts`.

/** A successor is looked for among this many timers that have ended, of the wheel and of the highres ones. */
export const ENDED_TIMERS = 32;
/** Two timeouts, or two periods, are the same within this share and this much more. */
export const SAME_TIMEOUT_SHARE = 0.03;
export const SAME_TIMEOUT_NS = 150_000;
/** The wheel rounds an expiry up, by a tick and by at most an eighth of the timeout. */
export const WHEEL_ROUNDING_SHARE = 0.125;
export const WHEEL_ROUNDING_NS = 4 * NS_PER_MS;
/** A cancelled timer is the same as one that is armed this soon after it, with an expiry this near. */
export const RESTARTED_WITHIN_NS = 20 * NS_PER_MS;
export const SAME_EXPIRY_NS = 1_500_000;
/** These bound the state: the groups of timers, and the pending timers past which no series is begun. */
export const MAX_TIMER_GROUPS = 256;
export const MAX_TIMERS_IN_SERIES = 4096;

// What is learned of a timer: `learn/timer-profile.ts`.

/** A profile's counts are halved when they reach this. */
export const PROFILE_WINDOW = 48;
/** The mean and the variance of a period cover about this many. */
export const PERIOD_WINDOW = 12;
/** A series is not periodic if the standard deviation of its period is above this share of it. */
export const MAX_PERIOD_DEVIATION = 0.3;
/** After one period its deviation is unknown, and is taken to be this share of it. */
export const FIRST_PERIOD_DEVIATION = 0.01;
/** A series counts as having ended this many times, so that a young one is not trusted for long. */
export const PRIOR_ENDINGS = 0.3;
/** A timer of which nothing is known fires with this chance. */
export const PRIOR_TO_FIRE = 0.9;
/** A series borrows this many expiries' worth from its group. */
export const GROUP_WEIGHT = 1;
/** A group counts as having had this many more expiries: for its own CPU, and for any other. */
export const OWNER_PRIOR_WEIGHT = 0.2;
export const OTHER_PRIOR_WEIGHT = 1.5;
/** The CPUs that one timer is known to wake. */
export const MAX_WOKEN_CPUS = 6;
/** A wakeup that follows a timer less often than this is mostly coincidence. */
export const MIN_FOLLOW_CHANCE = 0.15;

// Which wakeups follow an expiry: `learn/wakeup-learner.ts`.

/** The latest expiries that are kept, and the longest time from one to a wakeup that follows from it. */
export const KEPT_EXPIRIES = 48;
export const FOLLOWS_WITHIN_NS = 12 * NS_PER_MS;
/** The CPU that ran the timer must still be awake, or have slept for at most this long. */
export const FOLLOWS_SLEEP_NS = 500_000;
/** An expiry that wakes a CPU this often explains away those that do so under half as often. */
export const EXPLAINS_FROM = 0.5;
/** A task is not yet running on a tick that comes this soon after its timer. */
export const TASK_STARTS_NS = 150_000;
/** A wakeup is on a tick if it comes at most this long before one, or this share of a tick after it. */
export const BEFORE_TICK_NS = 100_000;
export const AFTER_TICK_SHARE = 0.15;

// The wake latency: `learn/latency.ts`.

/** The latest that a CPU keeps. With fewer than the second number, those of the whole host are used. */
export const KEPT_LATENCIES = 32;
export const MIN_LATENCIES = 12;
/** A sleep of this length or more counts as long, and its latency is learned apart. */
export const LONG_SLEEP_NS = 10 * NS_PER_MS;
/** Until the host has this many, the latency is taken to lie between 0 and this. */
export const MIN_HOST_LATENCIES = 4;
export const PRIOR_LATENCY_NS = 200_000;

// A CPU's past sleeps: `learn/sleeps.ts` and `unpredicted.ts`.

/** Sleeps are kept by length, in strata that begin at these, so that short ones push out no long ones. */
export const STRATA_NS = [0, 0.25, 1, 4, 16, 64].map((ms) => ms * NS_PER_MS);
export const SLEEPS_IN_STRATUM = 24;
/** The time constant of a stratum's weight. Within it, each sleep weighs this share of the next. */
export const SLEEPS_DECAY_NS = 2 * NS_PER_S;
export const OLDER_SLEEP_WEIGHT = 0.95;
/** A sleep weighs e^-d, where d adds up how unlike the present the three sleeps before it were. */
export const CONTEXT_WEIGHTS = [0.7, 0.42, 0.25];
/** Two lengths are no more unlike than this many doublings apart. */
export const MAX_DOUBLINGS = 3;
/** The hazard of similar sleeps is shrunk towards that of all sleeps, which counts as this many. */
export const PRIOR_SLEEPS = 10;
/** Past the longest sleeps, lengths are taken to have a Pareto tail of this shape. It counts as this many sleeps. */
export const TAIL_SHAPE = 1;
export const TAIL_WEIGHT = 2;

// Periodic wakeups that no timer explains: `learn/recurrences.ts`.

/** Only a wakeup that ends a sleep this long can begin one, and this many of those are searched. */
export const RECURS_AFTER_SLEEP_NS = 8 * NS_PER_MS;
export const SEARCHED_WAKEUPS = 32;
export const MAX_RECURRENCES = 32;
/** Two intervals are equal within this much, and this share. */
export const RECURS_WITHIN_NS = 100_000;
export const RECURS_WITHIN_SHARE = 0.002;
/** The commonest period in programs, for which two wakeups are enough. A loop that sleeps runs a little over. */
export const COMMON_PERIOD_NS = NS_PER_S;
export const COMMON_PERIOD_OVER_NS = 1_600_000;
/** Until it is learned, the chance of one more after 1, 2, 3, 4, and 5 or more periods. */
export const RECURRENCE_PRIORS = [0.1, 0.3, 0.6, 0.8, 0.9];
export const RECURRENCE_PRIOR_WEIGHT = 3;
/** Young recurrences are classed by the chance that wakeups as dense would line up by coincidence. */
export const COINCIDENCE_CHANCES = [0.01, 0.03, 0.1];
export const MIN_RECURRENCE_CHANCE = 0.1;
/** A periodic irq that has no recurrence is scheduled once it has lasted this many periods, with this chance. */
export const MIN_IRQ_PERIODS = 16;
export const PERIODIC_IRQ_CHANCE = 0.9;
/** A recurrence is dropped after this many periods in a row in which the CPU was awake or not watched. */
export const MAX_UNSEEN_PERIODS = 4;

// How long a CPU stays awake: `learn/awake-periods.ts`.

/** The lengths of the latest awake periods are kept, if they are this long. */
export const LONG_AWAKE_NS = 250_000;
export const KEPT_AWAKE_PERIODS = 24;
/** For a CPU that is awake, the next wakeup is worked out for this many times at which it may fall asleep. */
export const AWAKE_QUANTILES = 7;

// The busy share and the rate of vectors: `learn/activity.ts`.

export const ACTIVITY_DECAY_NS = 2 * NS_PER_S;

// The distribution, and the answer: `scheduled/` and `choose.ts`.

/** These bound a query's work: the host's timers, the repeats of one, and a CPU's scheduled wakeups. */
export const MAX_SCANNED_TIMERS = 4096;
export const MAX_REPEATS = 24;
export const MAX_SCHEDULED = 64;
/** A wakeup that is less likely than this is left out. */
export const MIN_CHANCE = 0.02;
/** The chance of one that may already be overdue is capped at this. */
export const MAX_CHANCE = 0.999;
/** The periodic sources that are known may fall this far short of their past rate, before any is taken to be lost. */
export const MIN_KNOWN_SHARE = 0.7;
/** The share of the real times that `earliest` and `latest` hold. */
export const COVERAGE = 0.8;
/** Times are tried at least this far apart, and this share of the wait. */
export const SEARCH_STEP_SHARE = 0.03;
export const SEARCH_STEPS_IN_FLOOR = 4;
/** A time scores its chance of a hit, and this share of its chance of a near one. */
export const NEAR_HIT_WEIGHT = 0.15;
/** A time at which something is due scores this share more, or up to twice that if it is certain. */
export const DUE_PREFERENCE = 0.02;
/** There is no answer if the CPU will probably sleep through, and a hit is under this share as likely. */
export const MIN_HIT_TO_SLEEPING_THROUGH = 0.8;
/** The time is chosen on the same sleeps that give its confidence, which is too high by about this many. */
export const SELECTION_BIAS_SLEEPS = 1.5;
