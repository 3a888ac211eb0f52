import { binaryFormatOf } from '../binary-reader.ts';
import { CutShortError, TraceError } from '../errors.ts';
import { SNIFF_BYTES } from '../input/bytes.ts';
import { NODE_DECOMPRESSORS } from '../input/decompressors.ts';
import type { FileBytes } from '../input/file-bytes.ts';
import { CannotSortError } from '../order/limits.ts';
import { Scratch } from '../order/scratch.ts';
import type { OpenBytes } from './input-file.ts';

const MIB = 2 ** 20;
/** So much of a copy is kept in memory before a temporary file is opened. */
const MEMORY_BYTES = 16 * MIB;
/** Once so much is copied, it is checked for damage, so that a huge file of junk is not copied whole. */
const CHECK_AT_BYTES = 64 * MIB;
const MAX_COPY_BYTES = 64 * 1024 * MIB;

/**
 * A binary trace file. Its CPUs are read side by side, at different offsets, so one that comes from
 * an archive or through a pipe is first copied to a temporary file.
 */
export class BinaryTrace {
  readonly name: string;
  /** Says that the archive was cut short, if it was. It is known once `bytes` has resolved. */
  readonly warnings: string[] = [];
  readonly #source: OpenBytes | AsyncIterable<Uint8Array>;
  readonly #copy = new Scratch(MEMORY_BYTES);
  #bytes: Promise<FileBytes> | undefined;

  constructor(name: string, source: OpenBytes | AsyncIterable<Uint8Array>) {
    this.name = name;
    this.#source = source;
  }

  bytes(): Promise<FileBytes> {
    const source = this.#source;
    return (this.#bytes ??= 'close' in source ? Promise.resolve(source) : this.#makeCopy(source));
  }

  close(): void {
    if ('close' in this.#source) this.#source.close();
    this.#copy.clear();
  }

  async #makeCopy(chunks: AsyncIterable<Uint8Array>): Promise<FileBytes> {
    const copy = this.#copy;
    try {
      for await (const { buffer, byteOffset, length } of chunks) {
        const wasChecked = copy.size >= CHECK_AT_BYTES;
        copy.append(Buffer.from(buffer, byteOffset, length));
        if (!wasChecked && copy.size >= CHECK_AT_BYTES) refuseDamagedStart(bytesOf(copy));
        if (copy.size > MAX_COPY_BYTES) {
          throw new TraceError(
            'It holds more than 64 GiB. Unpack or save it first, and name that file.',
          );
        }
      }
    } catch (error) {
      if (error instanceof CannotSortError) {
        throw new TraceError(`It must be copied to be read, but ${error.message}.`);
      }
      if (!(error instanceof CutShortError)) throw error;
      this.warnings.push(error.message);
    }
    return bytesOf(copy);
  }
}

function bytesOf(copy: Scratch): FileBytes {
  const { size } = copy;
  const lengthAt = (at: number, length: number) => Math.max(0, Math.min(length, size - at));
  return { size, read: (at, length) => copy.read(Buffer.allocUnsafe(lengthAt(at, length)), at) };
}

function refuseDamagedStart(start: FileBytes): void {
  try {
    const options = { decompressors: NODE_DECOMPRESSORS, maxUnpackedBytes: Infinity };
    binaryFormatOf(start.read(0, SNIFF_BYTES))?.open(start, options);
  } catch (error) {
    if (!(error instanceof CutShortError)) throw error;
  }
}
