/** Streams a trace file, a piece at a time, to whatever reads trace text, and reports on it. */
import { createReadStream } from 'node:fs';
import { access, constants, stat } from 'node:fs/promises';
import { isProblem } from '../client/retry.ts';
import { TraceError } from '../trace/errors.ts';
import { readPieces } from '../trace/input/pieces.ts';
import { PIECE_BYTES, readWholeFile, type ReadSummary } from '../trace/input/whole-file.ts';
import { Failure } from './failure.ts';
import { clearProgress, Progress } from './progress.ts';
import { counted, grouped, printable } from './text.ts';

export interface TraceFile {
  /** `-` is standard input. */
  path: string;
  /** What messages call it. */
  name: string;
  sizeBytes?: number;
}

/** What was read in one file. Its line numbers count from the start of the file. */
export interface Reading extends ReadSummary {
  file: string;
}

/** A piece of a file's text, and where in the file it lies. */
interface NumberedPiece {
  text: string;
  lineEnds: number;
  linesBefore: number;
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

async function* numberedPieces(file: TraceFile): AsyncGenerator<NumberedPiece> {
  let linesBefore = 0;
  for await (const text of readPieces(bytesOf(file), PIECE_BYTES)) {
    const lineEnds = countLineEnds(text);
    yield { text, lineEnds, linesBefore };
    linesBefore += lineEnds;
  }
}

function countLineEnds(text: string): number {
  const end = text.includes('\n') ? '\n' : '\r';
  let count = 0;
  for (let at = text.indexOf(end); at >= 0; at = text.indexOf(end, at + 1)) count++;
  return count;
}

/**
 * Gives each piece to `read`, which counts line numbers from the start of that piece. The lines of
 * a piece that it refuses count as unreadable. Throws `Failure` if no piece holds a trace.
 */
export async function readTraceFile(
  file: TraceFile,
  read: (text: string) => ReadSummary | Promise<ReadSummary>,
): Promise<Reading> {
  const result = await readWholeFile(numberedPieces(file), {
    async read({ text, linesBefore }) {
      const { unreadable, ...summary } = await read(text);
      const lines = unreadable.lines.map((line) => linesBefore + line);
      return { ...summary, unreadable: { count: unreadable.count, lines } };
    },
    isRefusal: (error) => error instanceof TraceError || isProblem(error, 'unreadable_trace'),
    skip({ lineEnds, linesBefore }) {
      const lines = Math.max(lineEnds, 1);
      return { lines, unreadable: { count: lines, lines: [linesBefore + 1] } };
    },
  }).finally(clearProgress);
  if (result.kind === 'empty') throw new Failure(`${file.name}: it is empty.`);
  if (result.kind === 'refused') throw new Failure(`${file.name}: ${result.reason.message}`);

  // A gzip file that was cut off still holds a trace up to the cut.
  if (result.damage) result.summary.warnings.push(result.damage.message);
  return { file: file.name, ...result.summary };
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
