import type { BatchBody } from '../api/batch-schema.ts';
import { encodeBatch } from '../api/encode-batch.ts';
import type { Batch, HostEvent, IrqEvent } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { compareTimes, formatTime, nsBetween } from '../model/time.ts';

/**
 * A batch as a request's body, with most device interrupts in the compact form, at a fifth of the
 * bytes. That form has no names, so each batch gives the first of each CPU's irqs as a row.
 */
export function encodeCompactly(batch: Batch): BatchBody {
  const rows: HostEvent[] = [];
  const compact: IrqEvent[] = [];
  const named = new Set<number>();
  batch.events.forEach((event, index) => {
    if (event.type !== 'irq' || event.kind !== 'device') return rows.push(event);
    const pair = event.irq * HOST_LIMITS.cpus + event.cpu;
    // The service puts rows first among events of the same time, which would change their order.
    const next = batch.events[index + 1];
    const isTied = next !== undefined && compareTimes(event.ts, next.ts) === 0;
    (named.has(pair) && !isTied ? compact : rows).push(event);
    named.add(pair);
  });
  const body = encodeBatch({ ...batch, events: rows });
  return compact.length === 0 ? body : { ...body, irqs: columnsOf(compact) };
}

function columnsOf(irqs: IrqEvent[]): BatchBody['irqs'] {
  const base = irqs.map(({ ts }) => ts).reduce((a, b) => (compareTimes(a, b) <= 0 ? a : b));
  return {
    base: formatTime(base),
    offsetNs: irqs.map(({ ts }) => nsBetween(base, ts)),
    cpu: irqs.map(({ cpu }) => cpu),
    irq: irqs.map(({ irq }) => irq),
  };
}
