/**
 * The tuning constants of the adaptive predictor. Their values were chosen by trial, and
 * `docs/interrupts.md` says on which recordings. How much history it has, and how periodic
 * components are found, is set in `interrupts/constants.ts`.
 */

// Combining the two estimates: `adaptive.ts`.

/**
 * A periodic component is rare if the CPU takes this many interrupts in one of its periods. The
 * CPU's history then holds too few of them for the nearest neighbours to see one coming.
 */
export const RARE_FROM_INTERRUPTS = 8;

// Candidates of both kinds.

/** The weight that an irq has stopped for good, where 1 is the weight that it goes on as before. */
export const STOPPED_WEIGHT = 0.03;
/**
 * A candidate whose interrupt did not come moves on to the following one. This is what it still
 * weighs after 0, 1, 2 or more such misses. After the last entry it is dropped.
 */
export const WEIGHT_BY_MISSES = [1, 0.05, 0.025, 0.012, 0.006, 0.003, 0.0015, 0.0008, 0.0004];

// Candidates from a periodic component: `adaptive.ts`.

/** Each interrupt has this share of the weight of the one after it, so that recent jitter leads. */
export const PERIODIC_DECAY = 0.9;
/** An interval's residual holds the jitter of both its ends, and only one end is still to come. */
export const JITTER_AHEAD = 0.5;

// Candidates from the nearest neighbours: `neighbours.ts`.

/** About this many are kept. Four times as many gain only 0.1 points of hit rate. */
export const KEPT_CANDIDATES = 48;
/** An interrupt that is overdue by up to this share of its interval is late, and not yet missed. */
export const LATE_SHARE = 0.03;
/** Two intervals that differ by less than this many hit tolerances show the same rate. */
export const SAME_RATE_TOLERANCES = 2;
/**
 * When the last two intervals show a new rate, one in this many of the neighbours that had another
 * steady rate predicts the new one. A change of load is then followed within a few interrupts.
 */
export const NEW_RATE_EVERY = 3;

// The similarity of two points in a series: `similarity.ts`. An interval is compared by its level,
// which is its logarithm in steps of 1/64 of a doubling. A distance is levels times importance.

/** Added to an interval before its level is taken, since interrupt latency blurs the short ones. */
export const NOISE_NS = 40_000;
/** Two intervals match if they are less than this many levels apart, which is about a third. */
export const MATCH_LEVELS = 26;
/** A difference counts up to this many levels, so that one odd interval cannot outweigh the rest. */
export const MAX_LEVELS = 32;
/** The importance of each of the last six intervals and their irqs. The newest says the most. */
export const IMPORTANCE = [21, 13, 8, 5, 3, 2] as const;
/** An interrupt of another irq counts like an interval that is this many levels off. */
export const OTHER_IRQ_LEVELS = 17;
/** The importance of the time since the same irq last fired, which other irqs do not disturb. */
export const OWN_INTERVAL_IMPORTANCE = 13;
/** The distance for each rise or fall, in the last 16 intervals, that only one of the two had. */
export const OTHER_TREND_DISTANCE = 40;
/** The bandwidth: a neighbour at this distance weighs 1/256 of an exact match. */
export const BANDWIDTH = 2200;
/** The weight gained for each interval of an unbroken match, which tells long patterns apart. */
export const MATCH_LENGTH_WEIGHT = 0.7;
/** The position in a burst counts from this length on. A shorter one shows in the last six anyway. */
export const MIN_STREAK = 3;
/** Weight falls as 1/sqrt(age + this). The offset keeps the newest few from outweighing the rest. */
export const AGE_OFFSET = 8;

// Choosing the answer: `choose.ts`.

/** The candidates are reduced to this many equally likely waits, which bounds the search. */
export const QUANTILES = 32;
/** Waits within this many hit tolerances form one cluster, and are tried once. */
export const CLUSTER_TOLERANCES = 0.1;
/** Offsets from a cluster to try, in hit tolerances. A wait to one side may hit the next one too. */
export const TRIED_OFFSETS = [0, -0.6, 0.6];
/** Candidates are only samples, so one this near the edge of the tolerance counts as a part hit. */
export const SOFT_EDGE = 0.15;
/** Breaks ties: of waits that hit equally often, the one nearest to the candidates wins. */
export const OFF_CENTRE_COST = 0.08;
/** The probability left out at each end of the range. With this it holds 4 times in 5. */
export const TAIL = 0.09;
/** The calibration curve: the measured hit rate when 0%, 10%, ... 100% of the candidates agree. */
export const HIT_RATES = [0, 0.06, 0.1, 0.17, 0.3, 0.41, 0.51, 0.64, 0.74, 0.9, 0.99];
