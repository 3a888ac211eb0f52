/**
 * The bytes that the fleet hands to a store. Every later release must read them, and so must an
 * older replica on the same store: fields may be added, but none is renamed or changes its meaning.
 *
 * - A log entry is a line of JSON. For a batch, its body follows, as the `events` route takes it.
 *   From format version 2, that may be a binary batch, and a large entry is in gzip as a whole.
 * - A snapshot and a summary are deflated JSON.
 */
import {
  createDeflate,
  createInflate,
  deflateSync,
  gunzipSync,
  gzipSync,
  inflateSync,
} from 'node:zlib';
import { isBinaryBatch } from '../api/binary/format.ts';
import { writeBinaryBatch } from '../api/binary/write.ts';
import { JsonWriter } from '../api/json-writer.ts';
import { readBatchSliced } from '../api/read-batch.ts';
import { writeBatch } from '../api/write-batch.ts';
import type { Accuracy } from '../model/answers.ts';
import { sizeOf } from '../model/columns.ts';
import type { ForecastSummary } from '../model/forecast/summary.ts';
import { MODELS } from '../model/predictors/registry.ts';
import type { Sliced } from '../model/sliced.ts';
import { isGzip } from '../trace/input/archives/deflate.ts';
import { bufferOf, throughZlib } from './bytes.ts';
import {
  UNKNOWN_BUSY,
  UNKNOWN_QUALITY,
  type HostInfo,
  type HostSummary,
  type SharedSummary,
} from './directory.ts';
import type { HostChange } from './hosts/host-record.ts';
import { MAIN_THREAD } from './threads/main-thread.ts';

const NEWLINE = 10;
/** An interrupt takes fewer bytes of JSON than this in columns, and more as a row. */
const COLUMN_BYTES = 28;

/** Snapshots bound the time of a replay, and a byte of a binary batch takes this many times as long as one of JSON. */
const BINARY_WEIGHT = 4;

/** zlib's levels. */
const QUICK = 1;
const THOROUGH = 6;
/** Each chunk takes a turn of the event loop. */
const ZLIB_CHUNK_BYTES = 128 * 1024;

const json = new JsonWriter();

/**
 * An entry that cannot be decoded would lock its host out at the next start. A body that was
 * posted to `/events` has passed the decoder already. The events of a trace have not, but the trace
 * reader keeps every value within the decoder's limits, which
 * `test/fleet/stored-forms.test.ts` checks.
 */
export function encodeChange(change: HostChange): Buffer {
  const entry = plainEntryOf(change);
  // A store copies an entry in one go, and other hosts wait for that.
  return entry.length > MAIN_THREAD.batchBytes ? gzipSync(entry, { level: THOROUGH }) : entry;
}

/** An entry's length without its gzip, whose last four bytes give it. */
export function plainLengthOf(entry: Uint8Array): number {
  return isGzip(entry) ? bufferOf(entry).readUInt32LE(entry.length - 4) : entry.length;
}

/** How much an entry counts towards the next snapshot. */
export function logBytesOf(entry: Uint8Array): number {
  if (isGzip(entry)) return plainLengthOf(entry);
  const isBinary = isBinaryBatch(entry.subarray(entry.indexOf(NEWLINE) + 1));
  return isBinary ? BINARY_WEIGHT * entry.length : entry.length;
}

function plainEntryOf(change: HostChange): Buffer {
  if (change.kind !== 'batch') return Buffer.from(`${JSON.stringify(change)}\n`);
  const { batch, body, ...header } = change;
  const line = Buffer.from(`${JSON.stringify(header)}\n`);
  // Rows of JSON that the decoder converted to columns are stored as columns, which are smaller.
  const wasConverted =
    batch.events.length === 0 && (body?.length ?? 0) > COLUMN_BYTES * sizeOf(batch);
  if (body && (isBinaryBatch(body) || !wasConverted)) return Buffer.concat([line, body]);
  const binary = !body && writeBinaryBatch(batch);
  if (binary) return Buffer.concat([line, binary]);
  json.clear();
  writeBatch(json, batch);
  return Buffer.concat([line, json.bytes]);
}

export function* decodeChange(entry: Uint8Array): Sliced<HostChange> {
  const bytes = isGzip(entry) ? gunzipSync(entry) : bufferOf(entry);
  const headerEnd = bytes.indexOf(NEWLINE);
  const header = JSON.parse(bytes.toString('utf8', 0, headerEnd)) as HostChange;
  if (header.kind !== 'batch') return header;
  try {
    return { ...header, batch: yield* readBatchSliced(bytes.subarray(headerEnd + 1)) };
  } catch (cause) {
    // The decoder's own error would blame the request at hand, and its sender would not retry.
    throw new Error('A stored batch cannot be read. A later release may have written it.', {
      cause,
    });
  }
}

/** Takes the JSON of a `SavedRecord`. A large one is worth more work, since Redis serves nobody else while it takes it in. */
export async function deflateSnapshot(json: Uint8Array): Promise<Uint8Array> {
  const level = json.length > MAIN_THREAD.snapshotBytes ? THOROUGH : QUICK;
  return (await throughZlib(createDeflate({ level, chunkSize: ZLIB_CHUNK_BYTES }), json))!;
}

/** Gives that JSON back, or undefined if it is too large for the main thread. */
export function inflateSmallSnapshot(snapshot: Uint8Array): Promise<Uint8Array | undefined> {
  const stream = createInflate({ chunkSize: ZLIB_CHUNK_BYTES });
  return throughZlib(stream, snapshot, MAIN_THREAD.snapshotBytes);
}

export function inflateSnapshot(snapshot: Uint8Array): Uint8Array {
  return inflateSync(snapshot);
}

/** A `SharedSummary` under the keys of format version 1. */
interface StoredSummary {
  facts: HostInfo;
  digest: {
    outlook: ForecastSummary;
    accuracy: Partial<Accuracy>;
    busy?: HostSummary['busy'];
    quality?: HostSummary['quality'];
    measured?: HostSummary['measured'];
    losses?: HostSummary['losses'];
  };
  takenAtMs: number;
}

export function encodeSummary({ info, summary, takenAtMs }: SharedSummary): Uint8Array {
  const stored = {
    outlook: summary.forecast,
    accuracy: summary.accuracy,
    quality: summary.quality,
    busy: summary.busy,
    measured: summary.measured,
    losses: summary.losses,
  };
  return deflateJson({ facts: info, digest: stored, takenAtMs } satisfies StoredSummary);
}

/** A model that the writer's release did not have is given an accuracy with no samples. */
export function decodeSummary(bytes: Uint8Array): SharedSummary {
  const { facts: info, digest: stored, takenAtMs } = inflateJson(bytes) as StoredSummary;
  const accuracy = Object.fromEntries(
    MODELS.map((model) => [model, stored.accuracy[model] ?? { samples: 0, hitRate: null }]),
  ) as Accuracy;
  const { outlook: forecast, busy = UNKNOWN_BUSY, quality = UNKNOWN_QUALITY, ...rest } = stored;
  return { info, summary: { ...rest, forecast, busy, accuracy, quality }, takenAtMs };
}

function deflateJson(value: unknown): Uint8Array {
  // zlib returns a view of a larger buffer. Copying it lets that buffer be freed.
  return new Uint8Array(deflateSync(JSON.stringify(value), { level: QUICK }));
}

function inflateJson(bytes: Uint8Array): unknown {
  return JSON.parse(inflateSync(bytes).toString());
}
