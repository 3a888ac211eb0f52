import type { Batch, HostEvent, IrqColumns } from '../model/events.ts';
import { formatTime } from '../model/time.ts';
import type { EventValue } from './encode-batch.ts';
import type { JsonWriter } from './json-writer.ts';

/**
 * Appends a batch to `json`, as the `events` route takes it. `JSON.stringify(encodeBatch(batch))`
 * gives the same JSON, but takes over three times as long, which the agent and the log cannot spare.
 */
export function writeBatch(json: JsonWriter, { bootId, now, hz, events, irqs }: Batch): void {
  const head = JSON.stringify({ bootId, now: now && formatTime(now), hz, events: [] });
  json.raw(head.slice(0, -']}'.length));
  events.forEach((event, index) => {
    if (index > 0) json.mark(',');
    writeRow(json, event);
  });
  json.mark(']');
  if (irqs) writeColumns(json, irqs);
  json.mark('}');
}

function writeRow(json: JsonWriter, event: HostEvent): void {
  let separator = '{';
  for (const key in event) {
    const value = event[key as keyof HostEvent] as EventValue;
    if (value === undefined) continue;
    json.mark(separator);
    json.string(key);
    json.mark(':');
    if (typeof value === 'string') json.string(value);
    else if (typeof value === 'number') json.number(value);
    else if (value === null || typeof value === 'boolean') json.raw(String(value));
    else json.time(value);
    separator = ',';
  }
  json.mark('}');
}

function writeColumns(json: JsonWriter, columns: IrqColumns): void {
  json.raw(',"irqs":{"base":');
  json.time(columns.base);
  for (const name of ['offsetNs', 'cpu', 'irq'] as const) {
    json.raw(`,"${name}":`);
    json.wholes(columns[name]);
  }
  json.mark('}');
}
