import { BabeltraceLines, type SavedDays } from './formats/babeltrace.ts';
import {
  isCutRow,
  parseCsvHeader,
  parseCsvRow,
  ROUNDED_NUMBER,
  type CsvLayout,
} from './formats/csv.ts';
import type { TraceFormat } from './formats/registry.ts';
import { parseFtraceLine } from './formats/ftrace/record-line.ts';
import { classifyLine, parseHole, type OtherLine } from './formats/ftrace/ftrace.ts';
import type { TraceOutput } from './output.ts';
import type { RecordStatus, TraceRecord } from './record.ts';
import { charsOf, type Line, type Text } from './formats/text/text.ts';
import { TracepointInterpreter, type SavedTracepoints } from './tracepoints/interpreter.ts';

/** Each part starts afresh when it is absent, which is how a later release adds one. */
export interface SavedScanner {
  format?: TraceFormat | null;
  csv?: CsvLayout | null;
  days?: SavedDays;
  tracepoints?: SavedTracepoints;
  /** Some line of the stream so far was one that we use. */
  isUseful?: boolean;
}

/** How many lines of a text were of each sort. */
export interface LineCounts {
  lines: number;
  read: number;
  ignored: number;
  /** Headers and comments, which can begin a stream. */
  headers: number;
  html: number;
  unreadable: { count: number; lines: number[] };
}

const MAX_LISTED_LINES = 10;
const BYTE_ORDER_MARK = 0xfeff;

/**
 * One pass over one text. Each line is judged by itself and by what came before it in the stream,
 * never by the text as a whole, which is why the cuts between texts change no event.
 */
export class LineScanner {
  readonly tally: LineCounts = {
    lines: 0,
    read: 0,
    ignored: 0,
    headers: 0,
    html: 0,
    unreadable: { count: 0, lines: [] },
  };
  readonly tracepoints: TracepointInterpreter;
  format: TraceFormat | null;
  csv: CsvLayout | null;
  readonly #out: TraceOutput;
  readonly #babeltrace: BabeltraceLines;
  readonly #wasUseful: boolean;
  /** Within the page around a systrace, where no line is expected to be readable. */
  #inHtml = false;

  /** Takes `saved` over, and changes it. */
  constructor(saved: SavedScanner, out: TraceOutput, hzSetting: number | null) {
    this.tracepoints = new TracepointInterpreter(saved.tracepoints ?? {}, out, hzSetting);
    this.format = saved.format ?? null;
    this.csv = saved.csv ?? null;
    this.#out = out;
    this.#babeltrace = new BabeltraceLines(saved.days);
    this.#wasUseful = saved.isUseful ?? false;
  }

  save(): SavedScanner {
    return {
      format: this.format,
      csv: this.csv,
      days: this.#babeltrace.save(),
      tracepoints: this.tracepoints.save(),
      isUseful: this.#wasUseful || this.tally.read > 0,
    };
  }

