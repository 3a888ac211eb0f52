/** The times in a batch: their range, and those that are from the wrong clock. */
import { eventsOf, rangesOf, sizeOf } from '../columns.ts';
import type { Batch } from '../events.ts';
import type { HostState } from '../host-state.ts';
import type { Time } from '../time.ts';
import { FIRST_DATE_S, LAST_DATE_S, MAX_UPTIME_S } from './constants.ts';

/** The earliest and the latest of a batch's times, in whole seconds. */
export interface Seconds {
  oldestS: number;
  newestS: number;
}

/** The oldest is after the newest if the batch has no time at all. */
export function secondsOf(batch: Batch): Seconds {
  const { oldestS, newestS } = rangesOf(batch);
  const { now } = batch;
  return {
    oldestS: Math.min(oldestS, now?.s ?? oldestS),
    newestS: Math.max(newestS, now?.s ?? newestS),
  };
}

/**
 * A batch that mixes dates with times since boot, less the dates. Null if it does not mix them, or
 * if it is the dates that fit: the host's clock is a date, or it has none and they are the majority.
 */
export function withoutDates(batch: Batch, seconds: Seconds, host: HostState): Batch | null {
  const isDate = ({ s }: Time) => s >= FIRST_DATE_S && s <= LAST_DATE_S;
  if (seconds.oldestS > MAX_UPTIME_S || seconds.newestS < FIRST_DATE_S) return null;
  const clock = host.observation.startedAt && host.clock;
  if (clock && clock.s > MAX_UPTIME_S) return null;
  const events = eventsOf(batch).filter(({ ts }) => !isDate(ts));
  const now = batch.now && isDate(batch.now) ? undefined : batch.now;
  const dates = sizeOf(batch) - events.length;
  if (dates === 0 && now === batch.now) return null;
  const { bootId, hz } = batch;
  return clock || dates < events.length ? { bootId, now, hz, events } : null;
}
