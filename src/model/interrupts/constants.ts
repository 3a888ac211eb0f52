/**
 * The tuning constants for recording interrupts and describing them. Their values were chosen by
 * trial, and `docs/interrupts.md` says on which recordings.
 */
import { NS_PER_S } from '../time.ts';

// What is recorded: `history.ts` and `irq-state.ts`.

/** The interrupts that a CPU remembers, in 3 KB. A third more gain 0.2 points of hit rate. */
export const HISTORY_LENGTH = 384;
/** Each irq also keeps this many intervals, or a busy irq would push a slow one out of the history. */
export const OWN_INTERVALS = 32;
/** The latest this many can always be listed, however far apart they came, as in the kernel's ring. */
export const LISTED_INTERRUPTS = 32;
/** 2^42 ns, or 73 minutes. Only a shorter interval fits a cell of the history, and is learned. */
export const MAX_INTERVAL_NS = 0x400_0000_0000;
/** An irq's long-run rate is taken over this long to twice this, so that one burst cannot fill it. */
export const LONG_RUN_NS = NS_PER_S;
/**
 * A handful of interrupts says little about a rate, however close they were. So n interrupts count
 * as spread over at least this time divided by n².
 */
export const MIN_SPAN_NS = 0.04 * NS_PER_S;

// A source that resumes after a pause: `resumed.ts`. For an irq, a pause is LONG_RUN_NS or more.

/** It has resumed once it has fired this often, over this long. A shorter run is a burst. */
export const RESUMED_COUNT = 16;
export const RESUMED_AFTER_NS = 0.4 * NS_PER_S;
/** A run between two pauses that is shorter than this is expected to come again... */
export const MAX_BURST_NS = 8 * NS_PER_S;
/** ...until the next has lasted this many times as long. */
export const OUTLASTS_FACTOR = 1.5;
/** It has stopped again once it has been silent for this many of its mean intervals. */
export const STOPPED_AFTER_INTERVALS = 8;
/** After this long, the pause has left the intervals that an irq's usual rate is taken from. */
export const RESUMED_FOR_NS = 4 * NS_PER_S;

// Rates after a gap: `rates-across-gaps.ts`.

/** They cover this much observed time before the gap, as the rates of wakeups do... */
export const GAP_MEMORY_NS = 4 * NS_PER_S;
/** ...and are used for this long after it. */
export const USED_AFTER_GAP_NS = 8 * NS_PER_S;

// Asking the predictors: `cpu-interrupts.ts` and `running-accuracy.ts`.

/** A history predictor gets separate series for only the irqs that fired last, to bound its work. */
export const MAX_SEPARATE_IRQS = 16;
/** A CPU is scored once it has this many interrupts. Before that, `kernel` may have no answer yet. */
export const WARM_UP_INTERRUPTS = 16;
/** The interrupts from one sample to the next start few, so that a new host soon has a hit rate... */
export const FIRST_STRIDE = 7;
export const STRIDE_GROWTH = 1.25;
/**
 * ...and grow to this, as a sample costs as much as recording 2,000 interrupts. It is a prime, so
 * that the samples do not fall in step with a pattern.
 */
export const MAX_STRIDE = 16_381;
/** At this many samples a model's counts are halved, so that its hit rate follows the load. */
export const ACCURACY_WINDOW = 128;

// Fitting a period: `periodic-fit.ts`.

