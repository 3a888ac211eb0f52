/** A `Batch` to the plain object that the `events` route takes as JSON. */
import type { Batch, HostEvent, IrqColumns } from '../model/events.ts';
import { formatTime } from '../model/time.ts';
import type { BatchBody, EventBody } from './batch-schema.ts';

type ValuesOf<Event> = Event extends unknown ? Event[keyof Event] : never;

/**
 * Whatever a field of any event can hold. The two encoders, here and in `write-batch.ts`, go by the
 * kind of each value and know no event type. A value that one cannot encode fails to compile.
 */
export type EventValue = ValuesOf<HostEvent>;

/** A row is its event with every time as a decimal string. `wireForm` holds each schema to that. */
function encodeEvent(event: HostEvent): EventBody {
  const row: Record<string, unknown> = { ...event };
  for (const field in row) {
    const value = row[field] as EventValue;
    if (typeof value === 'object' && value !== null) row[field] = formatTime(value);
  }
  return row as EventBody;
}

function encodeColumns({ base, offsetNs, cpu, irq }: IrqColumns): BatchBody['irqs'] {
  return { base: formatTime(base), offsetNs: [...offsetNs], cpu: [...cpu], irq: [...irq] };
}

export function encodeBatch({ bootId, now, hz, events, irqs }: Batch): BatchBody {
  return {
    bootId,
    now: now && formatTime(now),
    hz,
    events: events.map(encodeEvent),
    irqs: irqs && encodeColumns(irqs),
  };
}
