/** Lets one parser serve bytes that are all at hand, and bytes that arrive from a pipe. */
import { CutShortError, TraceError } from '../../errors.ts';
import { concatBytes } from '../bytes.ts';

/**
 * What a source yields when its next bytes have not arrived. Every parser passes it on, up to the
 * caller that can await them. A synchronous source never yields it.
 */
export const WAIT = null;

export type Chunks = Iterable<Uint8Array | typeof WAIT, void>;
/** A step that gives a `Result`, and may have to wait for it. It is run with `yield*`. */
export type Waiting<Result> = Generator<typeof WAIT, Result>;

/** Reads chunks with look-ahead. A `TraceError` of the source comes after all the bytes before it. */
export class ByteStream {
  readonly #source: Iterator<Uint8Array | typeof WAIT>;
  #buffered: Uint8Array = new Uint8Array(0);
  #failure: TraceError | undefined;
  /** How many bytes have been consumed. */
  position = 0;

  constructor(source: Chunks) {
    this.#source = source[Symbol.iterator]();
  }

  /** The next bytes, left unconsumed: at least `length`, unless the source ends or fails first. */
  *peek(length: number): Waiting<Uint8Array> {
    const parts = this.#buffered.length > 0 ? [this.#buffered] : [];
    try {
      for (let have = this.#buffered.length; have < length;) {
        const next = this.#source.next();
        if (next.done) break;
        if (next.value === WAIT) yield WAIT;
        else if (next.value.length > 0) {
          parts.push(next.value);
          have += next.value.length;
        }
      }
    } catch (error) {
      if (!(error instanceof TraceError)) throw error;
      this.#failure = error;
    }
    return (this.#buffered = parts.length > 1 ? concatBytes(parts) : (parts[0] ?? this.#buffered));
  }

  /** Consumes bytes that `peek` has given. */
  consume(length: number): void {
    this.#buffered = this.#buffered.subarray(length);
    this.position += length;
  }

  /** Like `peek`, but the bytes must be there. `format` names the data in the error. */
  *need(length: number, format: string): Waiting<Uint8Array> {
    const bytes = yield* this.peek(length);
    if (bytes.length < length) throw this.endedEarly(format);
    return bytes;
  }

  /** Consumes exactly `length` bytes, which are held in memory together. */
  *take(length: number, format: string): Waiting<Uint8Array> {
    const bytes = yield* this.need(length, format);
    this.consume(length);
    return bytes.subarray(0, length);
  }

  /** Consumes exactly `length` bytes, as they come. */
  *stream(length: number, format: string): Chunks {
    for (let left = length; left > 0;) {
      const bytes = (yield* this.need(1, format)).subarray(0, left);
      this.consume(bytes.length);
      left -= bytes.length;
      yield bytes;
    }
  }

  *rest(): Chunks {
    while (!(yield* this.hasEnded())) {
      const bytes = this.#buffered;
      this.consume(bytes.length);
      yield bytes;
    }
  }

  /** Throws if the source has failed, and has no bytes left. */
  *hasEnded(): Waiting<boolean> {
    if ((yield* this.peek(1)).length > 0) return false;
    if (this.#failure) throw this.#failure;
    return true;
  }

  /** Consumes the zeros with which a file may be padded, and tells whether anything follows. */
  *hasMoreAfterZeros(): Waiting<boolean> {
    while (!(yield* this.hasEnded())) {
      const bytes = this.#buffered;
      let zeros = 0;
      while (zeros < bytes.length && bytes[zeros] === 0) zeros++;
      this.consume(zeros);
      if (zeros < bytes.length) return true;
    }
    return false;
  }

  /** Why the source has ended early, if it said so. */
  get failure(): TraceError | undefined {
    return this.#failure;
  }

  /** The error for a source that has fewer bytes than its format needs. */
  endedEarly(format: string): TraceError {
    return (
      this.#failure ??
      new CutShortError(`The ${format} data is cut short. Copy or record the file again.`)
    );
  }
}

/** Reads `chunks` to their end, for the checks that reading makes. */
export function* discard(chunks: Chunks): Waiting<void> {
  for (const chunk of chunks) if (chunk === WAIT) yield WAIT;
}

export function damaged(format: string, why: string): TraceError {
  return new TraceError(
    `The ${format} data is damaged (${why}), so what was read of it may be wrong. ` +
      'Copy or record the file again.',
  );
}
