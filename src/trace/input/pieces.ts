import { decodeAs, SNIFF_BYTES, sniffEncoding, unitAt, type Encoding } from './encoding.ts';
import { TraceError } from '../errors.ts';
import { gunzip, isGzip } from './gunzip.ts';

/** No line that we read is anywhere near this long, so the middle of a longer one can be dropped. */
const MAX_LINE_BYTES = 64 * 1024;
const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;

/**
 * Streams a file of any size, gzipped or not and in any encoding, as pieces of whole lines of about
 * `pieceBytes`. Throws `TraceError` at once if it is binary, and after the last whole line if its
 * gzip data is damaged.
 */
export async function* readPieces(
  source: AsyncIterable<Uint8Array>,
  pieceBytes: number,
): AsyncGenerator<string> {
  const cutter = new Cutter(Math.max(1, Math.floor(pieceBytes)));
  try {
    for await (const chunk of unpacked(source)) yield* cutter.add(chunk);
  } catch (error) {
    if (error instanceof TraceError) yield* cutter.wholeLines();
    throw error;
  }
  yield* cutter.rest();
}

async function* unpacked(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const chunks = (async function* () {
    yield* source;
  })();
  try {
    let head = Buffer.alloc(0);
    while (head.length < 2) {
      const next = await chunks.next();
      if (next.done) break;
      head = Buffer.concat([head, next.value]);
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

/** Gathers bytes, and cuts them at line ends before decoding, so no character is ever split. */
class Cutter {
  readonly #pieceBytes: number;
  #chunks: Uint8Array[] = [];
  #gatheredBytes = 0;
  #wantedBytes: number;
  #encoding: Encoding | undefined;

  constructor(pieceBytes: number) {
    this.#pieceBytes = pieceBytes;
    this.#wantedBytes = Math.max(pieceBytes, SNIFF_BYTES);
  }

  *add(chunk: Uint8Array): Generator<string> {
    this.#chunks.push(chunk);
    this.#gatheredBytes += chunk.length;
    if (this.#gatheredBytes >= this.#wantedBytes) yield* this.#cut(this.#pieceBytes);
  }

  wholeLines(): Generator<string> {
    return this.#cut(1);
  }

  *rest(): Generator<string> {
    yield* this.#cut(this.#pieceBytes + 1);
    const text = this.#encoding && decodeAs(Buffer.concat(this.#chunks), this.#encoding);
    if (text) yield text;
  }

  /** Yields pieces for as long as at least `minBytes` are left and hold a line end. */
  *#cut(minBytes: number): Generator<string> {
    let bytes = Buffer.concat(this.#chunks);
    const encoding = (this.#encoding ??= sniffEncoding(bytes));
    while (bytes.length >= minBytes) {
      const end = pieceEnd(bytes, this.#pieceBytes, encoding);
      if (end === undefined) {
        bytes = shortenLine(bytes, encoding);
        break;
      }
      yield decodeAs(bytes.subarray(0, end), encoding);
      bytes = bytes.subarray(end);
    }
    this.#chunks = [bytes];
    this.#gatheredBytes = bytes.length;
    // Doubling keeps the work linear when a long line arrives in small chunks.
    this.#wantedBytes = bytes.length < minBytes ? this.#pieceBytes : bytes.length * 2;
  }
}

/** The last line end within `pieceBytes`, or failing that the first one after. */
function pieceEnd(bytes: Buffer, pieceBytes: number, encoding: Encoding): number | undefined {
  const step = encoding.unitBytes;
  const limit = Math.floor(Math.min(pieceBytes, bytes.length) / step) * step;
  for (let end = limit; end > 0; end -= step) {
    if (isLineEnd(bytes, end, encoding)) return end;
  }
  for (let end = limit + step; end <= bytes.length; end += step) {
    if (isLineEnd(bytes, end, encoding)) return end;
  }
  return undefined;
}

/** A carriage return ends a line only once it is known that no line feed follows. */
function isLineEnd(bytes: Buffer, end: number, encoding: Encoding): boolean {
  const last = unitAt(bytes, end - encoding.unitBytes, encoding);
  if (last !== CARRIAGE_RETURN) return last === LINE_FEED;
  return end + encoding.unitBytes <= bytes.length && unitAt(bytes, end, encoding) !== LINE_FEED;
}

/** Keeps the start of an overlong line, and its last unit, which may be the start of its end. */
function shortenLine(bytes: Buffer, { unitBytes }: Encoding): Buffer<ArrayBuffer> {
  const tailAt = bytes.length - (bytes.length % unitBytes) - unitBytes;
  if (tailAt <= MAX_LINE_BYTES) return Buffer.from(bytes);
  return Buffer.concat([bytes.subarray(0, MAX_LINE_BYTES), bytes.subarray(tailAt)]);
}
