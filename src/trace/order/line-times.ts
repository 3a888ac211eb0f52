/** Finds the time and CPU of each line, with the formats' own parsers, and makes no events. */
import { ownCopy } from '../../model/names.ts';
import type { HostEvent } from '../../model/events.ts';
import { HOST_LIMITS } from '../../model/limits.ts';
import type { Time } from '../../model/time.ts';
import { parseCsvHeader } from '../formats/csv/csv.ts';
import { parseRecordLine } from '../formats/ftrace/record-line.ts';
import type { LineParser, ScannerContext } from '../formats/line-format.ts';
import { LINE_FORMATS, type TraceFormat } from '../formats/registry.ts';
import { charsOf, headOf, textOf, type Line } from '../formats/text/text.ts';
import { BYTE_ORDER_MARK } from '../input/bytes.ts';
import { TraceOutput } from '../output.ts';
import type { RecordStatus, TraceRecord } from '../record.ts';
import { TracepointInterpreter } from '../tracepoints/interpreter.ts';

/** A record, or a row of a CSV. */
export interface TimedLine {
  kind: 'timed';
  cpu: number;
  ts: Time;
  /** It shows the time of day and no date, so the days in `ts` are a guess. */
  isTimeOfDay: boolean;
}

/**
 * - `notice`: a CPU's events were lost or overwritten before its next record.
 * - `header`, `csvHeader`: it describes the records that follow. Comments count as headers.
 * - `other`: a stack frame, a blank line, HTML, or a line that is unreadable.
 */
export type LineInfo =
  TimedLine | { kind: 'notice'; cpu: number } | { kind: 'header' | 'csvHeader' | 'other' };

const NOTICE = /CPU:(\d+) \[.*EVENTS|^\s*#+ CPU (\d+) buffer started/;
const COMMENT = /^\s*#/;

/** Hands on the rows of a CSV, which its parser emits as events, and keeps nothing. */
class RowOutput extends TraceOutput {
  onRow: (row: HostEvent) => void = () => {};

  override emit(event: HostEvent): number {
    if (event.type === 'irq') this.onRow(event);
    return 0;
  }
}

/** Stands in for the `LineScanner`, so that a line has the same time here as it has there. */
export class LineTimes implements ScannerContext<TraceFormat> {
  readonly out = new RowOutput();
  /** It is given no record. The parsers need it only to report notices and headers to. */
  readonly interpreter = new TracepointInterpreter({}, this.out, null);
  format: TraceFormat | null = null;
  inHtml = false;
  /** The header of the table that the latest line is in, if it is in one. */
  csvHeader: string | null = null;
  readonly #parsers: LineParser<object>[] = LINE_FORMATS.map((format) => format.open(this, {}));
  #timed: TimedLine | undefined;
  #inRecords = false;

  /** `csvHeader` is that of a table which began in an earlier file. */
  constructor(csvHeader: string | null = null) {
    this.out.onRow = ({ cpu, ts }) => {
      this.#timed = { kind: 'timed', cpu, ts, isTimeOfDay: false };
    };
    if (csvHeader !== null) this.#readOther(csvHeader);
  }

  /** Calls `visit` for each line of a piece, blank ones included. */
  scan(piece: string, visit: (line: Line, info: LineInfo) => void): void {
    const text = textOf(piece.includes('\r') ? piece.replace(/\r\n?/g, '\n') : piece);
    const { chars } = text;
    for (let start = 0; start < chars.length;) {
      const lineBreak = chars.indexOf('\n', start);
      const end = lineBreak < 0 ? chars.length : lineBreak;
      if (chars.charCodeAt(start) === BYTE_ORDER_MARK) start += 1;
      const line = { text, start, end, unterminated: lineBreak < 0 };
      visit(line, this.#readTimed(line) ?? this.#readOther(charsOf(line)));
      start = end + 1;
    }
  }

  setFormat(name: TraceFormat | null): void {
    this.format = name;
  }

  readRecord({ cpu, ts }: TraceRecord, name: TraceFormat): RecordStatus {
    if (!this.#inRecords) {
      this.#inRecords = true;
      this.inHtml = false;
      this.csvHeader = null;
      for (const parser of this.#parsers) parser.onRecordsBegin?.();
    }
    this.format = name;
    if (cpu >= HOST_LIMITS.cpus) return 'unreadable';
    this.#timed = { kind: 'timed', cpu, ts, isTimeOfDay: name === 'babeltrace' };
    return 'read';
  }

  skipPreamble(): void {}

  #readTimed(line: Line): TimedLine | undefined {
    const parsers = this.#parsers;
    let i = 0;
    while (i < parsers.length && parsers[i]!.readData(line) === undefined) i++;
    if (i === parsers.length) return undefined;
    // perf's notice of lost events is no record to the parser, but has the columns of one.
    const notice = this.#timed ? undefined : parseRecordLine(line);
    if (notice) this.readRecord(notice, 'perf');
    const timed = this.#timed;
    this.#timed = undefined;
    // babeltrace starts a line with `[08:36:01.…`, unless it was asked for seconds or the date.
    if (timed?.isTimeOfDay) timed.isTimeOfDay = line.text.chars[line.start + 3] === ':';
    return timed;
  }

  #readOther(line: string): LineInfo {
    this.#inRecords = false;
    const head = headOf(line);
    const notice = NOTICE.exec(head);
    if (notice) return { kind: 'notice', cpu: Number(notice[1] ?? notice[2]) };
    const csv = this.inHtml ? undefined : parseCsvHeader(line);
    for (const parser of this.#parsers) {
      const kind = parser.readMetadata?.(line);
      if (kind === undefined) continue;
      if (kind === 'html') this.inHtml = true;
      if (kind !== 'header') return { kind: 'other' };
      if (!csv || 'problem' in csv) return { kind: 'header' };
      this.csvHeader = ownCopy(line);
      return { kind: 'csvHeader' };
    }
    if (this.inHtml) return { kind: 'other' };
    if (COMMENT.test(head)) return { kind: 'header' };
    if (csv) this.csvHeader = null;
    for (const parser of this.#parsers) parser.onUnknownLine?.(line);
    return { kind: 'other' };
  }
}
