/**
 * The tuning constants of a forecast. `docs/wakeups.md` and `docs/what-if.md` say which
 * recordings they were chosen on.
 * The limit on a simulation's steps is `HOST_LIMITS.forecastSteps`.
 */
import { NS_PER_MS } from '../time.ts';

/** The simulation follows one course of events. Whatever is at least this likely is part of it. */
export const LIKELY = 0.5;

// Matching the counts to the observed rate: `match-rates.ts`.

/** They are matched over this horizon... */
export const MATCHED_OVER_NS = 1000 * NS_PER_MS;
/** ...for this long after a gap, by when little is left in the background of what was learned then. */
export const MATCHED_AFTER_GAP_NS = 8000 * NS_PER_MS;
/** A host that is watched in windows is never rid of that, so it is matched up to each of these in turn. */
export const MATCHED_IN_WINDOWS_NS = [250, 1000, 10_000].map((ms) => ms * NS_PER_MS);

// The simulation: `simulation/`.

/** Causes that come this close together end the same sleep, and so are one wakeup. */
export const SAME_WAKEUP_NS = 20_000;
/** Timers this far past the horizon are still taken, since they decide whether a CPU stops its tick. */
export const HORIZON_MARGIN_NS = 100 * NS_PER_MS;
/**
 * Every simulation runs at least this far, the default horizon. A timer irq's rate is compared with
 * the simulated timers over this time, so that the comparison does not depend on the horizon.
 */
export const MIN_SIMULATED_NS = 250 * NS_PER_MS;
/** A summary is made for every host, so past MIN_SIMULATED_NS it simulates only this many steps. */
export const SUMMARY_FAR_STEPS = 2000;

// The size of an answer.

export const UPCOMING_WAKEUPS = 8;
export const TIME_BUCKETS = 10;
export const MAX_SOURCES = 100;
export const MAX_SUMMARY_SOURCES = 16;
export const MAX_SUMMARY_CPUS = 8;
/** Bounds the work of finding quiet windows: the wakeups that all of a host's streams are laid out as. */
export const MAX_QUIET_POINTS = 50_000;

// The background's rises and falls: `autoregression.ts`.

/** A shorter series, of under 1.5 s, gives no autocorrelation worth having. */
export const MIN_SERIES_BINS = 60;
/** An autocorrelation counts for what it exceeds this many standard errors by. */
export const SIGNIFICANT_ERRORS = 2;
/** A bin is cut down to this many standard deviations above the mean, so that one burst decides little... */
export const OUTLIER_DEVIATIONS = 3;
/** ...though its count is carried forward whole if at least this many bins are as high. */
export const RECURRING_BINS = 3;
/** Bounds the pending timers that are asked what they will set off: `background-rates.ts`. */
export const MAX_WEIGHED_TIMERS = 1024;

// What-ifs: `changes/`.

/** Bounds the streams of a what-if: an offline CPU's work goes to at most this many others. */
export const MAX_RECIPIENTS = 8;
/** An irq's wakeups give its rate only if at least this share of its interrupts are wakeups. */
export const MIN_WAKING_SHARE = 0.2;
/** A range reaches this many standard deviations each way, which holds 80% of a normal distribution. */
export const RANGE_DEVIATIONS = 1.2816;
/** The variance of counts is measured over spans of this many bins, which is the default horizon. */
export const DISPERSION_BINS = 10;
/** The standard error of a predicted change, as a share of that change. */
export const CHANGE_ERROR = 0.25;
/** A host's tasks count as moving where at least this share of their runs are by tasks that do. */
export const MOVING_SHARE = 0.02;
/** The standard deviation of a CPU's count, as a share of it, where the scheduler decides what runs there. */
export const SCHEDULER_ERROR = 0.4;
