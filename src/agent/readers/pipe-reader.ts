import type { HostEvent } from '../../model/events.ts';
import { addNs, NS_PER_MS, TIME_ZERO, type Time } from '../../model/time.ts';
import type { SavedTracepoints } from '../../trace/tracepoints/interpreter.ts';

/** About the most events in a reading, and so in a request: 2 MB of JSON. */
export const CHUNK_EVENTS = 20_000;

export interface EventChunk {
  /** In time order. */
  events: readonly HostEvent[];
  hz: number | undefined;
  warnings: string[];
}

/** A way to get events out of an instance. */
export interface PipeReader {
  /** Yields the events up to `until` in one reading or more, and keeps later ones for next time. */
  drain(until: Time): Iterable<EventChunk>;
}

/** A trace shows the wall clock only when a timer on it expires, but the agent can look at `ts`. */
export function knowingWallClock(ts: Time): SavedTracepoints {
  const now = addNs(TIME_ZERO, Date.now() * NS_PER_MS);
  return { clock: { monotonic: null, doubt: 0, wall: { ts, now } } };
}
