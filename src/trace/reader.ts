import type { Batch } from '../model/events.ts';
import { decodeText } from './input/encoding.ts';
import { diagnose } from './diagnose.ts';
import type { TraceFormat } from './formats/registry.ts';
import { TraceOutput } from './output.ts';
import { LineScanner, type SavedScanner } from './scanner.ts';
import { textOf, type Text } from './formats/text/text.ts';

export { TRACE_FORMATS, type TraceFormat } from './formats/registry.ts';

/**
 * Where a stream of trace text has got to, as plain JSON of bounded size. It is stored, so every
 * later release must open it: parts may be added, but those that exist keep their meaning.
 */
export interface SavedReader extends SavedScanner {
  version: 1;
}

export interface TraceReading {
  /** The events, in the order of their lines. `hz` is set in every batch once it is worked out. */
  batch: Batch;
  format: TraceFormat;
  lines: number;
  /** Lines of other events than those we use. */
  ignored: number;
  /** `lines` holds the first few line numbers, counted from 1 within this text. */
  unreadable: { count: number; lines: number[] };
  warnings: string[];
}

/** Reads a stream of trace text, in any number of pieces of whole lines. */
export class TraceReader {
  #saved: SavedReader;

  constructor(saved: SavedReader = { version: 1 }) {
    this.#saved = structuredClone(saved);
  }

  /**
   * Reads the next piece, as a string or as bytes in any usual encoding. `options.hz` is the host's
   * tick rate, where it is set. Throws `TraceError` if no line is readable and `LimitError` if there
   * are too many events, and is then unchanged.
   */
  read(piece: string | Uint8Array, options: { hz?: number | null } = {}): TraceReading {
    const text = plainTextOf(piece);
    const out = new TraceOutput();
    const scan = new LineScanner(this.save(), out, options.hz ?? null);
    scan.run(text);

    const { lines, ignored, unreadable } = scan.tally;
    if (!this.#isTrace(scan)) throw diagnose(text.chars, scan.csv !== null, unreadable.lines[0]);
    const format = scan.format ?? 'ftrace';
    this.#saved = { version: 1, ...scan.save(), format };

    const { events, warnings } = out;
    const hz = scan.tracepoints.learnedHz;
    const batch = hz === null ? { events } : { events, hz };
    return { batch, format, lines, ignored, unreadable, warnings };
  }

  save(): SavedReader {
    return structuredClone(this.#saved);
  }

  /** A text with no events can still begin a stream or continue one, if nothing in it is amiss. */
  #isTrace({ tally }: LineScanner): boolean {
    if (tally.read + tally.ignored > 0) return true;
    if (tally.lines === 0 || tally.unreadable.count > 0) return false;
    if (tally.headers > 0) return true;
    return tally.html > 0 ? this.#saved.format === 'systrace' : Boolean(this.#saved.format);
  }
}

function plainTextOf(piece: string | Uint8Array): Text {
  const [chars, source] = typeof piece === 'string' ? [piece] : [decodeText(piece), piece];
  return chars.includes('\r') ? textOf(chars.replace(/\r\n?/g, '\n')) : textOf(chars, source);
}
