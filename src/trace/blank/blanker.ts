/** Takes the names of tasks out of trace text before it is sent. Browsers run this too. */
import { diagnose } from '../diagnose.ts';
import type { TraceError } from '../errors.ts';
import { FtraceRecord, parseRecordLine } from '../formats/ftrace/record-line.ts';
import type { LineParser, ScannerContext } from '../formats/line-format.ts';
import { LINE_FORMATS, type SavedFormats, type TraceFormat } from '../formats/registry.ts';
import { BLANK, COMMENT, unescapedEnd } from '../formats/text/other-lines.ts';
import { charsOf, headOf, textOf, type Line } from '../formats/text/text.ts';
import { BYTE_ORDER_MARK } from '../input/bytes.ts';
import { TraceOutput } from '../output.ts';
import type { RecordStatus, TraceRecord } from '../record.ts';
import { Tasks } from '../tracepoints/tasks.ts';
import { functionOf } from '../tracepoints/timer-events.ts';
import { blankBabeltraceRecord, blankFtraceRecord } from './records.ts';

export interface BlankedPiece {
  /** It has the piece's lines, and a reader makes the same of each as it would without `tasks`. */
  text: string;
  /** The piece had names that a reader would use with `tasks`. */
  hadNames: boolean;
  /** Why the piece is no trace, for when `text` is refused and is too blank to show it. */
  diagnose(): TraceError | undefined;
}

// What stands for a line of each kind that is not read. Any such line can hold a name.
const SKIPPED = ' ';
const HEADER = '#';
const UNREADABLE = '?';

/** As much of a line of HTML as shows it to be one. */
const HTML_START = /^\s*(?:<script class="trace-data"|var linuxPerfData = |<[!/]?[\w-]+)/;
/** babeltrace's warning, which can start in the middle of a record. */
const DISCARD_START = /(?:WARNING:|\[warning\]) Tracer /;
const NUMERIC_CELL = /(?:^|[,;\t|]) *"?\d[\d.E+]*"? *(?=$|[,;\t|])/g;
const CSV_NUMBERS = 3;
/** Marks a record that has tabs for its spaces, and so seems to have cells. */
const NAMED_FIELD = /\w\s?=/;

/** A CSV's parser emits its rows as events, which are not needed here. */
class NoOutput extends TraceOutput {
  override emit(): number {
    return 0;
  }
}

/** Blanks the pieces of one host's traces, in their order. */
export class NameBlanker {
  #saved: SavedFormats = {};
  #hasRecords = false;

  /**
   * Posts a piece without its names, and answers as the service would have for the piece itself.
   * `isRefusal` says whether an error of `post` means that the text is no trace.
   */
  async send<Receipt>(
    piece: string,
    post: (text: string) => Promise<Receipt>,
    isRefusal: (error: unknown) => boolean,
  ): Promise<Receipt & { hasTaskNames: boolean }> {
    const blanked = this.blank(piece);
    const receipt = await post(blanked.text).catch((error: unknown) => {
      throw (isRefusal(error) && blanked.diagnose()) || error;
    });
    return { ...receipt, hasTaskNames: blanked.hadNames };
  }

