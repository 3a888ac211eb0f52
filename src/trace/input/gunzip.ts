/** Decompresses gzip with Node's own zlib, which is faster than pako and has a thread of its own. */
import { createGunzip } from 'node:zlib';
import { CutShortError, TraceError } from '../errors.ts';

/** Deflate expands at most about a thousandfold, so this much input gives no more than 16 MiB. */
const GZIP_INPUT_BYTES = 16 * 1024;
const GZIP_OUTPUT_BYTES = 128 * 1024;

/**
 * A damaged stream yields all it can, and then throws `TraceError`. That is why zlib is fed by
 * hand here: a pipeline discards the output that it has buffered when it meets an error.
 */
export async function* gunzip(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const zlib = createGunzip({ chunkSize: GZIP_OUTPUT_BYTES });
  const output: Buffer[] = [];
  let failure: NodeJS.ErrnoException | undefined;
  let onFed = (): void => {};
  zlib.on('data', (chunk: Buffer) => output.push(chunk));
  zlib.on('error', (error) => (failure = error));
  zlib.on('close', () => onFed());

  /** Gives zlib `input`, or without it the end of the stream, and yields what comes out. */
  async function* feed(input?: Uint8Array): AsyncGenerator<Uint8Array> {
    if (!zlib.closed) {
      await new Promise<void>((resolve) => {
        onFed = resolve;
        if (input) zlib.write(input, () => resolve());
        else zlib.end();
      });
    }
    yield* output.splice(0);
    if (!failure) return;
    throw new (failure.code === 'Z_BUF_ERROR' ? CutShortError : TraceError)(
      `The gzip data is cut short or damaged (${failure.message}), and the rest cannot be read. ` +
        'Copy or record the file again.',
    );
  }

  try {
    for await (const chunk of source) {
      for (let at = 0; at < chunk.length; at += GZIP_INPUT_BYTES) {
        yield* feed(chunk.subarray(at, at + GZIP_INPUT_BYTES));
      }
    }
    yield* feed();
  } finally {
    zlib.destroy();
  }
}
