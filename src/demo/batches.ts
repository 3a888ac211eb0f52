/** Cuts a recording into the batches that a live host would have sent. */
import { createReadStream } from 'node:fs';
import type { HostEvent } from '../model/events.ts';
import { addNs, isBefore, NS_PER_MS, type Time } from '../model/time.ts';
import { readPieces } from '../trace/input/pieces.ts';
import { TraceReader, type ReadOptions } from '../trace/reader.ts';

/** 128 ticks at 250 Hz, so that shifting events by whole batches keeps timers on their ticks. */
export const BATCH_MS = 512;
export const BATCH_NS = BATCH_MS * NS_PER_MS;

/** Small, so that the first batches are ready at once and reading never holds up a request. */
const PIECE_BYTES = 128 * 1024;

/** The events of the `BATCH_MS` before `now`. */
export interface ReplayBatch {
  now: Time;
  events: HostEvent[];
}

/** Reads only as far as it is asked to. The last batch is left out, as it is not whole. */
export async function* readBatches(
  path: string,
  options: ReadOptions,
): AsyncGenerator<ReplayBatch> {
  const reader = new TraceReader();
  const batchFrom = (start: Time): ReplayBatch => ({ now: addNs(start, BATCH_NS), events: [] });
  let batch: ReplayBatch | undefined;
  for await (const text of readPieces(createReadStream(path), PIECE_BYTES)) {
    for (const event of reader.read(text, options).batch.events) {
      batch ??= batchFrom(event.ts);
      while (!isBefore(event.ts, batch.now)) {
        yield batch;
        batch = batchFrom(batch.now);
      }
      batch.events.push(event);
    }
  }
}
