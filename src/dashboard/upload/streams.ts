/** Reads, decompresses and compresses with the browser's own streams. */
import { TraceError } from '../../trace/errors.ts';
import { detectEncoding } from '../../trace/input/bytes.ts';
import { cutIntoPieces, type InputPlatform, type Piece } from '../../trace/input/cutter.ts';

/**
 * On an error, `DecompressionStream` discards the output that has not been read yet. It is fed this
 * little at a time, so that little is lost before the damage or the end of a first gzip member.
 */
const GZIP_INPUT_BYTES = 2048;

/** The page decodes nothing, and refuses nothing: the service says what a binary file is. */
const BROWSER: InputPlatform = { gunzip, encodingOf: detectEncoding };

/**
 * Streams a file as pieces of whole lines. `onRead` is told how much of the file itself has been
 * read. If it cannot be read to its end, throws `TraceError` after the last whole line.
 */
export function piecesOf(
  file: Blob,
  pieceBytes: number,
  onRead: (bytes: number) => void,
): AsyncGenerator<Piece> {
  async function* withProgress(): AsyncGenerator<Uint8Array> {
    let readBytes = 0;
    for await (const chunk of chunksOf(file.stream())) {
      onRead((readBytes += chunk.length));
      yield chunk;
    }
  }
  return cutIntoPieces(withProgress(), pieceBytes, BROWSER);
}

export async function gzip(bytes: Uint8Array<ArrayBuffer>): Promise<Uint8Array<ArrayBuffer>> {
  const compressed = new Blob([bytes]).stream().pipeThrough(new CompressionStream('gzip'));
  return new Uint8Array(await new Response(compressed).arrayBuffer());
}

function gunzip(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const slices = (async function* () {
    for await (const chunk of source) {
      for (let at = 0; at < chunk.length; at += GZIP_INPUT_BYTES) {
        yield chunk.subarray(at, at + GZIP_INPUT_BYTES);
      }
    }
  })();
  const compressed = new ReadableStream({
    async pull(controller) {
      const next = await slices.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
  });
  return chunksOf(compressed.pipeThrough<Uint8Array>(new DecompressionStream('gzip')));
}

/** Safari cannot iterate over a stream, so this takes a reader. */
async function* chunksOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } catch (cause) {
    const why = 'it is unreadable, damaged, cut off, or several gzip files joined';
    throw new TraceError(`The file cannot be read to its end: ${why}.`, { cause });
  } finally {
    // Cancelling a stream that has failed only repeats the failure.
    await reader.cancel().catch(() => {});
  }
}
