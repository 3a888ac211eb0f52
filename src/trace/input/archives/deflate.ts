/** Inflates gzip and the entries of a zip with pako, since Node's zlib has no synchronous stream. */
import {
  Z_BUF_ERROR,
  Z_NO_FLUSH,
  Z_OK,
  Z_STREAM_END,
  zlibInflate,
  zlibInflateInit2,
  zlibInflateReset,
  ZStream,
} from 'pako';
import { startsWith } from '../bytes.ts';
import { damaged, type ByteStream, type Chunks } from './byte-stream.ts';

/** zlib's `windowBits`, which also say what is wrapped around the data. A zip has no wrapper. */
const WINDOW_BITS = { zip: -15, zlib: 15, gzip: 31 };
const OUTPUT_BYTES = 64 * 1024;

export function isGzip(head: Uint8Array): boolean {
  return startsWith(head, '\x1f\x8b');
}

/** Decompresses all the members of `input`. */
export function* gunzip(input: ByteStream): Chunks {
  const inflater = new Inflater('gzip');
  while (yield* input.hasMoreAfterZeros()) yield* inflater.read(input);
}

export class Inflater {
  readonly #format: keyof typeof WINDOW_BITS;
  readonly #zlib = new ZStream();

  constructor(format: keyof typeof WINDOW_BITS) {
    this.#format = format;
    this.#zlib.output = new Uint8Array(OUTPUT_BYTES);
    zlibInflateInit2(this.#zlib, WINDOW_BITS[format]);
  }

  /** Inflates one stream, and leaves `input` just past its end. */
  *read(input: ByteStream): Chunks {
    const zlib = this.#zlib;
    zlibInflateReset(zlib);
    for (;;) {
      const bytes = yield* input.peek(1);
      zlib.input = bytes;
      zlib.avail_in = bytes.length;
      zlib.avail_out = OUTPUT_BYTES;
      zlib.next_in = zlib.next_out = 0;
      const status = zlibInflate(zlib, Z_NO_FLUSH);
      input.consume(zlib.next_in);
      // Even if it is empty, so that a bound on chunks is one on work.
      yield zlib.output.slice(0, zlib.next_out);
      if (status === Z_STREAM_END) return;
      if (status === Z_BUF_ERROR) throw input.endedEarly(this.#format);
      if (status !== Z_OK) throw damaged(this.#format, zlib.msg || 'it needs a dictionary');
    }
  }
}
