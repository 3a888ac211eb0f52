/** Cuts a stream of bytes into pieces of whole lines, without decoding it or holding all of it. */
import { SeveralTracesError, TraceError } from '../errors.ts';
import { concatBytes, detectEncoding, SNIFF_BYTES, unitAt, type TextEncoding } from './bytes.ts';

/** No line that we read is anywhere near this long, so the middle of a longer one can be dropped. */
const MAX_LINE_BYTES = 64 * 1024;
const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;

/** Whole lines of a file, still in the file's encoding. Only the last may lack its line end. */
export interface Piece {
  bytes: Uint8Array<ArrayBuffer>;
  encoding: TextEncoding;
}

/** Tells the encoding from the start of the file. It may refuse the file with a `TraceError`. */
type EncodingOf = (start: Uint8Array) => TextEncoding;

/**
 * Streams a text of any size as pieces of at most `pieceBytes`. Lines may end in
 * LF, CRLF or CR. A line that is longer than a piece makes a longer piece, and may lose its middle.
 * If reading fails with a `TraceError`, the whole lines before that point are yielded first.
 */
export async function* cutIntoPieces(
  source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  pieceBytes: number,
  encodingOf: EncodingOf,
): AsyncGenerator<Piece> {
  const cutter = new Cutter(Math.max(1, Math.floor(pieceBytes)), encodingOf);
  try {
    for await (const chunk of source) yield* cutter.add(chunk);
  } catch (error) {
    const isDamage = error instanceof TraceError && !(error instanceof SeveralTracesError);
    if (isDamage) yield* cutter.flushWholeLines();
    throw error;
  }
  yield* cutter.flushAll();
}

/** `text` less a last line that has no line end, for a file that broke off. */
export function wholeLinesOf(text: Uint8Array): Uint8Array {
  return text.subarray(0, pieceEnd(text, text.length, detectEncoding(text)) ?? 0);
}

/** Buffers chunks, and cuts them only at line ends, so that no character is ever split. */
class Cutter {
  readonly #pieceBytes: number;
  readonly #encodingOf: EncodingOf;
  /** The bytes that are in no piece yet. They start at the start of a line. */
  #chunks: Uint8Array[] = [];
  #bufferedBytes = 0;
  /** The next cut is tried once this much is buffered. */
  #cutAtBytes: number;
  /** Unknown until the first cut. */
  #encoding: TextEncoding | undefined;

  constructor(pieceBytes: number, encodingOf: EncodingOf) {
    this.#pieceBytes = pieceBytes;
    this.#encodingOf = encodingOf;
    this.#cutAtBytes = Math.max(pieceBytes, SNIFF_BYTES);
  }

  *add(chunk: Uint8Array): Generator<Piece> {
    this.#chunks.push(chunk);
    this.#bufferedBytes += chunk.length;
    if (this.#bufferedBytes >= this.#cutAtBytes) yield* this.#cut(this.#pieceBytes);
  }

  /** For a file that broke off: a last line with no line end is incomplete, and is left out. */
  flushWholeLines(): Generator<Piece> {
    return this.#cut(1);
  }

  /** For the end of a file: a last line with no line end is kept. */
  *flushAll(): Generator<Piece> {
    const rest = yield* this.#cut(this.#pieceBytes + 1);
    if (rest.bytes.length > 0) yield rest;
  }

  /** Yields pieces while at least `minBytes` are left and hold a line end. Returns what is left. */
  *#cut(minBytes: number): Generator<Piece, Piece> {
    let bytes = concatBytes(this.#chunks);
    const encoding = (this.#encoding ??= this.#encodingOf(bytes));
    while (bytes.length >= minBytes) {
      const end = pieceEnd(bytes, this.#pieceBytes, encoding);
      if (end === undefined) {
        bytes = shortenLine(bytes, encoding);
        break;
      }
      yield { bytes: bytes.subarray(0, end), encoding };
      bytes = bytes.subarray(end);
    }
    this.#chunks = [bytes];
    this.#bufferedBytes = bytes.length;
    // Doubling keeps the work linear when a long line arrives in small chunks.
    this.#cutAtBytes = bytes.length < minBytes ? this.#pieceBytes : bytes.length * 2;
    return { bytes, encoding };
  }
}

/** Just past the last line end within `pieceBytes`, or failing that the first one after. */
function pieceEnd(bytes: Uint8Array, pieceBytes: number, encoding: TextEncoding) {
  const { unitBytes } = encoding;
  const limit = Math.floor(Math.min(pieceBytes, bytes.length) / unitBytes) * unitBytes;
  for (let end = limit; end > 0; end -= unitBytes) {
    if (isLineEnd(bytes, end, encoding)) return end;
  }
  for (let end = limit + unitBytes; end <= bytes.length; end += unitBytes) {
    if (isLineEnd(bytes, end, encoding)) return end;
  }
  return undefined;
}

/** A carriage return ends a line only once it is known that no line feed follows. */
function isLineEnd(bytes: Uint8Array, end: number, encoding: TextEncoding): boolean {
  const last = unitAt(bytes, end - encoding.unitBytes, encoding);
  if (last !== CARRIAGE_RETURN) return last === LINE_FEED;
  return end + encoding.unitBytes <= bytes.length && unitAt(bytes, end, encoding) !== LINE_FEED;
}

/**
 * Drops the middle of an unfinished line that is over `MAX_LINE_BYTES`. Its last code unit is kept,
 * since that may be a carriage return, and so are the bytes of a code unit that is not yet whole.
 */
function shortenLine(bytes: Uint8Array<ArrayBuffer>, { unitBytes }: TextEncoding) {
  const tailAt = bytes.length - (bytes.length % unitBytes) - unitBytes;
  if (tailAt <= MAX_LINE_BYTES) return bytes;
  return concatBytes([bytes.subarray(0, MAX_LINE_BYTES), bytes.subarray(tailAt)]);
}
