import type { Batch, HostEvent, IrqColumns } from '../model/events.ts';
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

function encodeColumns({ base, offsetNs, cpu, irq }: IrqColumns): BatchBody['irqs'] {
  return { base: formatTime(base), offsetNs: [...offsetNs], cpu: [...cpu], irq: [...irq] };
}

/** A batch as the `events` route takes it. */
export function encodeBatch({ bootId, now, hz, events, irqs }: Batch): BatchBody {
  return {
    bootId,
    now: now && formatTime(now),
    hz,
    events: events.map(encodeEvent),
    irqs: irqs && encodeColumns(irqs),
  };
}
