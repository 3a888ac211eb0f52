/** The constants for finding the spans in which a host was not watched. */
import { NS_PER_MS, NS_PER_S } from '../time.ts';

/** The gaps that a CPU lists. Its observed share goes back no further than the oldest of them. */
export const LISTED_GAPS = 16;

// The work that gaps may do: `observation.ts`. A visit to an irq takes about 60 ns.

export const VISITS_PER_EVENT = 16;
/** A CPU or a timer takes as long as this many irqs. */
export const VISITS_PER_CPU = 16;
export const VISITS_PER_TIMER = 64;
/** Enough for one suspend of a host with 65,000 timers. */
export const MAX_VISITS = 4_500_000;

// A silence of the whole host: `silence.ts`.

/** A shorter silence is never a gap, and is not learned from. That keeps it off the hot path. */
export const MIN_SILENCE_NS = 50 * NS_PER_MS;
/** A timer has been missed once it is this far overdue. A hypervisor can stall a guest for less. */
export const MISSED_AFTER_NS = 100 * NS_PER_MS;
/** Bounds the search for a missed timer. */
export const MAX_TIMERS_SEARCHED = 256;
/** With no timer to show it, a gap must last this long... */
export const MIN_PRESUMED_GAP_NS = NS_PER_S;
/** ...and this many times the longest recent silence... */
export const SILENCE_FACTOR = 6;
/** ...and follow this long a run of events. A shorter run is a burst, and the silence its pause. */
export const MIN_RUN_NS = 700 * NS_PER_MS;
/** A run has at least this many events. So a host that has really gone quiet has one gap at most. */
export const MIN_RUN_EVENTS = 8;
/** A silence within this share of the gap before it is another, as a sender that samples makes them. */
export const SAME_GAP_TOLERANCE = 0.25;
/** The time constant with which the longest silence is forgotten. */
export const SILENCE_DECAY_NS = 16 * NS_PER_S;

// A host that is watched in windows: `sampling.ts`.

/** A longer run of events is no window: by its end, the rates hold little from before it. */
export const MAX_SAMPLING_WINDOW_NS = 8 * NS_PER_S;

// Events out of time order.

/** An event that is this far behind the host clock came too late to be matched with other CPUs'. */
export const OUT_OF_ORDER_NS = 250 * NS_PER_MS;
/** Timers that are stale by the host clock are kept for such a CPU, while the host has no more than this. */
export const MAX_KEPT_TIMERS = 4096;