  /** Reads text whose lines end in `\n`. */
  run(text: Text): void {
    const { chars } = text;
    for (let start = 0; start < chars.length;) {
      const lineBreak = chars.indexOf('\n', start);
      const unterminated = lineBreak < 0;
      const end = unterminated ? chars.length : lineBreak;
      // Files that were joined have a mark at the start of each.
      if (chars.charCodeAt(start) === BYTE_ORDER_MARK) start += 1;
      this.tally.lines += 1;
      if (end > start) this.#readLine({ text, start, end: unescapedEnd(chars, end), unterminated });
      start = end + 1;
    }
    this.tracepoints.endText();
    const { read, ignored } = this.tally;
    if (!this.#wasUseful && read === 0 && ignored > 0) this.#out.warn('noUsefulEvents');
  }

  #readLine(line: Line): void {
    const outcome =
      (this.csv ? this.#readRow(line, this.csv) : undefined) ??
      this.#readRecord(line) ??
      this.#readOther(charsOf(line));
    if (outcome === 'read') this.tally.read += 1;
    else if (outcome === 'ignored') this.tally.ignored += 1;
    else if (outcome === 'unreadable') {
      const { unreadable } = this.tally;
      if (++unreadable.count <= MAX_LISTED_LINES) unreadable.lines.push(this.tally.lines);
      if (line.unterminated && this.tally.lines > 1) this.#out.warn('cutOff');
    }
  }

  #readRow(line: Line, layout: CsvLayout): RecordStatus | undefined {
    const row = parseCsvRow(charsOf(line), layout);
    if (row === undefined) return undefined;
    if (line.unterminated && isCutRow(charsOf(line), layout, row, this.#out.irqs))
      return 'unreadable';
    this.#out.emit(row);
    return 'read';
  }

  #readRecord(line: Line): RecordStatus | undefined {
    const mayBeBabeltrace = line.text.chars[line.start] === '[';
    const record =
      (mayBeBabeltrace ? this.#babeltrace.parse(charsOf(line)) : undefined) ??
      parseFtraceLine(line);
    if (record === undefined) return undefined;
    this.csv = null;
    this.#inHtml = false;
    if (record.tool !== this.format) this.#noteFormat(record);
    return this.tracepoints.readRecord(record);
  }

  /** ftrace's line shape is also that of systrace, and of trace-cmd where it has nothing to pad. */
  #noteFormat({ tool, name }: TraceRecord): void {
    const isAlike = this.format === 'systrace' || this.format === 'trace-cmd';
    if (name === '' && this.format !== null && this.format !== 'csv') return;
    if (tool !== undefined && tool !== 'ftrace') this.format = tool;
    else if (!isAlike) this.format = 'ftrace';
  }

  #readOther(line: string): RecordStatus | undefined {
    const hole = parseHole(line);
    if (hole) return this.tracepoints.readGap(hole);
    const kind = classifyLine(line);
    const header = this.#inHtml ? undefined : parseCsvHeader(line);
    if (header && !('problem' in header)) return this.#beginCsv(header);
    if (kind) return this.#note(kind);
    if (this.#inHtml) return undefined;
    // The rows under a header that we cannot use must not be read by the one before it.
    if (header) this.csv = null;
    if (this.csv && ROUNDED_NUMBER.test(line)) this.#out.warn('roundedTimes');
    return 'unreadable';
  }

  #beginCsv(layout: CsvLayout): undefined {
    this.#forgivePreamble();
    this.tally.headers += 1;
    this.format = 'csv';
    this.csv = layout;
  }

  #note(kind: OtherLine): undefined {
    if (kind === 'html' || kind === 'htmlData') {
      this.tally.html += 1;
      this.#inHtml = true;
      this.#forgivePreamble();
      if (kind === 'htmlData') this.format = 'systrace';
    } else if (kind === 'ftraceHeader') {
      this.tally.headers += 1;
      this.tracepoints.beginRecording();
      this.format = this.#inHtml ? 'systrace' : 'ftrace';
    } else if (kind === 'traceCmdHeader') {
      this.tally.headers += 1;
      this.format = 'trace-cmd';
    } else if (kind === 'comment' && !this.#inHtml) {
      this.tally.headers += 1;
    }
  }

  /** What comes before the data, such as a title row or a page's script, was never meant as data. */
  #forgivePreamble(): void {
    const { tally } = this;
    if (tally.read + tally.ignored === 0) tally.unreadable = { count: 0, lines: [] };
  }
}

/** Old systrace pages keep the trace in a JavaScript string, whose lines end in `\n\` or `\n";`. */
function unescapedEnd(chars: string, end: number): number {
  const last = chars[end - 1];
  if (last === '\\' && chars.endsWith('\\n\\', end)) return end - 3;
  return last === ';' && chars.endsWith('\\n";', end) ? end - 4 : end;
}
