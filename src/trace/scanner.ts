import type { LineParser, MetadataKind, ScannerContext } from './formats/line-format.ts';
import { LINE_FORMATS, type SavedFormats, type TraceFormat } from './formats/registry.ts';
import { BLANK, COMMENT, unescapedEnd } from './formats/text/other-lines.ts';
import { charsOf, headOf, type Line, type Text } from './formats/text/text.ts';
import type { TraceOutput } from './output.ts';
import { MAX_LISTED, type RecordStatus, type TraceRecord } from './record.ts';
import { TracepointInterpreter, type SavedTracepoints } from './tracepoints/interpreter.ts';

/** A part that is absent starts afresh, so state from before a part was added still opens. */
export interface SavedScanner extends SavedFormats {
  format?: TraceFormat | null;
  tracepoints?: SavedTracepoints;
  /** Some line of the trace so far had the status `read`. */
  isUseful?: boolean;
  /** Some line of the trace so far had the status `ignored`. */
  hasIgnored?: boolean;
}

/** How many lines a piece has, and how many were of each kind. Skipped ones are only in `lines`. */
export interface LineCounts {
  lines: number;
  read: number;
  ignored: number;
  /** Headers and comments. */
  headers: number;
  html: number;
  /** `lines` holds the numbers of the first few. */
  unreadable: { count: number; lines: number[] };
}

const BYTE_ORDER_MARK = 0xfeff;

/**
 * One pass over one piece of text. It splits the piece into lines, offers each line to the formats
 * of the registry, and counts what became of it.
 *
 * A line is judged by itself and by the lines before it, never by the piece as a whole. That is why
 * a trace gives the same events wherever it is cut into pieces, and why it may mix formats.
 */
export class LineScanner implements ScannerContext<TraceFormat> {
  readonly counts: LineCounts = {
    lines: 0,
    read: 0,
    ignored: 0,
    headers: 0,
    html: 0,
    unreadable: { count: 0, lines: [] },
  };
  readonly out: TraceOutput;
  readonly interpreter: TracepointInterpreter;
  format: TraceFormat | null;
  inHtml = false;
  /** A record has come in this piece, and nothing but data since. */
  #inRecords = false;
  readonly #wasUseful: boolean;
  readonly #hadIgnored: boolean;
  readonly #parsers: LineParser<object>[];

  /** `saved` is changed in place, so a caller that may need it again passes a copy. */
  constructor(
    saved: SavedScanner,
    out: TraceOutput,
    hzSetting: number | null,
    namesTasks = false,
    givesFromTask = false,
  ) {
    this.out = out;
    this.interpreter = new TracepointInterpreter(
      saved.tracepoints ?? {},
      out,
      hzSetting,
      namesTasks,
      givesFromTask,
    );
    this.format = saved.format ?? null;
    this.#wasUseful = saved.isUseful ?? false;
    this.#hadIgnored = saved.hasIgnored ?? false;
    this.#parsers = LINE_FORMATS.map((format) => format.open(this, saved));
  }

  save(): SavedScanner {
    const formats: SavedFormats = {};
    for (const parser of this.#parsers) Object.assign(formats, parser.save());
    return {
      format: this.format,
      ...formats,
      tracepoints: this.interpreter.save(),
      isUseful: this.#wasUseful || this.counts.read > 0,
      hasIgnored: this.#hadIgnored || this.counts.ignored > 0,
    };
  }

  /** Reads the piece, whose line breaks must all be `\n`. */
  scan(text: Text): void {
    const { chars } = text;
    for (let start = 0; start < chars.length;) {
      const lineBreak = chars.indexOf('\n', start);
      const unterminated = lineBreak < 0;
      const end = unterminated ? chars.length : lineBreak;
      // Files that were joined have a mark at the start of each.
      if (chars.charCodeAt(start) === BYTE_ORDER_MARK) start += 1;
      this.counts.lines += 1;
      if (end > start) this.#readLine({ text, start, end: unescapedEnd(chars, end), unterminated });
      start = end + 1;
    }
    this.interpreter.warnAtEnd();
    const { read, ignored } = this.counts;
    const hasIgnored = this.#hadIgnored || ignored > 0;
    if (!this.#wasUseful && read === 0 && hasIgnored) this.out.warn('noUsefulEvents');
  }

  setFormat(name: TraceFormat | null): void {
    this.format = name;
  }

  readRecord(record: TraceRecord, name: TraceFormat): RecordStatus {
    if (!this.#inRecords) this.#beginRecords();
    // Output with no name, such as a function call, shows too little to overrule a known format.
    if (record.name !== '' || this.format === null) this.format = name;
    return this.interpreter.readRecord(record);
  }

  skipPreamble(): void {
    const { counts } = this;
    if (counts.read + counts.ignored === 0) counts.unreadable = { count: 0, lines: [] };
  }

  #beginRecords(): void {
    this.#inRecords = true;
    this.inHtml = false;
    for (const parser of this.#parsers) parser.onRecordsBegin?.();
  }

  #readLine(line: Line): void {
    const { counts } = this;
    switch (this.#readData(line) ?? this.#readOther(charsOf(line))) {
      case 'read':
        counts.read += 1;
        break;
      case 'ignored':
        counts.ignored += 1;
        break;
      case 'unreadable':
        if (++counts.unreadable.count <= MAX_LISTED) counts.unreadable.lines.push(counts.lines);
        if (line.unterminated && counts.lines > 1) this.out.warn('truncatedLine');
        break;
      case 'header':
        counts.headers += 1;
        break;
      case 'html':
        counts.html += 1;
        this.inHtml = true;
        this.skipPreamble();
        break;
      case 'skipped':
        break;
    }
  }

  #readData(line: Line): RecordStatus | undefined {
    const parsers = this.#parsers;
    for (let i = 0; i < parsers.length; i++) {
      const status = parsers[i]!.readData(line);
      if (status !== undefined) return status;
    }
    return undefined;
  }

  /** Reads a line that holds no data. Formats go first, since a header may look like a comment. */
  #readOther(line: string): MetadataKind | 'unreadable' {
    this.#inRecords = false;
    for (const parser of this.#parsers) {
      const kind = parser.readMetadata?.(line);
      if (kind !== undefined) return kind;
    }
    const head = headOf(line);
    if (this.inHtml || BLANK.test(head)) return 'skipped';
    if (COMMENT.test(head)) return 'header';
    for (const parser of this.#parsers) parser.onUnknownLine?.(line);
    return 'unreadable';
  }
}
