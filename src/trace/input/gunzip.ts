import { createGunzip } from 'node:zlib';
import { TraceError } from '../errors.ts';

/** Deflate expands at most about a thousandfold, so one step gives no more than 16 MiB. */
const STEP_BYTES = 16 * 1024;
const OUTPUT_CHUNK_BYTES = 128 * 1024;

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/**
 * Unpacks a stream. A damaged one yields all it can, then throws `TraceError`. That is why this
 * steps zlib by hand: a pipeline discards the output it has buffered when it meets an error.
 */
export async function* gunzip(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const zlib = createGunzip({ chunkSize: OUTPUT_CHUNK_BYTES });
  const output: Buffer[] = [];
  let failure: Error | undefined;
  let stepDone = (): void => {};
  zlib.on('data', (chunk: Buffer) => output.push(chunk));
  zlib.on('error', (error) => (failure = error));
  zlib.on('close', () => stepDone());

  /** Feeds zlib some bytes, or with none, the end. */
  async function* step(input?: Uint8Array): AsyncGenerator<Uint8Array> {
    if (!zlib.closed) {
      await new Promise<void>((resolve) => {
        stepDone = resolve;
        if (input) zlib.write(input, () => resolve());
        else zlib.end();
      });
    }
    yield* output.splice(0);
    if (!failure) return;
    throw new TraceError(
      `The gzip data is cut short or damaged (${failure.message}), and the rest cannot be read. ` +
        'Copy or record the file again.',
    );
  }

  try {
    for await (const chunk of source) {
      for (let at = 0; at < chunk.length; at += STEP_BYTES) {
        yield* step(chunk.subarray(at, at + STEP_BYTES));
      }
    }
    yield* step();
  } finally {
    zlib.destroy();
  }
}
