/** The interface between the scanner and a text format. `registry.ts` lists the formats. */
import type { TraceOutput } from '../output.ts';
import type { RecordStatus, TraceRecord } from '../record.ts';
import type { TracepointInterpreter } from '../tracepoints/interpreter.ts';
import type { Line } from './text/text.ts';

/**
 * A format of text with one record or row on each line.
 *
 * `Name` is what a text can be reported as, in `format`. A format has several names if several
 * tools print it. `Saved` is what it keeps from one piece of a trace to the next: plain JSON of
 * bounded size, whose keys become keys of the saved reader and so must be its own.
 */
export interface LineFormat<Name extends string, Saved extends object = object> {
  /** For each name, what a refusal calls it when it lists the formats. */
  readonly titles: Readonly<Record<Name, string>>;
  /** Makes the parser for one piece. A key of `saved` is absent until the format has saved it. */
  open(scanner: ScannerContext<Name>, saved: Partial<Saved>): LineParser<Saved>;
}

/**
 * Reads one format's lines in one piece of a trace. A text may mix formats, so every parser is
 * offered every line that no parser before it has taken, and returns undefined to pass it on.
 */
export interface LineParser<Saved extends object> {
  /** Reads a line of data. It runs for nearly every line, so it must pass on others cheaply. */
  readData(line: Line): RecordStatus | undefined;
  /** Reads a line that no format took as data, such as a header. */
  readMetadata?(line: string): MetadataKind | undefined;
  /** Called before the piece's first record, of any format, and the first after a line of no data. */
  onRecordsBegin?(): void;
  /** Called for a line that nothing took, and that counts as unreadable. */
  onUnknownLine?(line: string): void;
  /** The state for the parser of the next piece. */
  save(): Saved;
}

/**
 * What a line that holds no data can be:
 *
 * - `header`: it can begin a trace, so a first piece of nothing but such lines is accepted.
 * - `html`: part of a page around a trace. Up to the next record, unknown lines are skipped.
 * - `skipped`: it means nothing, and is not counted as unreadable.
 */
export type MetadataKind = 'header' | 'html' | 'skipped';

/** What a parser may ask of the scanner. */
export interface ScannerContext<Name extends string> {
  /** For warnings, and for the events of a format that has no tracepoints. */
  readonly out: TraceOutput;
  /** For gaps and the starts of recordings. Records go through `readRecord`. */
  readonly interpreter: Pick<
    TracepointInterpreter,
    'readGap' | 'readBufferStart' | 'beginRecording'
  >;
  /** The name that the trace would be reported as now, of any format. Null while it is unknown. */
  readonly format: string | null;
  /** An `html` line has come in this piece, and no record since. */
  readonly inHtml: boolean;
  setFormat(name: Name | null): void;
  /** Turns a record into events, and reports the trace as `name`. */
  readRecord(record: TraceRecord, name: Name): RecordStatus;
  /** Stops counting the lines so far as unreadable, provided that none of them held data. */
  skipPreamble(): void;
}
