/** The library's way to read a file. */
import type { Batch } from '../../model/events.ts';
import { InputError } from '../../model/limits.ts';
import { checkedOptions } from '../../model/options.ts';
import type { ReadSummary } from '../input/whole-file.ts';
import { READ_OPTIONS, type ReadOptions } from '../reader.ts';
import { inputFileAt } from './input-file.ts';
import { readEvents } from './read-trace.ts';
import { tracesIn } from './traces-in.ts';

/** What a whole file held, in the terms of a `TraceReading`. */
export interface TraceFileReading extends ReadSummary {
  hasTaskNames: boolean;
}

/**
 * Reads a trace of any size and kind, as `wakecast report` does, and gives its events to `onBatch` in
 * time order. If that returns a promise, reading waits for it. Rejects with a `TraceError` if the file
 * is no trace or is damaged, which may show only after some batches.
 */
export async function readTraceFile(
  path: string | URL,
  onBatch: (batch: Batch) => unknown,
  options: ReadOptions = {},
): Promise<TraceFileReading> {
  if (typeof path !== 'string' && !(path instanceof URL)) {
    throw new InputError('/path', 'path must be a string or a URL. TraceReader takes bytes.');
  }
  if (typeof onBatch !== 'function')
    throw new InputError('/onBatch', 'onBatch must be a function.');
  const checked = checkedOptions(options, READ_OPTIONS);
  let hasTaskNames = false;
  let result!: TraceFileReading;
  // One file is one trace.
  for await (const trace of tracesIn([await inputFileAt(path)], { pipeWaitMs: Infinity })) {
    const { format, lines, ignored, unreadable, warnings } = await readEvents(
      trace,
      checked,
      (piece) => {
        hasTaskNames ||= piece.hasTaskNames;
        return onBatch(piece.batch);
      },
    );
    result = { format, lines, ignored, unreadable, warnings, hasTaskNames };
  }
  return result;
}
