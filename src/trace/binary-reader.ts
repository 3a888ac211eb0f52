/** Reads binary trace files, a piece at a time. Browsers run this too. */
import { LimitError } from '../model/limits.ts';
import { TraceError } from './errors.ts';
import type {
  BinaryFormat,
  Decompressors,
  Recording,
  RecordSink,
} from './formats/binary-format.ts';
import { perfetto } from './formats/perfetto/perfetto.ts';
import { traceDat } from './formats/trace-dat/trace-dat.ts';
import { SNIFF_BYTES } from './input/bytes.ts';
import type { FileBytes } from './input/file-bytes.ts';
import { TraceOutput } from './output.ts';
import type { ReadOptions, TraceReading } from './reader.ts';
import { MAX_LISTED, type Gap, type RecordStatus, type TraceRecord } from './record.ts';
import { TracepointInterpreter, type SavedTracepoints } from './tracepoints/interpreter.ts';

export type BinaryFormatName = 'trace.dat' | 'perfetto';

const BINARY_FORMATS: BinaryFormat<BinaryFormatName>[] = [traceDat, perfetto];

/** As JSON, the events of so many records stay under a proxy's usual limit of 1 MB. */
const PIECE_RECORDS = 8192;

/** Undefined for text, and for a binary file of any other kind. `head` is the start of the file. */
export function binaryFormatOf(head: Uint8Array): BinaryFormat<BinaryFormatName> | undefined {
  return BINARY_FORMATS.find((format) => format.recognises(head.subarray(0, SNIFF_BYTES)));
}

export function isBinaryFormat(name: string): boolean {
  return BINARY_FORMATS.some((format) => format.name === name);
}

export interface BinaryReadOptions extends ReadOptions {
  pieceRecords?: number;
  /** See `OpenOptions`. By default there is no limit. */
  maxUnpackedBytes?: number;
  /** It is told, before each piece is given out, how much of the file is read: from 0 to 1. */
  onProgress?: (share: number) => void;
}

/** Reads the binary files of one host, one after another. */
export class BinaryReader {
  readonly #decompressors: Decompressors;
  #saved: SavedTracepoints;

  /** `saved` is changed in place, so a caller that may need it again passes a copy. */
  constructor(decompressors: Decompressors, saved: SavedTracepoints = {}) {
    this.#decompressors = decompressors;
    this.#saved = saved;
  }

  get saved(): SavedTracepoints {
    return this.#saved;
  }

  /**
   * Gives the file's events in time order. Each record counts as a line, and is numbered from the
   * start of the file. Throws `TraceError` at the place where the file is damaged.
   */
  *read(file: FileBytes, options: BinaryReadOptions = {}): Generator<TraceReading, void> {
    const format = binaryFormatOf(file.read(0, SNIFF_BYTES));
    if (!format) throw new TraceError('This is neither a trace.dat nor a Perfetto trace.');
    const { pieceRecords = PIECE_RECORDS, maxUnpackedBytes = Infinity } = options;
    const recording = format.open(file, { decompressors: this.#decompressors, maxUnpackedBytes });
    const totals = { records: 0, read: 0 };
    for (let hasMore = true; hasMore;) {
      const out = new TraceOutput();
      const { hz = null, tasks, fromTask } = options;
      const interpreter = new TracepointInterpreter(this.#saved, out, hz, tasks, fromTask);
      if (totals.records === 0) interpreter.beginRecording();
      const sink = new CountingSink(interpreter, totals.records);
      hasMore = readPiece(recording, sink, pieceRecords);
      if (!hasMore) interpreter.endRecording();
      interpreter.warnAtEnd();
      this.#saved = interpreter.save();

      const { lines, ignored, unreadable } = sink;
      totals.records += lines;
      totals.read += lines - ignored - unreadable.count;
      if (!hasMore && totals.records === 0) throw noRecords(format.name, recording);
      if (!hasMore && totals.read === 0) out.warn('noUsefulEvents');
      const { learnedHz, hasTaskNames } = interpreter;
      const { events } = out;
      const batch = learnedHz === null ? { events } : { events, hz: learnedHz };
      const warnings = [...(hasMore ? [] : recording.warnings), ...out.warnings];
      options.onProgress?.(recording.progress);
      yield { batch, format: format.name, lines, ignored, unreadable, warnings, hasTaskNames };
    }
  }
}

function readPiece(recording: Recording, sink: RecordSink, maxRecords: number): boolean {
  try {
    return recording.read(sink, maxRecords);
  } catch (error) {
    if (!(error instanceof LimitError)) throw error;
    throw new LimitError(
      'The file holds too much to be read in one piece. `wakecast send`, `wakecast report` and ' +
        'the dashboard take a file of any size.',
      { cause: error },
    );
  }
}

function noRecords(format: string, { warnings }: Recording): TraceError {
  return new TraceError([`This ${format} file holds no events.`, ...warnings].join(' '));
}

/** Passes the records of one piece on to the interpreter, and counts what became of them. */
class CountingSink implements RecordSink {
  lines = 0;
  ignored = 0;
  readonly unreadable = { count: 0, lines: [] as number[] };
  readonly #interpreter: TracepointInterpreter;
  readonly #recordsBefore: number;

  constructor(interpreter: TracepointInterpreter, recordsBefore: number) {
    this.#interpreter = interpreter;
    this.#recordsBefore = recordsBefore;
  }

  readRecord(record: TraceRecord): RecordStatus {
    const status = this.#interpreter.readRecord(record);
    this.lines += 1;
    if (status === 'ignored') this.ignored += 1;
    else if (status === 'unreadable' && ++this.unreadable.count <= MAX_LISTED) {
      this.unreadable.lines.push(this.#recordsBefore + this.lines);
    }
    return status;
  }

  readGap(gap: Gap): RecordStatus {
    return this.#interpreter.readGap(gap);
  }
}
