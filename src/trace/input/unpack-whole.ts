/** Takes a trace out of a packed file that is all in memory, synchronously. */
import { binaryFormatOf } from '../binary-reader.ts';
import { CutShortError } from '../errors.ts';
import { WAIT } from './archives/byte-stream.ts';
import { isPacked, unpackLayers } from './archives/layers.ts';
import { wholeLinesOf } from './cutter.ts';
import { bytesInMemory } from './file-bytes.ts';

export interface Unpacked {
  bytes: Uint8Array;
  /** There is one if the file is cut short. */
  warnings: string[];
}

/**
 * The trace in `packed`, which is `packed` itself if that is neither compressed nor an archive. Of a
 * file that is cut short it gives the start, and of text only whole lines. Throws `TraceError` if
 * the file is damaged, and `LimitError` as soon as any layer has given more than `maxBytes`.
 * `depth` is how many layers the caller has taken off already.
 */
export function unpackWhole(packed: Uint8Array, maxBytes: number, depth = 0): Unpacked {
  if (!isPacked(packed)) return { bytes: packed, warnings: [] };
  const output = new GrowingBytes(maxBytes);
  try {
    const file = bytesInMemory(packed);
    for (const chunk of unpackLayers([packed], { file, depth, maxBytes })) {
      if (chunk !== WAIT) output.add(chunk);
    }
    // A copy, so that the buffer's spare room is not kept too.
    return { bytes: output.bytes.slice(), warnings: [] };
  } catch (error) {
    if (!(error instanceof CutShortError)) throw error;
    const bytes = binaryFormatOf(output.bytes) ? output.bytes : wholeLinesOf(output.bytes);
    if (bytes.length === 0) throw error;
    return { bytes: bytes.slice(), warnings: [`${error.message} Only its start was read.`] };
  }
}

/** Gathers into one buffer, since a list of tiny chunks would take far more than their bytes. */
class GrowingBytes {
  readonly #maxBytes: number;
  #buffer = new Uint8Array(0);
  #length = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  get bytes(): Uint8Array {
    return this.#buffer.subarray(0, this.#length);
  }

  add(chunk: Uint8Array): void {
    const end = this.#length + chunk.length;
    if (end > this.#buffer.length) {
      const { bytes } = this;
      this.#buffer = new Uint8Array(Math.min(2 * end, this.#maxBytes));
      this.#buffer.set(bytes);
    }
    this.#buffer.set(chunk, this.#length);
    this.#length = end;
  }
}
