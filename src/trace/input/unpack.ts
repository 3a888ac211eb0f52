/** Takes a trace out of whatever it is compressed or archived in, in Node. */
import { TraceError } from '../errors.ts';
import { WAIT } from './archives/byte-stream.ts';
import { isGzip } from './archives/deflate.ts';
import { unpackLayers, type UnpackOptions } from './archives/layers.ts';
import { concatBytes } from './bytes.ts';
import type { FileBytes } from './file-bytes.ts';
import { gunzip } from './gunzip.ts';

export { isPacked } from './archives/layers.ts';

const GZIP_MAGIC_BYTES = 2;

/**
 * The bytes of the trace in `source`, which are its own if it is neither compressed nor an archive.
 * `file` has the same bytes, unless they come from a pipe. After the last bytes that can be read, it
 * throws `CutShortError` if the file ends too early, and `TraceError` if it is damaged.
 */
export async function* unpacked(
  source: AsyncIterable<Uint8Array>,
  file?: FileBytes,
): AsyncGenerator<Uint8Array> {
  // A generator of our own can be read in two stages, and then closed however the reading ends.
  const chunks = (async function* () {
    yield* source;
  })();
  try {
    let head: Uint8Array = new Uint8Array(0);
    while (head.length < GZIP_MAGIC_BYTES) {
      const next = await chunks.next();
      if (next.done) break;
      head = head.length > 0 ? concatBytes([head, next.value]) : next.value;
    }
    const whole = (async function* () {
      yield head;
      yield* chunks;
    })();
    yield* isGzip(head)
      ? unpackArriving(gunzip(whole), { depth: 1 })
      : unpackArriving(whole, { file });
  } finally {
    await chunks.return();
  }
}

/** Runs the layers, which are synchronous, and fetches a chunk for them whenever they wait. */
async function* unpackArriving(source: AsyncGenerator<Uint8Array>, options: UnpackOptions) {
  let arrived: IteratorResult<Uint8Array> | TraceError;
  function* feed() {
    for (;;) {
      yield WAIT;
      if (arrived instanceof TraceError) throw arrived;
      if (arrived.done) return;
      yield arrived.value;
    }
  }
  try {
    for (const chunk of unpackLayers(feed(), options)) {
      if (chunk !== WAIT) yield chunk;
      else arrived = await source.next().catch(keepTraceError);
    }
  } finally {
    await source.return(undefined);
  }
}

/** The layers throw it in their turn, once they have given all that came before it. */
function keepTraceError(error: unknown): TraceError {
  if (error instanceof TraceError) return error;
  throw error;
}
