/** Takes a trace through a reader piece by piece, and says what was read. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { BinaryReader } from '../binary-reader.ts';
import { TraceError } from '../errors.ts';
import { NODE_DECOMPRESSORS } from '../input/decompressors.ts';
import {
  KEPT,
  readWholeBinaryFile,
  readWholeFile,
  type PieceSummary,
  type ReadSummary,
} from '../input/whole-file.ts';
import type { OrderedTrace } from '../order/ordered-trace.ts';
import type { LineOrigin, OrderedPiece } from '../order/source.ts';
import { TraceReader, type ReadOptions, type TraceReading } from '../reader.ts';
import { BinaryTrace } from './binary-trace.ts';
import type { Trace } from './traces-in.ts';

/** What was read in one file, or in several that were merged. */
export interface Reading extends ReadSummary {
  file: string;
  /** Line numbers are those of the file as it was given. In a merge, `files` has the file of each. */
  unreadable: ReadSummary['unreadable'] & { files?: string[] };
  /** Its lines were put in time order. */
  reordered: boolean;
  /** The files, if there were several. */
  merged?: string[];
}

export interface Watcher {
  /** Starts to show progress that `InputFile.stream` cannot: through a merge, or a binary file. */
  progressOf?: (name: string, totalBytes: number) => { add(bytes: number): void };
}

/** Gives the events of any trace to `use`, in time order. Throws `TraceError` if there is no trace. */
export function readEvents(
  trace: Trace,
  options: ReadOptions & Watcher,
  use: (piece: TraceReading) => unknown,
): Promise<Reading> {
  if (trace instanceof BinaryTrace) {
    return readBinary(trace, new BinaryReader(NODE_DECOMPRESSORS), options, async (piece) => {
      await use(piece);
    });
  }
  const reader = new TraceReader();
  return readText(trace, options, async (text) => {
    const piece = reader.read(text, options);
    await use(piece);
    return piece;
  });
}

/** `use` may have more warnings to add. Throws `TraceError` where the file is damaged. */
export async function readBinary(
  trace: BinaryTrace,
  reader: BinaryReader,
  options: ReadOptions & Watcher,
  use: (piece: TraceReading) => Promise<string[] | void>,
): Promise<Reading> {
  const { name: file, warnings } = trace;
  async function* pieces(): AsyncGenerator<TraceReading> {
    try {
      const bytes = await trace.bytes();
      const progress = options.progressOf?.(file, bytes.size);
      let shown = 0;
      const onProgress = (share: number) => {
        progress?.add((share - shown) * bytes.size);
        shown = share;
      };
      for (const piece of reader.read(bytes, { ...options, onProgress })) {
        yield piece;
        // Reading is synchronous, and the process may have other work.
        await nextTurn();
      }
    } catch (error) {
      throw error instanceof TraceError ? new TraceError(`${file}: ${error.message}`) : error;
    }
  }
  const summary = await readWholeBinaryFile(pieces(), use);
  return { file, ...summary, warnings: [...warnings, ...summary.warnings], reordered: false };
}

/**
 * Gives each piece to `read`, which counts line numbers from the start of that piece. The lines of a
 * piece that it refuses, with a `TraceError` or an error that `isRefusal`, count as unreadable. Throws
 * `TraceError` if no piece holds a trace.
 */
export async function readText(
  trace: OrderedTrace,
  { progressOf, isRefusal }: Watcher & { isRefusal?: (error: unknown) => boolean },
  read: (text: string) => Promise<PieceSummary>,
): Promise<Reading> {
  const origins: LineOrigin[] = [];
  const locate = (piece: OrderedPiece, lines: number[]) => {
    const found = lines.map((line) => piece.originOf(line));
    origins.push(...found.slice(0, KEPT.lineNumbers - origins.length));
    return found.map(({ line }) => line);
  };
  const result = await readWholeFile(withProgress(trace, progressOf), {
    async read(piece) {
      const { lines, unreadable, ...summary } = await read(piece.text);
      return {
        ...summary,
        lines: lines - piece.addedLines,
        unreadable: { count: unreadable.count, lines: locate(piece, unreadable.lines) },
      };
    },
    isRefusal: (error): error is Error => error instanceof TraceError || !!isRefusal?.(error),
    skip(piece) {
      const lines = piece.lines - piece.addedLines;
      return { lines, unreadable: { count: lines, lines: locate(piece, [1]) } };
    },
  });
  const file = nameOf(trace);
  if (result.kind === 'empty') throw new TraceError(`${file}: it is empty.`);
  if (result.kind === 'refused') throw new TraceError(`${file}: ${result.reason.message}`);

  const { names, warnings, isReordered } = trace;
  const reading: Reading = { file, ...result.summary, reordered: isReordered };
  // These come first, since they are the cause of what the reader warns of.
  reading.warnings.unshift(...warnings);
  // A compressed file that was cut off still holds a trace up to the cut.
  if (result.damage) reading.warnings.push(result.damage.message);
  origins.sort((a, b) => names.indexOf(a.name) - names.indexOf(b.name) || a.line - b.line);
  reading.unreadable.lines = origins.map(({ line }) => line);
  if (names.length > 1) {
    reading.merged = names;
    reading.unreadable.files = origins.map(({ name }) => name);
  }
  return reading;
}

function nameOf({ names }: OrderedTrace): string {
  if (names.length <= 2) return names.join(' and ');
  return `${names[0]} and ${(names.length - 1).toLocaleString('en-US')} other files`;
}

async function* withProgress(
  trace: OrderedTrace,
  progressOf: Watcher['progressOf'],
): AsyncGenerator<OrderedPiece> {
  let progress: ReturnType<NonNullable<typeof progressOf>> | undefined;
  for await (const piece of trace.pieces()) {
    if (piece.totalBytes) {
      (progress ??= progressOf?.(nameOf(trace), piece.totalBytes))?.add(piece.text.length);
    }
    yield piece;
  }
}
