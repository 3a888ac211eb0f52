import { LimitError } from '../../../model/limits.ts';
import { TraceError } from '../../errors.ts';
import type { OpenOptions } from '../binary-format.ts';
import { damaged, type ByteReader } from './byte-reader.ts';

/**
 * Reads a compressed section or chunk: its size, its size after decompression, and its data. The
 * second must be at most `maxBytes`.
 */
export type Decompress = (reader: ByteReader, maxBytes: number) => Uint8Array;

/** Data that does not compress grows by less than this. */
const MAX_GROWTH = 1.1;

/** Undefined if the file is not compressed. `algorithm` is the name in its header. */
export function decompressorFor(algorithm: string, options: OpenOptions): Decompress | undefined {
  if (algorithm === 'none' || algorithm === '') return undefined;
  if (algorithm !== 'zstd' && algorithm !== 'zlib') {
    throw new TraceError(
      'This trace.dat is compressed with neither zstd nor zlib, or its header is damaged. Try ' +
        '`trace-cmd convert --compression none -i FILE -o plain.dat`.',
    );
  }
  let unpackedBytes = 0;
  return (reader, maxBytes) => {
    const packedBytes = reader.count('compressed bytes', Math.ceil(maxBytes * MAX_GROWTH));
    const size = reader.count('bytes after decompression', maxBytes);
    const packed = reader.bytes(packedBytes);
    if ((unpackedBytes += size) > options.maxUnpackedBytes) {
      throw new LimitError(
        `The trace.dat holds more than ${options.maxUnpackedBytes} bytes after decompression.`,
      );
    }
    let unpacked: Uint8Array | undefined;
    try {
      unpacked = options.decompressors[algorithm](packed, size);
    } catch {
      // The refusal below says as much as the decompressor's own error does.
    }
    if (unpacked?.length === size) return unpacked;
    throw damaged(
      `the ${algorithm} data at byte ${reader.at - packedBytes} cannot be decompressed`,
    );
  };
}
