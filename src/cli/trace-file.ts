/** Streams trace files in time order, a piece at a time, to whatever reads trace text. */
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { isProblem } from '../client/retry.ts';
import { TraceError } from '../trace/errors.ts';
import { readPieces } from '../trace/input/pieces.ts';
import {
  KEPT,
  PIECE_BYTES,
  readWholeFile,
  type PieceSummary,
  type ReadSummary,
} from '../trace/input/whole-file.ts';
import type { OrderLimits } from '../trace/order/limits.ts';
import type { OrderedTrace } from '../trace/order/ordered-trace.ts';
import type { LineOrigin, OrderedPiece, TraceSource } from '../trace/order/source.ts';
import { orderedTraces } from '../trace/order/traces.ts';
import { Failure } from './failure.ts';
import type { TraceFile } from './find-files.ts';
import { clearProgress, Progress } from './progress.ts';
import { counted } from './text.ts';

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

const READ_BYTES = 2 ** 18;
const PASS_NOTES = { check: ' (checking its order)', sort: ' (sorting)', use: '' };

/** The traces in the files of one host. Read each before taking the next. */
export async function* tracesIn(
  files: TraceFile[],
  limits?: Partial<OrderLimits>,
): AsyncGenerator<OrderedTrace> {
  const streams = new Set<Readable>();
  const sourceOf = (file: TraceFile): TraceSource => ({
    name: file.name,
    isPipe: file.sizeBytes === undefined,
    read: (pass) => readPieces(bytesOf(file, PASS_NOTES[pass], streams), PIECE_BYTES),
  });
  try {
    yield* orderedTraces(files.map(sourceOf), limits);
  } finally {
    // After a failure, a read that still waits for a quiet pipe would keep the process alive.
    for (const stream of streams) stream.destroy();
  }
}

async function* bytesOf(
  file: TraceFile,
  note: string,
  open: Set<Readable>,
): AsyncGenerator<Uint8Array> {
  const progress = new Progress(file.name + note, file.sizeBytes);
  const stream = streamOf(file);
  if (file.startByte === undefined) open.add(stream);
  // Destroying the stream would close standard input, which the next pass needs.
  for await (const chunk of stream.iterator({ destroyOnReturn: open.has(stream) })) {
    progress.add((chunk as Buffer).length);
    yield chunk as Buffer;
  }
  open.delete(stream);
}

/** The first bytes of a file, which `streamOf` then gives again, even for a pipe. */
export async function peek(file: TraceFile): Promise<Buffer> {
  const stream = streamOf(file);
  await once(stream, 'readable');
  const start = stream.read() as Buffer | null;
  if (file.sizeBytes === undefined) {
    if (start) stream.unshift(start);
    file.opened = stream;
  } else if (file.startByte === undefined) {
    stream.destroy();
  }
  return start ?? Buffer.alloc(0);
}

export function streamOf({ path, startByte: start, opened }: TraceFile): Readable {
  if (opened) return opened;
  if (path !== '-') return createReadStream(path, { highWaterMark: READ_BYTES });
  if (start === undefined) return process.stdin;
  return createReadStream('', { fd: 0, start, autoClose: false, highWaterMark: READ_BYTES });
}

function nameOf({ names }: OrderedTrace): string {
  if (names.length <= 2) return names.join(' and ');
  return `${names[0]} and ${counted(names.length - 1, 'other file')}`;
}

/** Pieces that come straight from a file are shown as its bytes are read. */
async function* withProgress(trace: OrderedTrace): AsyncGenerator<OrderedPiece> {
  let progress: Progress | undefined;
  for await (const piece of trace.pieces()) {
    if (piece.totalBytes) {
      (progress ??= new Progress(nameOf(trace), piece.totalBytes)).add(piece.text.length);
    }
    yield piece;
  }
}

/**
 * Gives each piece to `read`, which counts line numbers from the start of that piece. The lines of
 * a piece that it refuses count as unreadable. Throws `Failure` if no piece holds a trace.
 */
export async function readTrace(
  trace: OrderedTrace,
  read: (text: string) => PieceSummary | Promise<PieceSummary>,
): Promise<Reading> {
  const origins: LineOrigin[] = [];
  const locate = (piece: OrderedPiece, lines: number[]) => {
    const found = lines.map((line) => piece.originOf(line));
    origins.push(...found.slice(0, KEPT.lineNumbers - origins.length));
    return found.map(({ line }) => line);
  };
  const result = await readWholeFile(withProgress(trace), {
    async read(piece) {
      const { lines, unreadable, ...summary } = await read(piece.text);
      return {
        ...summary,
        lines: lines - piece.addedLines,
        unreadable: { count: unreadable.count, lines: locate(piece, unreadable.lines) },
      };
    },
    isRefusal: (error) => error instanceof TraceError || isProblem(error, 'unreadable_trace'),
    skip(piece) {
      const lines = piece.lines - piece.addedLines;
      return { lines, unreadable: { count: lines, lines: locate(piece, [1]) } };
    },
  }).finally(clearProgress);
  const file = nameOf(trace);
  if (result.kind === 'empty') throw new Failure(`${file}: it is empty.`);
  if (result.kind === 'refused') throw new Failure(`${file}: ${result.reason.message}`);

  const { names, warnings, isReordered } = trace;
  const reading: Reading = { file, ...result.summary, reordered: isReordered };
  // These come first, since they are the cause of what the reader warns of.
  reading.warnings.unshift(...warnings);
  // A gzip file that was cut off still holds a trace up to the cut.
  if (result.damage) reading.warnings.push(result.damage.message);
  origins.sort((a, b) => names.indexOf(a.name) - names.indexOf(b.name) || a.line - b.line);
  reading.unreadable.lines = origins.map(({ line }) => line);
  if (names.length > 1) {
    reading.merged = names;
    reading.unreadable.files = origins.map(({ name }) => name);
  }
  return reading;
}
