/** Streams a trace file, a piece at a time, to whatever reads trace text. */
import { createReadStream } from 'node:fs';
import { access, constants, stat } from 'node:fs/promises';
import { ClientError } from '../client/retry.ts';
import { TraceError } from '../trace/errors.ts';
import { readPieces } from '../trace/input/pieces.ts';
import { Failure } from './failure.ts';
import { clearProgress, Progress } from './progress.ts';
import { counted, grouped, printable } from './text.ts';

/** Even the shortest CSV rows then stay within the limit on events in a batch. */
const PIECE_BYTES = 2 * 2 ** 20;
/** A systrace page begins with megabytes of script. More than this with no trace is no trace. */
const MAX_LEADING_PIECES = 16;
const SHOWN = { lineNumbers: 5, warnings: 10 };

export interface TraceFile {
  path: string;
  name: string;
  sizeBytes?: number;
}

/** What was read in one piece, or in a whole file. */
export interface Reading {
  format: string;
  lines: number;
  ignored: number;
  unreadable: { count: number; lines: number[] };
  warnings: string[];
}

/** Looks at every file first, so that a misspelt name is found before anything is sent. */
export function findFiles(paths: string[]): Promise<TraceFile[]> {
  const find = async (path: string): Promise<TraceFile> => {
    if (path === '-') return { path, name: 'standard input' };
    const info = await access(path, constants.R_OK)
      .then(() => stat(path))
      .catch(({ code }: NodeJS.ErrnoException) => {
        const why = code === 'ENOENT' ? 'there is no such file' : `it cannot be read (${code})`;
        throw new Failure(`${path}: ${why}.`);
      });
    if (info.isDirectory()) throw new Failure(`${path} is a folder. Name the trace files in it.`);
    return { path, name: path, sizeBytes: info.size };
  };
  return Promise.all(paths.map(find));
}

async function* bytesOf({ path, name, sizeBytes }: TraceFile): AsyncGenerator<Uint8Array> {
  const progress = new Progress(name, sizeBytes);
  const stream = path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 2 ** 18 });
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    progress.add(chunk.length);
    yield chunk;
  }
}

function isUnreadable(error: unknown): error is Error {
  if (error instanceof ClientError) return error.problem?.code === 'unreadable_trace';
  return error instanceof TraceError;
}

function countLineEnds(text: string): number {
  const end = text.includes('\n') ? '\n' : '\r';
  let count = 0;
  for (let at = text.indexOf(end); at >= 0; at = text.indexOf(end, at + 1)) count++;
  return count;
}

function addPiece(sum: Reading, piece: Reading, linesBefore: number): void {
  sum.format = piece.format || sum.format;
  sum.lines += piece.lines;
  sum.ignored += piece.ignored;
  sum.unreadable.count += piece.unreadable.count;
  const numbers = piece.unreadable.lines.map((line) => linesBefore + line);
  sum.unreadable.lines = [...sum.unreadable.lines, ...numbers].slice(0, SHOWN.lineNumbers);
  // Each piece words its warnings with its own counts, so they are told apart without those.
  const kindOf = (warning: string) => warning.replace(/\d[\d,]*/g, '');
  for (const warning of piece.warnings) {
    const isNew = !sum.warnings.some((known) => kindOf(known) === kindOf(warning));
    if (isNew && sum.warnings.length < SHOWN.warnings) sum.warnings.push(warning);
  }
}

function nothingRead(lines: number): Reading {
  const unreadable = { count: lines, lines: lines > 0 ? [1] : [] };
  return { format: '', lines, ignored: 0, unreadable, warnings: [] };
}

/** Gives each piece to `read`. A piece with no trace in it is passed over, unless all are such. */
export async function readTraceFile(
  file: TraceFile,
  read: (text: string) => Reading | Promise<Reading>,
): Promise<Reading> {
  const sum = nothingRead(0);
  let refusal: Error | undefined;
  let linesBefore = 0;
  let pieces = 0;
  try {
    for await (const text of readPieces(bytesOf(file), PIECE_BYTES)) {
      const lines = countLineEnds(text);
      try {
        addPiece(sum, await read(text), linesBefore);
      } catch (error) {
        if (!isUnreadable(error)) throw error;
        refusal ??= error;
        addPiece(sum, nothingRead(Math.max(lines, 1)), linesBefore);
      }
      linesBefore += lines;
      if (++pieces >= MAX_LEADING_PIECES && !sum.format) break;
    }
  } catch (error) {
    if (!(error instanceof TraceError)) throw error;
    // A gzip file that was cut off still holds a trace up to the cut.
    if (sum.format) sum.warnings.push(error.message);
    refusal = error;
  } finally {
    clearProgress();
  }
  if (sum.format) return sum;
  throw new Failure(`${file.name}: ${refusal?.message ?? 'it is empty.'}`);
}

export function describeReading(name: string, reading: Reading): string {
  const { format, lines, ignored, unreadable } = reading;
  const parts = [`${printable(name)}: ${counted(lines, 'line')} of ${format}`];
  if (ignored > 0) parts.push(`${grouped(ignored)} of other events`);
  if (unreadable.count > 0) {
    const more = unreadable.count > unreadable.lines.length ? ' and more' : '';
    parts.push(
      `${grouped(unreadable.count)} unreadable (line ${unreadable.lines.join(', ')}${more})`,
    );
  }
  return parts.join(', ');
}

export function describeWarnings({ warnings }: Reading): string[] {
  return warnings.map((warning) => `  warning: ${printable(warning)}`);
}
