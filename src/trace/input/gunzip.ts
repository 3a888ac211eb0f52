/** Tells from a stream's first bytes whether it is gzipped. Each platform brings its own gunzip. */
import { concatBytes } from './bytes.ts';

const GZIP_MAGIC = [0x1f, 0x8b];

/** Decompresses a gzip stream. Throws `TraceError` where it is damaged or cut short. */
export type Gunzip = (source: AsyncIterable<Uint8Array>) => AsyncIterable<Uint8Array>;

export function isGzip(head: Uint8Array): boolean {
  return head[0] === GZIP_MAGIC[0] && head[1] === GZIP_MAGIC[1];
}

/** The bytes of `source`, passed through `gunzip` if they start as gzip does. */
export async function* gunzipIfCompressed(
  source: AsyncIterable<Uint8Array>,
  gunzip: Gunzip,
): AsyncGenerator<Uint8Array> {
  // A generator of our own can be read in two stages, and then closed however the reading ends.
  const chunks = (async function* () {
    yield* source;
  })();
  try {
    let head = new Uint8Array(0);
    while (head.length < GZIP_MAGIC.length) {
      const next = await chunks.next();
      if (next.done) break;
      head = concatBytes([head, next.value]);
    }
    const whole = (async function* () {
      yield head;
      yield* chunks;
    })();
    yield* isGzip(head) ? gunzip(whole) : whole;
  } finally {
    await chunks.return();
  }
}
