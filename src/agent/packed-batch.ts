/** A batch as the agent keeps and sends it: in the binary form, in gzip. */
import { constants, gunzipSync, gzipSync } from 'node:zlib';
import { readBinaryBatch } from '../api/binary/read.ts';
import { eventsOf } from '../model/columns.ts';
import type { Batch } from '../model/events.ts';

/** Synchronous, since the thread pool would add to the wakeups that are being measured. */
export function pack(binary: Uint8Array): Buffer {
  return gzipSync(binary, { level: constants.Z_BEST_SPEED });
}

/** With all its events as objects. */
export function unpack(packed: Uint8Array): Batch {
  const batch = readBinaryBatch(gunzipSync(packed));
  const { bootId, now, hz } = batch;
  return { bootId, now, hz, events: eventsOf(batch) };
}
