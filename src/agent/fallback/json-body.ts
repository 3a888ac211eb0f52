import type { JsonWriter } from '../../api/json-writer.ts';
import { writeBatch } from '../../api/write-batch.ts';
import type { Batch, HostEvent, IrqColumns, IrqEvent } from '../../model/events.ts';
import { HOST_LIMITS } from '../../model/limits.ts';
import { compareTimes, nsBetween } from '../../model/time.ts';

/**
 * The JSON body that posts a batch, with as many of its interrupts as possible in the compact form.
 * The result is a view of the buffer of `json`, and is valid until that writer is used again.
 */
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
 * Picks the device interrupts that can go in the columns of `irqs`, at a fifth of the bytes. The
 * columns hold no names, so the first interrupt of each irq on each CPU stays a row of `events`.
 */
function splitOffIrqs(events: readonly HostEvent[]): { rows: HostEvent[]; compact: IrqEvent[] } {
  const rows: HostEvent[] = [];
  const compact: IrqEvent[] = [];
  const named = new Set<number>();
  events.forEach((event, index) => {
    if (event.type !== 'irq' || event.kind !== 'device' || event.inTask) return rows.push(event);
    const pair = event.irq * HOST_LIMITS.cpus + event.cpu;
    // Among events of the same time the service puts rows first, so one that ties stays a row.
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
