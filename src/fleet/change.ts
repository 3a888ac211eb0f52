/**
 * The changes that a host's log is made of, and their stored form: a line of JSON, followed for a
 * batch by its body as the `events` route takes it. Every later release must read these.
 */
import { JsonWriter } from '../api/json-writer.ts';
import { readBatch } from '../api/read-batch.ts';
import { writeBatch } from '../api/write-batch.ts';
import { sizeOf } from '../model/columns.ts';
import type { Batch } from '../model/events.ts';
import type { Settings } from '../model/settings.ts';
import type { SavedReader } from '../trace/reader.ts';

export interface BatchChange {
  kind: 'batch';
  batch: Batch;
  /** The request's own bytes, if it came as JSON. Storing them saves encoding it again. */
  body?: Buffer;
  /** Wall time of arrival. */
  atMs: number;
  key?: string;
  /** Where the trace reader stood afterwards, if it came as text. The text is never stored. */
  reader?: SavedReader;
}

export type Change =
  | BatchChange
  | { kind: 'settings'; settings: Partial<Settings> }
  | { kind: 'forgetIrq'; irq: number };

const NEWLINE = 10;
/** An interrupt takes less than this in columns, and more as a row. */
const COLUMN_BYTES = 28;

const json = new JsonWriter();

export function encodeChange(change: Change): Buffer {
  if (change.kind !== 'batch') return Buffer.from(`${JSON.stringify(change)}\n`);
  const { batch, body, ...header } = change;
  const line = Buffer.from(`${JSON.stringify(header)}\n`);
  const wasFolded = batch.events.length === 0 && (body?.length ?? 0) > COLUMN_BYTES * sizeOf(batch);
  if (body && !wasFolded) return Buffer.concat([line, body]);
  json.clear();
  writeBatch(json, batch);
  return Buffer.concat([line, json.bytes]);
}

export function decodeChange(entry: Uint8Array): Change {
  const bytes = Buffer.from(entry.buffer, entry.byteOffset, entry.length);
  const headerEnd = bytes.indexOf(NEWLINE);
  const header = JSON.parse(bytes.toString('utf8', 0, headerEnd)) as Change;
  if (header.kind !== 'batch') return header;
  return { ...header, batch: readBatch(bytes.subarray(headerEnd + 1)) };
}
