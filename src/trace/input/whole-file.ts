/** Takes a file through a trace reader piece by piece, and adds up what the reader reports. */
import { SeveralTracesError, TraceError } from '../errors.ts';

/** In a piece of this size, even the shortest CSV rows stay within a batch's limit on events. */
export const PIECE_BYTES = 2 * 2 ** 20;
/**
 * A systrace page begins with megabytes of script, so pieces with no trace in them are skipped. A
 * file is given up once this many have gone by and none has held a trace.
 */
export const MAX_LEADING_PIECES = 16;
/** A summary keeps only the first so many. */
export const KEPT = { lineNumbers: 5, warnings: 10 };
/**
 * How the warnings start that a later piece can make untrue. The reader repeats each in every piece
 * for as long as it holds.
 */
const PASSING_WARNINGS = [
  'Wheel timers are waiting for the tick rate',
  'The trace has none of the events',
];

/** What was read in one piece, or in a whole file. */
export interface ReadSummary {
  /** Empty until a piece has been read as a trace. */
  format: string;
  lines: number;
  /** Lines of other events than those we use. */
  ignored: number;
  /** `lines` holds the first few line numbers. */
  unreadable: { count: number; lines: number[] };
  warnings: string[];
}

export interface PieceSummary extends ReadSummary {
  /** It is the receipt of a retry whose first attempt had arrived, and so has no warnings. */
  duplicate?: boolean;
}

/** Where pieces go: to a `TraceReader` in this process, or to the service. */
export interface PieceHandler<Input> {
  read(piece: Input): PieceSummary | Promise<PieceSummary>;
  /** Whether an error of `read` means that the piece holds no trace. Any other ends the reading. */
  isRefusal(error: unknown): error is Error;
  /** What to add to the summary for a refused piece. `afterTrace`: an earlier one held a trace. */
  skip(piece: Input, afterTrace: boolean): Partial<ReadSummary>;
}

export type FileResult =
  /** At least one piece held a trace. With `damage`, the file could not be read to its end. */
  | { kind: 'trace'; summary: ReadSummary; damage?: TraceError }
  /** No piece did. `reason` says what is wrong with the file, or else with its first piece. */
  | { kind: 'refused'; reason: Error }
  | { kind: 'empty' };

/** Gives each piece to `handler`, in order and one at a time. */
export async function readWholeFile<Input>(
  pieces: AsyncIterable<Input>,
  handler: PieceHandler<Input>,
): Promise<FileResult> {
  const summary = emptySummary();
  let firstRefusal: Error | undefined;
  let damage: TraceError | undefined;
  let count = 0;
  try {
    for await (const piece of pieces) {
      try {
        const read = await handler.read(piece);
        if (!read.duplicate) dropPassedWarnings(summary, read.warnings);
        addTo(summary, read);
      } catch (error) {
        if (!handler.isRefusal(error)) throw error;
        firstRefusal ??= error;
        addTo(summary, { ...emptySummary(), ...handler.skip(piece, summary.format !== '') });
      }
      if (++count >= MAX_LEADING_PIECES && !summary.format) break;
    }
  } catch (error) {
    if (!(error instanceof TraceError)) throw error;
    if (error instanceof SeveralTracesError) return { kind: 'refused', reason: error };
    damage = error;
  }
  if (summary.format) return { kind: 'trace', summary, damage };
  const reason = damage ?? firstRefusal;
  return reason ? { kind: 'refused', reason } : { kind: 'empty' };
}

/**
 * Gives each piece of a binary file to `use`, which may have more warnings to add. A file that is
 * damaged is refused whole: unlike in text, nothing shows where the damage begins.
 */
export async function readWholeBinaryFile<Piece extends ReadSummary>(
  pieces: Iterable<Piece> | AsyncIterable<Piece>,
  use: (piece: Piece) => string[] | void | Promise<string[] | void>,
): Promise<ReadSummary> {
  const summary = emptySummary();
  for await (const piece of pieces) {
    const warnings = [...piece.warnings, ...((await use(piece)) ?? [])];
    dropPassedWarnings(summary, warnings);
    addTo(summary, { ...piece, warnings });
  }
  return summary;
}

function emptySummary(): ReadSummary {
  return { format: '', lines: 0, ignored: 0, unreadable: { count: 0, lines: [] }, warnings: [] };
}

function addTo(sum: ReadSummary, piece: ReadSummary): void {
  sum.format = piece.format || sum.format;
  sum.lines += piece.lines;
  sum.ignored += piece.ignored;
  sum.unreadable.count += piece.unreadable.count;
  const lineNumbers = [...sum.unreadable.lines, ...piece.unreadable.lines];
  sum.unreadable.lines = lineNumbers.slice(0, KEPT.lineNumbers);
  for (const warning of piece.warnings) {
    const isNew = !sum.warnings.some((known) => isSameWarning(known, warning));
    if (isNew && sum.warnings.length < KEPT.warnings) sum.warnings.push(warning);
  }
}

function dropPassedWarnings(sum: ReadSummary, current: string[]): void {
  const passed = PASSING_WARNINGS.filter((start) => !current.some((w) => w.startsWith(start)));
  sum.warnings = sum.warnings.filter((w) => !passed.some((start) => w.startsWith(start)));
}

/** A warning is repeated with other numbers in it, so only the wording is compared. */
function isSameWarning(a: string, b: string): boolean {
  const wordingOf = (warning: string) => warning.replace(/\d[\d,]*(?:\.\d+)?/g, '');
  return wordingOf(a) === wordingOf(b);
}

const TEXT = 'txt|csv|html|log|trace';
const PERFETTO = 'perfetto-trace|perfetto|pftrace';
const ARCHIVE = String.raw`(\.gz)?\.(zip|xz|zstd?|t[gx]z|tzst|tar(\.(gz|xz|zstd?))?)`;
const EXTENSIONS = String.raw`(\.(${TEXT}|${PERFETTO}))?(\.gz)?|(\.(${TEXT}|${PERFETTO}|dat|pb))?${ARCHIVE}`;
const OF_ANY_FILE = new RegExp(`(?<=[^.])(${EXTENSIONS})$`, 'i');
const OF_BINARY_FILE = new RegExp(String.raw`(?<=[^.])(\.(dat|pb)(\.gz)?|${EXTENSIONS})$`, 'i');

/**
 * A file's name less the extensions of a trace: `web-1.txt.gz` and `web-1.dat.zst` give `web-1`. An
 * extension stays if nothing or a dot precedes it, so that no name shrinks to "", "." or "..", which
 * no host has. Text in `web-1.dat` keeps all of that name, which its host may have already.
 */
export function stemOf(fileName: string): string {
  return fileName.replace(OF_ANY_FILE, '');
}

/** The stem of a file that is known to hold a binary trace: `web-1.dat` gives `web-1`. */
export function binaryStemOf(fileName: string): string {
  return fileName.replace(OF_BINARY_FILE, '');
}