/** The search looks at this many of the newest interrupts. With the next two, it bounds the work. */
export const SEARCHED_INTERRUPTS = 32;
/** A period is tried from each of this many newest interrupts... */
export const SEARCH_STARTS = 6;
/** ...to each of this many before it. */
export const SEARCH_PARTNERS = 8;
/** The search ends early at a fit that takes this share of the interrupts. */
export const DOMINANT_SHARE = 0.75;
/** A shorter period needs no fit: the last interval is within the 20 µs of a hit anyway. */
export const MIN_PERIOD_NS = 100_000;
/** An interrupt fits if its residual is within this share of the period... */
export const RESIDUAL_PER_PERIOD = 0.08;
/** ...this share of the mean interval, or any interrupt of a busy irq would fit... */
export const RESIDUAL_PER_INTERVAL = 0.15;
/** ...and this many times the jitter of the others. */
export const RESIDUAL_PER_JITTER = 6;
/** Added to every residual, so that a few exact hits do not pass for proof. */
export const JITTER_FLOOR_NS = 4000;
/** The odds against chance that a fit needs. */
export const MIN_ODDS = 4000;
/** An interrupt raises the odds only if it is this many times closer than chance would put it. */
export const ODDS_PER_INTERRUPT = 6;
/** A trial is given up once its odds have fallen by this factor from their best. */
export const ODDS_DROP = 16;
/** The most periods between two interrupts of a fit: during the search, and once it is accepted. */
export const MAX_SEARCH_SKIP = 8;
export const MAX_FIT_SKIP = 32;
/** The period is measured over this many of the newest intervals, so that it follows a drift. */
export const PERIOD_WINDOW = 24;

// Splitting an irq into periodic components: `periodic.ts`.

/** One irq can serve several periodic users. This bounds the search for them. */
export const MAX_FITS = 4;
/** Any two interrupts fit some period, so it takes a few more to show one. */
export const MIN_FIT_INTERRUPTS = 4;
/** A component takes at least this share of the interrupts that are left. */
export const MIN_FIT_SHARE = 0.15;
/** With more than this share of the irq it is the main component, and needs no further test. */
export const MAIN_FIT_SHARE = 0.6;
/** A lesser one must predict this share more of its interrupts than their own intervals do. */
export const MIN_FIT_GAIN = 0.1;
/** Phase and jitter are taken from this many of a component's newest interrupts. */
export const PHASE_WINDOW = 20;
/**
 * Two residuals in a row add up to the size of one on a fixed clock, and to 1.4 times that on a
 * clock that wanders. This lies between them.
 */
export const FIXED_CLOCK_RATIO = 1.2;
/** On a fixed clock, the phase is the median of this many interrupts. */
export const PHASE_SAMPLES = 5;

// Naming a pattern and measuring a rate: `pattern.ts`.

/** With fewer intervals, the pattern is `learning`. */
export const MIN_PATTERN_INTERVALS = 4;
/** The longest cycle that is looked for, in interrupts. The history holds three of them. */
export const MAX_PATTERN_LENGTH = 128;
/** A cycle is tested on this many intervals, or on two rounds if that is more. */
export const TESTED_INTERVALS = 64;
/** Its duration is the mean of up to this many rounds. */
export const MEASURED_ROUNDS = 16;
/** The share of its intervals, and of its time, that may be outliers. */
export const OUTLIER_SHARE = 0.2;
/** A pause between bursts is this many times as long as an interval inside one... */
export const PAUSE_FACTOR = 15;
/** ...and the pauses take this share of the time. */
export const PAUSED_SHARE = 0.6;
/** The recent rate is taken over this long, or over this many intervals if that is longer. */
export const RATE_SPAN_NS = 2 * NS_PER_S;
export const RATE_INTERVALS = 8;

// Describing an irq for a forecast: `components.ts`.

/** Each interrupt of a cycle becomes a component, so a longer cycle is counted by its rate. */
export const MAX_CYCLE_COMPONENTS = 16;
/** So is a periodic component that fired in less than this share of its periods... */
export const MIN_PRESENCE = 0.85;
/** ...over this many of its intervals... */
export const PRESENCE_WINDOW = 32;
/** ...or that has missed more than this many periods in a row. */
export const MAX_MISSED_PERIODS = 2;
/** A remainder with less than this share of the irq's rate is only the error of measuring it. */
export const MIN_REMAINDER_SHARE = 0.03;
/** An irq at more than this many times its long-run rate is in a burst, which will not last. */
export const BURST_RATE_FACTOR = 2;
/** A component with a longer period is no burst, however new it is. */
export const MAX_BURST_PERIOD_NS = 500_000;