  blank(piece: string): BlankedPiece {
    const chars = piece.includes('\r') ? piece.replace(/\r\n?/g, '\n') : piece;
    const pass = new BlankingPass(this.#saved, this.#hasRecords);
    const text = pass.blank(chars);
    const saved = (this.#saved = pass.save());
    this.#hasRecords ||= pass.hasRecords;
    const isTelling = pass.hasRecords || text === chars;
    return {
      text,
      hadNames: pass.tasks.hasNames,
      diagnose: () => (isTelling ? undefined : diagnose(chars, saved, pass.firstUnreadable)),
    };
  }
}

/** Stands in for the `LineScanner` of one piece, so that a line is of the same kind here as there. */
class BlankingPass implements ScannerContext<TraceFormat> {
  readonly out = new NoOutput();
  readonly interpreter = {
    readGap: (): RecordStatus => 'read',
    readBufferStart: () => {},
    beginRecording: () => {},
  };
  readonly tasks = new Tasks(undefined, false);
  format: TraceFormat | null;
  inHtml = false;
  hasRecords = false;
  firstUnreadable: number | undefined;
  /** An earlier piece has had a record, and so the trace is no CSV. */
  readonly #followsRecords: boolean;
  readonly #parsers: LineParser<object>[];
  /** The record of the line that is being read, if it has one. */
  #record: TraceRecord | undefined;
  #inRecords = false;

  constructor(saved: SavedFormats, followsRecords: boolean) {
    this.#followsRecords = followsRecords;
    this.format = saved.csv ? 'csv' : null;
    this.#parsers = LINE_FORMATS.map((format) => format.open(this, saved));
  }

  save(): SavedFormats {
    const saved: SavedFormats = {};
    for (const parser of this.#parsers) Object.assign(saved, parser.save());
    return saved;
  }

  blank(chars: string): string {
    const text = textOf(chars);
    const lines: string[] = [];
    for (let start = 0; start < chars.length;) {
      const lineBreak = chars.indexOf('\n', start);
      const end = lineBreak < 0 ? chars.length : lineBreak;
      if (chars.charCodeAt(start) === BYTE_ORDER_MARK) start += 1;
      const line = { text, start, end: unescapedEnd(chars, end), unterminated: lineBreak < 0 };
      const blanked = end > start ? (this.#blankData(line) ?? this.#blankOther(charsOf(line))) : '';
      if (blanked === UNREADABLE) this.firstUnreadable ??= lines.length + 1;
      lines.push(blanked);
      start = end + 1;
    }
    if (chars.endsWith('\n')) lines.push('');
    return lines.join('\n');
  }

  setFormat(name: TraceFormat | null): void {
    this.format = name;
  }

  readRecord(record: TraceRecord): RecordStatus {
    if (!this.#inRecords) for (const parser of this.#parsers) parser.onRecordsBegin?.();
    this.#inRecords = this.hasRecords = true;
    this.inHtml = false;
    this.#record = record;
    if (!this.tasks.hasNames) this.#lookForName(record);
    return 'read';
  }

  skipPreamble(): void {}

  #lookForName(record: TraceRecord): void {
    const { name, fields } = record;
    if (name === 'sched_switch') this.tasks.switchTask(record);
    else if (name === 'sched_waking' || name === 'sched_wakeup') this.tasks.wakerOf(record);
    else if (name.endsWith('timer_start')) this.tasks.armerOf(record, functionOf(fields));
  }

  #blankData(line: Line): string | undefined {
    if (!this.#parsers.some((parser) => parser.readData(line) !== undefined)) return undefined;
    const record = this.#record;
    this.#record = undefined;
    if (record instanceof FtraceRecord) return blankFtraceRecord(record, line);
    if (record) return blankBabeltraceRecord(record, charsOf(line));
    // This is a row of a CSV or a notice of lost events. perf's notice has a record's columns.
    const notice = parseRecordLine(line);
    if (!notice?.fields.startsWith(' lost ')) return charsOf(line);
    return blankFtraceRecord(notice, line) + line.text.chars.slice(notice.fields.start, line.end);
  }

  #blankOther(line: string): string {
    this.#inRecords = false;
    const head = headOf(line);
    for (const parser of this.#parsers) {
      switch (parser.readMetadata?.(line)) {
        case 'header':
          return line.slice(Math.max(0, line.search(DISCARD_START)));
        case 'html':
          this.inHtml = true;
          return HTML_START.exec(head)![0];
        case 'skipped':
          return SKIPPED;
        case undefined:
      }
    }
    if (this.inHtml || BLANK.test(head)) return SKIPPED;
    if (COMMENT.test(head)) return HEADER;
    const isInTable = this.format === 'csv';
    for (const parser of this.#parsers) parser.onUnknownLine?.(line);
    return isInTable || this.#mayBeRow(head) ? line : UNREADABLE;
  }

  /** The service may have had a table's header from an earlier command. */
  #mayBeRow(line: string): boolean {
    if (this.hasRecords || this.#followsRecords || NAMED_FIELD.test(line)) return false;
    return (line.match(NUMERIC_CELL)?.length ?? 0) >= CSV_NUMBERS;
  }
}
