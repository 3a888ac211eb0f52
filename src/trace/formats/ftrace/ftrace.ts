/**
 * The text of ftrace, and of the three tools that print nearly the same lines: `trace-cmd report`,
 * `perf script`, and systrace, which wraps ftrace's own text in an HTML page.
 */
import type { Gap, RecordStatus } from '../../record.ts';
import type { LineFormat, LineParser, MetadataKind, ScannerContext } from '../line-format.ts';
import { charsOf, headOf, type Line } from '../text/text.ts';
import { parseRecordLine, type FtraceRecord } from './record-line.ts';

type Dialect = 'ftrace' | 'trace-cmd' | 'perf' | 'systrace';

export const ftrace: LineFormat<Dialect> = {
  titles: {
    ftrace: 'ftrace',
    'trace-cmd': 'trace-cmd report',
    perf: 'perf script',
    systrace: 'systrace',
  },
  open: (scanner) => new FtraceParser(scanner),
};

const FTRACE_HEADER = /^# tracer: /;
const TRACE_CMD_HEADER = /^(?:cpus=\d+|version = \d+|CPU \d+ is empty)\s*$/;
/** ftrace's ` => function`, or the indented address in a call chain of perf. */
const STACK_FRAME = /^(?:\s*=> |\t\s*[\da-f]+ \S| {4,}[\da-f]{4,16} \S+ \()/;
/** Where the trace begins in a systrace page: a script block, or in old pages a string. */
const SYSTRACE_DATA = /^\s*(?:<script class="trace-data"|var linuxPerfData = )/;
const HTML_TAG = /^\s*<(?:!doctype|!--|\/?(?:html|head|body|script|style|div)\b)/i;
/** `CPU:2 [LOST 14 EVENTS]` or `CPU:2 [14 EVENTS DROPPED]`, with or without the count. */
const GAP =
  /^(?:\S+: +| *)CPU:(\d{1,9}) \[(?:LOST (?:(\d{1,15}) )?EVENTS|(?:(\d{1,15}) )?EVENTS DROPPED)\]/;
/** What `perf script --show-lost-events` prints after the usual columns. */
const PERF_GAP = /^[^]{0,100}?\d: PERF_RECORD_LOST lost (\d{1,15})\s*$/;
/** The header's counts differ once a ring buffer has overwritten records. */
const ENTRIES = /^# entries-in-buffer\/entries-written: (\d+)\/(\d+)/;
const BUFFER_START = /^#{4,5} CPU (\d{1,9}) buffer started ####/;

class FtraceParser implements LineParser<object> {
  readonly #scanner: ScannerContext<Dialect>;

  constructor(scanner: ScannerContext<Dialect>) {
    this.#scanner = scanner;
  }

  readData(line: Line): RecordStatus | undefined {
    const record = parseRecordLine(line);
    if (record?.name === '' && record.fields.startsWith(' lost ')) {
      const count = PERF_GAP.exec(charsOf(line))?.[1];
      if (count)
        return this.#scanner.interpreter.readGap({ cpu: record.cpu, count: Number(count) });
    }
    if (record) return this.#scanner.readRecord(record, this.#dialectOf(record));
    const gap = parseGap(charsOf(line));
    return gap && this.#scanner.interpreter.readGap(gap);
  }

  readMetadata(line: string): MetadataKind | undefined {
    const scanner = this.#scanner;
    const head = headOf(line);
    if (FTRACE_HEADER.test(head)) {
      scanner.interpreter.beginRecording();
      scanner.setFormat(scanner.inHtml ? 'systrace' : 'ftrace');
      return 'header';
    }
    const [, kept, written] = ENTRIES.exec(head) ?? [];
    if (kept) {
      scanner.interpreter.beginRecording(Number(kept) < Number(written));
      return 'header';
    }
    const startedCpu = BUFFER_START.exec(head)?.[1];
    if (startedCpu) {
      scanner.interpreter.readBufferStart(Number(startedCpu));
      return 'header';
    }
    if (TRACE_CMD_HEADER.test(head)) {
      scanner.setFormat('trace-cmd');
      return 'header';
    }
    if (STACK_FRAME.test(head)) return 'skipped';
    if (SYSTRACE_DATA.test(head)) {
      scanner.setFormat('systrace');
      return 'html';
    }
    return HTML_TAG.test(head) ? 'html' : undefined;
  }

  save(): object {
    return {};
  }

  /**
   * A line that looks like the kernel's own is also what systrace holds, and what trace-cmd prints
   * when it has nothing to pad. So it does not end a trace that is known to be one of those two.
   */
  #dialectOf({ origin: { dialect } }: FtraceRecord): Dialect {
    if (dialect === 'perf' || dialect === 'trace-cmd') return dialect;
    const { format } = this.#scanner;
    return format === 'systrace' || format === 'trace-cmd' ? format : 'ftrace';
  }
}

function parseGap(line: string): Gap | undefined {
  const match = GAP.exec(headOf(line));
  if (!match) return undefined;
  const cpu = Number(match[1]);
  const count = match[2] ?? match[3];
  return count === undefined ? { cpu } : { cpu, count: Number(count) };
}
