/**
 * The tuning constants for attributing wakeups and learning from them. `docs/wakeups.md` says which
 * recordings they were chosen on. The lengths of the two lists of times are part of the saved state.
 */
import { NS_PER_MS, NS_PER_S } from '../time.ts';

// Which events belong to a wakeup: `wakeup-tracker.ts` and `cause.ts`.

/** A CPU that wakes within this of some event is taken to have woken for it. */
export const NEAR_NS = NS_PER_MS;
/** Some idle drivers log the wakeup first, and its interrupt up to this much later. */
export const AFTER_WAKE_NS = 200_000;
/** Fewer wakeups than this on a host, or over a shorter time, give rates too noisy to use. */
export const MIN_WAKEUPS = 16;
export const MIN_OBSERVED_NS = 200 * NS_PER_MS;
/** The wakeups that each CPU keeps for the `wakeups` route. */
export const LOGGED_WAKEUPS = 64;

// Sleeps that are derived from `switch`: `apply/apply-sleeps.ts`.

/** On an idle CPU, an interrupt belongs to the wakeup whose last event was at most this long before... */
export const NEXT_INTERRUPT_NS = 50_000;
/** ...and a timer's expiry, this long. It is under the shortest tick. A switch to a task has NEAR_NS. */
export const NEXT_EXPIRY_NS = 500_000;

// CPUs that never sleep: `busy.ts`.

/** A CPU is busy once it has not slept for this long, or has taken this many interrupts and never slept. */
export const BUSY_AFTER_NS = 500 * NS_PER_MS;
export const BUSY_AFTER_INTERRUPTS = 8;

// Background rates: `background.ts`.

/** The lead times at which wakeups are counted. They reach the longest horizon of a forecast. */
export const LEAD_TIMES_NS = [0, 4, 16, 64, 125, 250, 500, 1000, 4000, 10_000].map(
  (ms) => ms * NS_PER_MS,
);
/** The time constant of the rates: how quickly they follow a change of load. */
export const BACKGROUND_DECAY_NS = 4 * NS_PER_S;
/** Bounds the sources of one CPU. Past this many, the one with the lowest rate is dropped. */
export const MAX_BACKGROUND_SOURCES = 24;

/** A source that had no wakeup for this long has paused. */
export const PAUSE_NS = 2 * NS_PER_S;
/** A shorter run of wakeups gives no rate of its own. */
export const MIN_RATE_SPAN_NS = 50 * NS_PER_MS;
/** A CPU whose first wakeup comes this long after the host's may have lost its earlier events. */
export const LATE_START_NS = NS_PER_S;

// The hazard of an unpredicted wakeup: `hazard.ts`.

/** The hazard is constant within each bin of a sleep's age. The bins begin at these ages. */
export const AGE_BINS_NS = [0, 1, 4, 16, 64, 256].map((ms) => ms * NS_PER_MS);
/** Its time constant, in time asleep. It is longer than the rates', as each bin sees few wakeups. */
export const HAZARD_DECAY_NS = 16 * NS_PER_S;
/** A bin has the average hazard until it has seen, or should have seen, about this many wakeups. */
export const HAZARD_PRIOR_WAKEUPS = 1;

// What follows a timer's expiry: `follow-ups.ts`.

/** These bound the state: the tasks known on a CPU, and the other CPUs that each may wake. */
export const MAX_FOLLOW_UPS_PER_CPU = 8;
export const MAX_IPIS_PER_FOLLOW_UP = 3;
/** An IPI is attributed only to the CPUs on which a timer woke a task most recently, this many. */
export const MAX_SENDERS = 8;
/** Two timeouts within this share are those of the same task. */
export const TIMEOUT_TOLERANCE = 0.07;
/** The statistics of a task cover about its last this many runs. */
export const FOLLOW_UP_WINDOW = 16;
/** The longest tick, and a little. On a tick, a busy CPU may wake another to balance the load. */
export const IPI_WITHIN_NS = 10 * NS_PER_MS + NEAR_NS;
/** An IPI that follows less often than this is mostly coincidence, and is left to the background. */
export const MIN_IPI_CHANCE = 0.3;

// Bursts of wakeups: `bursts.ts`.

/** A host's wakeups are counted in windows of this length... */
export const BURST_WINDOW_NS = 100 * NS_PER_MS;
/** ...and their mean and variance cover about this many, which is as long as the rates remember. */
export const RATE_WINDOWS = 40;
/** Nothing is a burst before this many windows have given a mean and a variance. */
export const MIN_RATE_WINDOWS = 10;
/** A window's count is a burst once it is this many standard deviations above the mean... */
export const BURST_DEVIATIONS = 2;
/** ...and this many wakeups above it, so that a handful on a quiet host is none. */
export const MIN_BURST_WAKEUPS = 8;
/** A window enters the mean as at most this many times the threshold, so one burst moves it little. */
export const MAX_WINDOW_WEIGHT = 1.5;
/** A burst that lasts this many windows is a change of load, and the mean is learned anew. */
export const MAX_BURST_WINDOWS = 4;

// Tasks that move between CPUs: `migrations.ts`.

/** Bounds the tasks whose CPU is remembered. Past this many, all are forgotten and learned anew. */
export const MAX_TASKS = 512;
/** A task that has stayed on one CPU for this long may have been pinned there. */
export const MOVES_REMEMBERED_S = 60;
/** The counts of the times that tasks were seen are halved when they reach this. */
export const SIGHTINGS_WINDOW = 4096;

// The time series of a host's background wakeups: `count-series.ts`.

/** They are counted in bins of this length, and this many are kept: 12.8 s. */
export const SERIES_BIN_NS = 25 * NS_PER_MS;
export const SERIES_BINS = 512;

// What each irq does, and who sends each IPI: `irq-effects.ts` and `wakers.ts`.

/** These bound the state of a CPU: its irqs, its timers' names, and the entries of each tally. */
export const MAX_IRQ_EFFECTS = 16;
export const MAX_TIMER_ORIGINS = 8;
export const MAX_TALLIED = 6;
/** Counts are halved when they reach this, so they cover the last few hundred. */
export const TALLY_WINDOW = 512;
/** Interrupts this close together would be one wakeup of any CPU that took both. */
export const COALESCED_NS = 100_000;
/** An interrupt wakes its task within this, and that task's CPU leaves a deep sleep. */
export const WAKES_TASK_WITHIN_NS = 300_000;
/** An IPI is matched with one of this many latest interrupts or `waking` events of the host. */
export const RECENT_WAKERS = 4;
/** An interrupt is compared with this many CPUs: the latest to wake, of those that are still awake. */
export const RECENTLY_WOKEN = 4;
/** A tick that is set no further ahead than this is running: it is the longest tick. */
export const RUNNING_TICK_NS = 10 * NS_PER_MS;

// The wakeups that a timer sets off: `offspring.ts`.

/** They come within this of its expiry. A timer that was armed for less than this is one of them itself. */
export const SETS_OFF_WITHIN_NS = 10 * NS_PER_MS;
/** Bounds the classes of timer on a host. Past this many, the one that expired longest ago is dropped. */
export const MAX_OFFSPRING_CLASSES = 256;
/** Their time constant. It is longer than the rates', as each class has few expiries. */
export const OFFSPRING_DECAY_NS = 16 * NS_PER_S;
/** A class starts as if it had had this many expiries that set off nothing. */
export const OFFSPRING_PRIOR_EXPIRIES = 2;
