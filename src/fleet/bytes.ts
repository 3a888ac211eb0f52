/** Handles many megabytes without holding up the event loop. Copying to new memory can take 4 ms for each. */
import type { Transform } from 'node:stream';
import type { Sliced } from '../model/sliced.ts';
import { inSlices } from './slices.ts';

/** This much is quick to copy in one go. */
export const BLOCK_BYTES = 256 * 1024;

/** The same bytes, with no copy. */
export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** As `Buffer.concat`. The result shares its memory with no other buffer. */
export function* concatSliced(parts: readonly Uint8Array[]): Sliced<Buffer> {
  const whole = Buffer.allocUnsafeSlow(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    for (let from = 0; from < part.length; from += BLOCK_BYTES) {
      whole.set(part.subarray(from, from + BLOCK_BYTES), at + from);
      yield;
    }
    at += part.length;
  }
  return whole;
}

/** Passes bytes through one of zlib's streams, which work on other threads. Undefined if it gives more than `maxBytes`. */
export async function throughZlib(
  stream: Transform,
  input: Uint8Array,
  maxBytes = Infinity,
): Promise<Buffer | undefined> {
  const parts: Buffer[] = [];
  let length = 0;
  for await (const part of stream.end(input) as AsyncIterable<Buffer>) {
    if ((length += part.length) > maxBytes) return undefined;
    parts.push(part);
  }
  return inSlices(concatSliced(parts));
}
