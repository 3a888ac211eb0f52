import type { JsonWriter } from '../api/json-writer.ts';
import { writeBatch } from '../api/write-batch.ts';
import type { Batch, HostEvent, IrqColumns, IrqEvent } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { compareTimes, nsBetween } from '../model/time.ts';

/** A batch of rows as the body of a request, in as few bytes as it can be. */
export function bodyOf(batch: Batch, json: JsonWriter): Uint8Array<ArrayBuffer> {
  const { rows, compact } = splitOffIrqs(batch.events);
  json.clear();
  writeBatch(json, {
    ...batch,
    events: rows,
    irqs: compact.length > 0 ? columnsOf(compact) : undefined,
  });
  return json.bytes;
}

/**
 * Most device interrupts can go in the compact form, at a fifth of the bytes. That form has no
 * names, so the first of each CPU's irqs stays a row.
 */
function splitOffIrqs(events: readonly HostEvent[]): { rows: HostEvent[]; compact: IrqEvent[] } {
  const rows: HostEvent[] = [];
  const compact: IrqEvent[] = [];
  const named = new Set<number>();
  events.forEach((event, index) => {
    if (event.type !== 'irq' || event.kind !== 'device') return rows.push(event);
    const pair = event.irq * HOST_LIMITS.cpus + event.cpu;
    // The service puts rows first among events of the same time, which would change their order.
    const next = events[index + 1];
    const isTied = next !== undefined && compareTimes(event.ts, next.ts) === 0;
    (named.has(pair) && !isTied ? compact : rows).push(event);
    named.add(pair);
  });
  return { rows, compact };
}

function columnsOf(irqs: IrqEvent[]): IrqColumns {
  const base = irqs.map(({ ts }) => ts).reduce((a, b) => (compareTimes(a, b) <= 0 ? a : b));
  return {
    base,
    offsetNs: irqs.map(({ ts }) => nsBetween(base, ts)),
    cpu: irqs.map(({ cpu }) => cpu),
    irq: irqs.map(({ irq }) => irq),
  };
}
