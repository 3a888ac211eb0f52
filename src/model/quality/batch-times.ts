/** The times in a batch: their range, and those that are from the wrong clock. */
import { eventsOf, sizeOf } from '../columns.ts';
import type { Batch, Seconds } from '../events.ts';
import type { HostState } from '../host-state.ts';
import { NS_PER_S, type Time } from '../time.ts';
import { FIRST_DATE_S, LAST_DATE_S, MAX_UPTIME_S } from './constants.ts';

/** Compact columns count by their two ends. */
export function secondsOf({ events, irqs, binary, now }: Batch): Seconds {
  let oldestS = Math.min(now?.s ?? Infinity, binary?.ranges.oldestS ?? Infinity);
  let newestS = Math.max(now?.s ?? -Infinity, binary?.ranges.newestS ?? -Infinity);
  for (const { ts } of events) {
    if (ts.s < oldestS) oldestS = ts.s;
    if (ts.s > newestS) newestS = ts.s;
  }
  for (const offsetNs of irqs?.offsetNs.length ? [irqs.offsetNs[0]!, irqs.offsetNs.at(-1)!] : []) {
    const s = irqs!.base.s + Math.floor((irqs!.base.ns + offsetNs) / NS_PER_S);
    oldestS = Math.min(oldestS, s);
    newestS = Math.max(newestS, s);
  }
  return { oldestS, newestS };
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
