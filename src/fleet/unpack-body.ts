/** Decompresses a request's body, within the route's limit. */
import { gunzipSync } from 'node:zlib';
import { Problem } from '../api/problems.ts';
import { LimitError } from '../model/limits.ts';
import { binaryFormatOf } from '../trace/binary-reader.ts';
import { TraceError } from '../trace/errors.ts';
import { isGzip } from '../trace/input/archives/deflate.ts';
import { isPacked } from '../trace/input/archives/layers.ts';
import { unpackWhole, type Unpacked } from '../trace/input/unpack-whole.ts';
import { MAIN_THREAD } from './threads/main-thread.ts';

export interface Packing {
  /** A trace may also be in an archive, or be cut short. JSON may only be in gzip. */
  isTrace: boolean;
  isGzipped: boolean;
  limitBytes: number;
}

export function tooLarge(limitBytes: number): Problem {
  const detail =
    `This route takes at most ${limitBytes} bytes, after decompression. ` +
    'Send it in parts: `wakecast send` does that for traces.';
  return new Problem('body_too_large', detail);
}

/** The result of `unpackBody`, if that is quick: for a plain body, or a little of sound gzip. */
export function unpackSmallBody(body: Uint8Array, packing: Packing): Unpacked | undefined {
  const { isTrace, isGzipped, limitBytes } = packing;
  const maxOutputLength = Math.min(limitBytes, MAIN_THREAD.batchBytes);
  if (isGzipped && body.length > maxOutputLength) return undefined;
  try {
    const bytes = isGzipped ? gunzipSync(body, { maxOutputLength }) : body;
    return isTrace && isPacked(bytes) ? undefined : { bytes, warnings: [] };
  } catch {
    return undefined;
  }
}

export function unpackBody(
  body: Uint8Array,
  { isTrace, isGzipped, limitBytes }: Packing,
): Unpacked {
  if (!isTrace) return { bytes: isGzipped ? decompress(body, limitBytes) : body, warnings: [] };
  try {
    return isGzipped ? openGzippedTrace(body, limitBytes) : unpackWhole(body, limitBytes);
  } catch (error) {
    throw error instanceof LimitError ? tooLarge(limitBytes) : error;
  }
}

/** Gzipped text that is cut short is refused, as clients expect. A binary trace gives its start. */
function openGzippedTrace(body: Uint8Array, limitBytes: number): Unpacked {
  try {
    return unpackWhole(decompress(body, limitBytes), limitBytes, 1);
  } catch (error) {
    if (!(error instanceof Problem && error.code === 'invalid_gzip')) throw error;
    const start = isGzip(body) && unpackUnlessDamaged(body, limitBytes);
    if (start && binaryFormatOf(start.bytes)) return start;
    throw error;
  }
}

function unpackUnlessDamaged(body: Uint8Array, limitBytes: number): Unpacked | undefined {
  try {
    return unpackWhole(body, limitBytes);
  } catch (error) {
    if (error instanceof TraceError) return undefined;
    throw error;
  }
}

function decompress(body: Uint8Array, limitBytes: number): Buffer {
  try {
    return gunzipSync(body, { maxOutputLength: limitBytes });
  } catch (error) {
    if (error instanceof RangeError) throw tooLarge(limitBytes);
    const detail = `The gzip data is damaged or cut short (${(error as Error).message}). Send it whole.`;
    throw new Problem('invalid_gzip', detail);
  }
}
