/** Peels compression and archives off a trace, one layer after another, within bounds. */
import { LimitError } from '../../../model/limits.ts';
import { TraceError } from '../../errors.ts';
import type { FileBytes } from '../file-bytes.ts';
import { isZstd, unzstdStream } from '../zstd.ts';
import { ByteStream, WAIT, type Chunks } from './byte-stream.ts';
import { gunzip, isGzip } from './deflate.ts';
import { chooseAmongListed, traceAmongStreamed, type Archive } from './one-trace.ts';
import { isTar, TAR_BLOCK_BYTES, tarEntries } from './tar.ts';
import { isXz, unxz } from './xz.ts';
import { isZip, listedZipEntries, streamedZipEntries } from './zip.ts';

export const ARCHIVE_LIMITS = {
  /** A `.dat.gz` in a `.tar.xz` has three. */
  layers: 4,
  /** Files and folders, in all layers together. */
  entries: 2000,
  /** Files in xz or zstd, in all layers together. Starting a decoder takes up to 10 ms. */
  decoders: 64,
  /** For the decoders of all layers together. `zstd --long` needs 128 MiB, and `xz -9` 64 MiB. */
  decoderBytes: 160 * 2 ** 20,
} as const;

/** A tiny gzip member or zstd frame takes as long as this many bytes, so it counts as so many. */
const MIN_MEAN_CHUNK_BYTES = 512;

/** Whether `unpackLayers` has anything to do for the file that starts with `head`. */
export function isPacked(head: Uint8Array): boolean {
  return isGzip(head) || isZstd(head) || isXz(head) || isZip(head) || isTar(head);
}

export interface UnpackOptions {
  /** The same bytes as the source has. It lets a zip be judged whole before any of it is given. */
  file?: FileBytes;
  /** How many layers the caller has taken off already. */
  depth?: number;
  /** Once any layer has given more than this, reading ends in a `LimitError`. */
  maxBytes?: number;
}

/**
 * The bytes of the trace in `source`. After the last that can be read, it throws `CutShortError` if
 * the source ends too early, and `TraceError` if it is damaged or holds no single trace.
 */
export function unpackLayers(source: Chunks, options: UnpackOptions = {}): Chunks {
  const { file, depth = 0, maxBytes = Infinity } = options;
  return new Layers(maxBytes).unpack(new ByteStream(source), depth, file);
}

/** What the layers of one file have used. Each list has an item for each depth. */
class Layers {
  readonly #maxBytes: number;
  readonly #givenBytes = new Array<number>(ARCHIVE_LIMITS.layers).fill(0);
  readonly #decoderBytes = new Array<number>(ARCHIVE_LIMITS.layers).fill(0);
  #chunks = 0;
  #entries = 0;
  #decoders = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  *unpack(input: ByteStream, depth: number, file?: FileBytes): Chunks {
    const head = yield* input.peek(TAR_BLOCK_BYTES);
    if (!isPacked(head)) return yield* input.rest();
    if (depth >= ARCHIVE_LIMITS.layers) {
      throw new TraceError(
        `This file is packed more than ${ARCHIVE_LIMITS.layers} layers deep. Unpack it first.`,
      );
    }
    this.#decoderBytes.fill(0, depth);
    const inner = (chunks: Chunks) =>
      this.unpack(new ByteStream(this.#counted(chunks, depth)), depth + 1);
    const onMemory = (bytes: number) => this.#noteMemory(bytes, depth);
    if (isGzip(head)) return yield* inner(gunzip(input));
    if (isZstd(head) || isXz(head)) {
      if (++this.#decoders > ARCHIVE_LIMITS.decoders)
        throw tooMany(`${ARCHIVE_LIMITS.decoders} files in xz or zstd`);
      return yield* inner((isXz(head) ? unxz : unzstdStream)(input, onMemory));
    }

    const format = isZip(head) ? 'zip' : 'tar';
    const archive: Archive = {
      format,
      counted: (content) => this.#counted(content, depth),
      unpack: (content) => this.unpack(content, depth + 1),
      onEntry: () => this.#noteEntry(),
    };
    if (format === 'tar') return yield* traceAmongStreamed(tarEntries(input), archive);
    const listed = file && listedZipEntries(file);
    if (!listed) return yield* traceAmongStreamed(streamedZipEntries(input), archive);
    const chosen = yield* chooseAmongListed(listed, archive);
    // The start of the trace is about to be read again.
    this.#givenBytes.fill(0);
    this.#chunks = this.#entries = this.#decoders = 0;
    yield* inner(chosen.content());
  }

  *#counted(chunks: Chunks, depth: number): Chunks {
    for (const chunk of chunks) {
      if (chunk !== WAIT && this.#isOverLimitWith(chunk, depth)) {
        throw new LimitError(
          `The file holds more than ${this.#maxBytes} bytes, or is in very many tiny parts, so it ` +
            'cannot be read at once. `readTraceFile`, the commands and the dashboard take a file of any size.',
        );
      }
      yield chunk;
    }
  }

  #isOverLimitWith({ length }: Uint8Array, depth: number): boolean {
    const bytes = (this.#givenBytes[depth]! += length);
    return Math.max(bytes, ++this.#chunks * MIN_MEAN_CHUNK_BYTES) > this.#maxBytes;
  }

  #noteMemory(bytes: number, depth: number): void {
    this.#decoderBytes[depth] = bytes;
    const inUse = this.#decoderBytes.slice(0, depth + 1).reduce((sum, each) => sum + each);
    if (inUse <= ARCHIVE_LIMITS.decoderBytes) return;
    throw new TraceError(
      'The layers of this file need too much memory together. Take the first off with ' +
        '`zstd -dc FILE` or `xz -dc FILE`.',
    );
  }

  #noteEntry(): void {
    if (++this.#entries > ARCHIVE_LIMITS.entries)
      throw tooMany(`${ARCHIVE_LIMITS.entries} entries`);
  }
}

function tooMany(things: string): TraceError {
  return new TraceError(
    `This archive has more than ${things}. Take the trace out with ` +
      '`unzip -p FILE NAME` or `tar -xOf FILE NAME`.',
  );
}
