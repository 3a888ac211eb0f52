/** The constants of the report. `SLEEP_EDGES_NS` and `FIRST_WINDOW_MS` are part of the saved state. */
import { NS_PER_MS, NS_PER_S } from '../time.ts';

/** Windows start at this length, and it doubles as the host's time grows. */
export const FIRST_WINDOW_MS = 125;

/**
 * What a report covers, and what that may cost.
 *
 * - `windows`: their length doubles once this many would not cover the host's time. Batch means
 *   want between about 10 and 30, and a service must keep them for every CPU of a fleet.
 * - `longestWindowMs`: at this length it stops doubling, and the oldest window is dropped instead.
 * - `names`: the sources of one CPU, and also its tasks. When either is full, the smaller half goes.
 */
export const REPORT_SPANS = {
  recent: { windows: 8, longestWindowMs: 8000, names: 128 },
  whole: { windows: 20, longestWindowMs: Infinity, names: 1024 },
} as const;

export type ReportSpan = keyof typeof REPORT_SPANS;
export type SpanLimits = (typeof REPORT_SPANS)[ReportSpan];

/** A waking, or a source's shares, may hold a task's name, and so is dropped once it is this old. */
export const NAMES_KEPT_NS = 64 * NS_PER_S;

/** With fewer windows, their spread says too little to give a standard error. */
export const MIN_WINDOWS = 4;

/** The buckets of the histogram of sleeps begin at these lengths. */
export const SLEEP_EDGES_NS = [0, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];

// Who woke a CPU: `origins.ts`.

/** A wakeup is matched with one of this many latest `waking` events of the host... */
export const RECENT_WAKINGS = 64;
/** ...that came at most this long before it. The deepest states of phones take milliseconds to leave. */
export const LEAVES_SLEEP_WITHIN_NS = 5 * NS_PER_MS;
/** `sched_wakeup` is logged after the other CPU has been told, which can by then be awake for this long. */
export const LOGGED_LATE_NS = 50_000;
/** A CPU that is about to sleep no longer looks for work, so a task woken this long before wakes it. */
export const ENTERS_SLEEP_WITHIN_NS = 20_000;
/** After a sleep of this many tick periods, the tick had certainly been stopped. */
export const STOPPED_AFTER_TICKS = 1.25;
/** The timers with which a task sleeps. Each wakes the task that armed it. */
export const SLEEPERS_TIMERS: readonly string[] = ['hrtimer_wakeup', 'process_timeout'];

// The lengths of a report's lists.

export const RANKED_CPUS = 3;
export const SOURCES_OF_CPU = 5;
export const CPUS_OF_SOURCE = 8;
/** Smaller sources than these count as unnamed, and smaller tasks are left out. */
export const MAX_LISTED = 1000;

// The tasks in a forecast: `task-shares.ts`.

/** These bound the state. Past either, the smallest is dropped. */
export const MAX_SHARED_SOURCES = 64;
export const MAX_TASKS_OF_SOURCE = 32;
/** The time constant of the shares. It is that of the rates that they divide up. */
export const SHARES_DECAY_NS = 4 * NS_PER_S;
/** A task is forgotten once its decayed counts add up to less than this. */
export const MIN_TASK_COUNT = 0.01;
export const TASKS_OF_SOURCE = 5;
export const TASKS_OF_FORECAST = 16;
