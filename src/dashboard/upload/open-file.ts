/** Unpacks a file, and gives its pieces: whole lines of a text, or the events of a binary trace. */
import { encodeBatch } from '../../api/encode-batch.ts';
import { BinaryReader, binaryFormatOf } from '../../trace/binary-reader.ts';
import { CutShortError } from '../../trace/errors.ts';
import type { Decompressors } from '../../trace/formats/binary-format.ts';
import { ByteStream, WAIT, type Chunks } from '../../trace/input/archives/byte-stream.ts';
import { Inflater } from '../../trace/input/archives/deflate.ts';
import { unpackLayers } from '../../trace/input/archives/layers.ts';
import { concatBytes, detectEncoding, SNIFF_BYTES } from '../../trace/input/bytes.ts';
import { cutIntoPieces, type Piece } from '../../trace/input/cutter.ts';
import { chunksOfFile, type FileBytes } from '../../trace/input/file-bytes.ts';
import { PIECE_BYTES, type ReadSummary } from '../../trace/input/whole-file.ts';
import { unzstd } from '../../trace/input/zstd.ts';
import type { ReadOptions } from '../../trace/reader.ts';

/** The share of the progress bar that goes to unpacking a binary trace, before it is read. */
const UNPACKING_SHARE = 0.2;

export interface BinaryPiece extends ReadSummary {
  batch: ReturnType<typeof encodeBatch>;
  hasTaskNames: boolean;
}

export interface OpenFile {
  isBinary: boolean;
  /** `options` apply to a binary trace. Throws `TraceError` after the last piece that can be had. */
  pieces(options: ReadOptions): AsyncIterator<Piece, void> | Iterator<BinaryPiece, void>;
}

/** Where a binary trace is kept once it is unpacked, since it is not read from start to end. */
export interface Spool {
  write(bytes: Uint8Array): void;
  finish(): FileBytes;
}

/** `onProgress` is told how much of the work is done, from 0 to 1. */
export function openFile(
  file: FileBytes,
  spool: Spool,
  onProgress: (share: number) => void,
): OpenFile {
  if (binaryFormatOf(file.read(0, SNIFF_BYTES))) {
    return { isBinary: true, pieces: (options) => binaryPieces(file, options, onProgress) };
  }
  let readShare = 0;
  const watched: FileBytes = {
    size: file.size,
    read(at, length) {
      readShare = Math.min(1, (at + length) / file.size);
      return file.read(at, length);
    },
  };
  const content = new ByteStream(unpackLayers(chunksOfFile(watched), { file: watched }));
  // A source that is all at hand never waits.
  const isBinary = Boolean(binaryFormatOf(content.peek(SNIFF_BYTES).next().value!));
  function* chunks(scale: number) {
    for (const chunk of bytesOf(content.rest())) {
      onProgress(readShare * scale);
      yield chunk;
    }
  }
  return {
    isBinary,
    pieces: (options) =>
      isBinary
        ? packedBinaryPieces(chunks(UNPACKING_SHARE), spool, options, onProgress)
        : cutIntoPieces(chunks(1), PIECE_BYTES, detectEncoding),
  };
}

/** All is unpacked first, so a wrong checksum is known before any event is sent. */
function* packedBinaryPieces(
  chunks: Iterable<Uint8Array>,
  spool: Spool,
  options: ReadOptions,
  onProgress: (share: number) => void,
): Generator<BinaryPiece, void> {
  const warnings: string[] = [];
  try {
    for (const chunk of chunks) spool.write(chunk);
  } catch (error) {
    if (!(error instanceof CutShortError)) throw error;
    warnings.push(`${error.message} Only its start was read.`);
  }
  const onRead = (share: number) => onProgress(UNPACKING_SHARE + share * (1 - UNPACKING_SHARE));
  for (const piece of binaryPieces(spool.finish(), options, onRead)) {
    yield { ...piece, warnings: [...warnings, ...piece.warnings] };
  }
}

function* binaryPieces(
  file: FileBytes,
  options: ReadOptions,
  onProgress: (share: number) => void,
): Generator<BinaryPiece, void> {
  for (const piece of new BinaryReader(DECOMPRESSORS).read(file, { ...options, onProgress })) {
    yield { ...piece, batch: encodeBatch(piece.batch) };
  }
}

const inflater = new Inflater('zlib');

const DECOMPRESSORS: Decompressors = {
  zstd: unzstd,
  zlib(bytes, maxBytes) {
    const chunks: Uint8Array[] = [];
    let length = 0;
    for (const chunk of bytesOf(inflater.read(new ByteStream([bytes])))) {
      if ((length += chunk.length) > maxBytes) throw new RangeError('it is larger than stated');
      chunks.push(chunk);
    }
    return concatBytes(chunks);
  },
};

function* bytesOf(chunks: Chunks): Generator<Uint8Array, void> {
  for (const chunk of chunks) if (chunk !== WAIT) yield chunk;
}
