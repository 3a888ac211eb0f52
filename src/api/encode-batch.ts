import { eventsOf } from '../model/columns.ts';
import type { Batch, HostEvent } from '../model/events.ts';
import { formatTime } from '../model/time.ts';
import type { BatchBody, EventBody } from './batch-schema.ts';

function encodeEvent(event: HostEvent): EventBody {
  const ts = formatTime(event.ts);
  switch (event.type) {
    case 'timer':
      return { ...event, ts, expires: formatTime(event.expires) };
    case 'idle':
    case 'active':
    case 'pull':
      return { ...event, ts, nextGlobal: event.nextGlobal && formatTime(event.nextGlobal) };
    default:
      return { ...event, ts };
  }
}

/** A batch as the `events` route takes it. */
export function encodeBatch(batch: Batch): BatchBody {
  const { bootId, now, hz } = batch;
  return { bootId, now: now && formatTime(now), hz, events: eventsOf(batch).map(encodeEvent) };
}
