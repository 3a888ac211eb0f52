import type { Batch } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { A_BOOLEAN, aWholeNumber, checkedOptions, orNull } from '../model/options.ts';
import { BinaryReader, binaryFormatOf, type BinaryFormatName } from './binary-reader.ts';
import { diagnose } from './diagnose.ts';
import type { TraceFormat } from './formats/registry.ts';
import { textOf, type Text } from './formats/text/text.ts';
import { NODE_DECOMPRESSORS } from './input/decompressors.ts';
import { decodeText } from './input/encoding.ts';
import { bytesInMemory } from './input/file-bytes.ts';
import { unpackWhole } from './input/unpack-whole.ts';
import { TraceOutput } from './output.ts';
import { LineScanner, type LineCounts, type SavedScanner } from './scanner.ts';

export { TRACE_FORMATS, type TraceFormat } from './formats/registry.ts';

/**
 * All that a reader carries from one piece of a trace to the next, as plain JSON of bounded size.
 * It is stored, so every later release must open it: keys may be added, but those that exist keep
 * their spelling and meaning.
 */
export interface SavedReader extends SavedScanner {
  version: 1;
}

/** What one piece of a trace held. */
export interface TraceReading {
  /** The events, in the order of their lines. `hz` is set in every batch once it is worked out. */
  batch: Batch;
  /** The format of the trace at the end of this piece. */
  format: TraceFormat | BinaryFormatName;
  /** In a binary file, each record counts as a line. */
  lines: number;
  /** How many lines were records of no use to the model, such as those of other tracepoints. */
  ignored: number;
  /** `lines` holds the first few line numbers, counted from 1 within this piece. */
  unreadable: { count: number; lines: number[] };
  warnings: string[];
  /** The piece has task names that its events carry, or would with the option `tasks`. */
  hasTaskNames: boolean;
}

export interface ReadOptions {
  /** The host's tick rate, where it is set. */
  hz?: number | null;
  /** Gives events the names of tasks. Without it, those of earlier pieces are forgotten too. */
  tasks?: boolean;
  /** Gives a `switch` its `fromTask`, as `tasks` also does. An earlier release's service refuses that field. */
  fromTask?: boolean;
}

export const READ_OPTIONS = {
  hz: orNull(aWholeNumber(1, HOST_LIMITS.hz)),
  tasks: A_BOOLEAN,
  fromTask: A_BOOLEAN,
};

/** How much an archive, or the compressed parts of a binary file, may hold if read in one piece. */
const MAX_UNPACKED_BYTES = 128 * 2 ** 20;

/** Reads a trace: text in any number of pieces of whole lines, or a binary file whole. */
export class TraceReader {
  #saved: SavedReader;

  constructor(saved: SavedReader = { version: 1 }) {
    this.#saved = structuredClone(saved);
  }

  /**
   * Reads the next piece: text, as a string or as bytes in any usual encoding, or all of a `trace.dat`
   * or a Perfetto trace. Bytes may be in gzip, xz, zstd, zip or tar, with up to 128 MiB inside. Throws
   * `TraceError` if it is unreadable and `LimitError` if it holds too much, and is then unchanged.
   */
  read(piece: string | Uint8Array, options: ReadOptions = {}): TraceReading {
    options = checkedOptions(options, READ_OPTIONS);
    if (typeof piece === 'string') return this.#readUnpacked(piece, options);
    const { bytes, warnings } = unpackWhole(piece, MAX_UNPACKED_BYTES);
    const reading = this.#readUnpacked(bytes, options);
    reading.warnings.unshift(...warnings);
    return reading;
  }

  #readUnpacked(piece: string | Uint8Array, options: ReadOptions): TraceReading {
    if (typeof piece !== 'string' && binaryFormatOf(piece)) return this.#readBinary(piece, options);
    const text = normalize(piece);
    const out = new TraceOutput();
    // The scanner works on a copy of the state, which is kept only if the piece is accepted.
    const scanner = new LineScanner(
      this.save(),
      out,
      options.hz ?? null,
      options.tasks,
      options.fromTask,
    );
    scanner.scan(text);

    const { lines, ignored, unreadable } = scanner.counts;
    const saved = scanner.save();
    if (!this.#accepts(scanner.counts)) throw diagnose(text.chars, saved, unreadable.lines[0]);
    const format = saved.format ?? 'ftrace';
    this.#saved = { version: 1, ...saved, format };

    const { events, warnings } = out;
    const { learnedHz: hz, hasTaskNames } = scanner.interpreter;
    const batch = hz === null ? { events } : { events, hz };
    return { batch, format, lines, ignored, unreadable, warnings, hasTaskNames };
  }

  save(): SavedReader {
    return structuredClone(this.#saved);
  }

  #readBinary(file: Uint8Array, options: ReadOptions): TraceReading {
    const saved = this.save();
    const reader = new BinaryReader(NODE_DECOMPRESSORS, saved.tracepoints);
    const whole = { ...options, pieceRecords: Infinity, maxUnpackedBytes: MAX_UNPACKED_BYTES };
    const [reading] = reader.read(bytesInMemory(file), whole);
    this.#saved = { ...saved, tracepoints: reader.saved };
    return reading!;
  }

  /**
   * A piece is accepted if it has any data. One with none must have no unreadable line, and must
   * either have a header or continue a trace. HTML alone continues only a systrace page.
   */
  #accepts(counts: LineCounts): boolean {
    if (counts.read + counts.ignored > 0) return true;
    if (counts.lines === 0 || counts.unreadable.count > 0) return false;
    if (counts.headers > 0) return true;
    return counts.html > 0 ? this.#saved.format === 'systrace' : Boolean(this.#saved.format);
  }
}

/** Decodes a piece, and turns each `\r\n` or `\r` into `\n`. */
function normalize(piece: string | Uint8Array): Text {
  const [chars, encoded] = typeof piece === 'string' ? [piece] : [decodeText(piece), piece];
  return chars.includes('\r') ? textOf(chars.replace(/\r\n?/g, '\n')) : textOf(chars, encoded);
}
