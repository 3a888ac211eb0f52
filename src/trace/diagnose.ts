/** Works out what a text with no readable line is, so that its refusal can say what to do. */
import { TraceError } from './errors.ts';
import { ROUNDED_NUMBER } from './formats/csv/cells.ts';
import { parseCsvHeader } from './formats/csv/csv.ts';
import { listFormats, type SavedFormats } from './formats/registry.ts';

// Only the start of the text is looked at, so a refusal is cheap whatever the text's size.
const SAMPLE_LENGTH = 16_384;
const SAMPLE_LINES = 50;
const SAMPLE_LINE_LENGTH = 300;

const RECORD_IT =
  'Record a trace with `trace-cmd record -e irq_handler_entry -e cpu_idle sleep 10`, and send the ' +
  'trace.dat that it writes.';
const CSV_COLUMNS = 'A CSV needs a header with the columns ts (integer nanoseconds), cpu and irq.';

/** Texts that are often sent by mistake, each told by one line. The first match counts. */
const KNOWN_MISTAKES: [line: RegExp, message: string][] = [
  [
    /^\s*CPU\d+(?:\s+CPU\d+)*\s*$|^\s*\d+:\s+\d+\s.*(?:APIC|MSI|GIC|[Ee]dge|[Ll]evel)/,
    `This looks like /proc/interrupts, which has counts but no times. ${RECORD_IT}`,
  ],
  [
    /"(?:traceEvents|systemTraceEvents)"/,
    'This looks like a Chrome or Perfetto JSON trace. Send the original recording, as ' +
      'Perfetto wrote it.',
  ],
  [
    /^\s*(?:<!doctype html|<html|<script|<body|<head)/i,
    'This looks like HTML with no trace data in it. Send the whole systrace page, or its ftrace text.',
  ],
  [
    /\[\d+\] +(?:\S{4,7} +)?\d+: \w+:/,
    'This looks like ftrace with a clock that counts no seconds, such as counter, uptime or ' +
      'x86-tsc. Run `echo mono > /sys/kernel/tracing/trace_clock`, and record again.',
  ],
  [
    /^# tracer: function_graph|^\s*\d+\) .{0,30}\|/,
    'This looks like the function_graph tracer. Run ' +
      '`echo nop > /sys/kernel/tracing/current_tracer`, and record again.',
  ],
  [
    /\dus[ +!#*@$]?: \w+:/,
    "This looks like ftrace's latency format, whose times are relative. Run " +
      '`echo 0 > /sys/kernel/tracing/options/latency-format`, and read the trace again.',
  ],
  [
    /\s\d+ +\d+\.\d+: +(?:\d+ +)?[\w-]+:/,
    'This looks like perf script with no CPU column. Record with `perf record -a`, and send the ' +
      'output of `perf script --ns`.',
  ],
  [
    /^\[\s*\d+\.\d{6}\] /,
    `This looks like the kernel log (dmesg), which has no trace events. ${RECORD_IT}`,
  ],
];

const JSON_START = /^\s*(?:\{|\[\s*[{\]"])/;
const NUMERIC_ROW = /^"?\d[^,;\t]*[,;\t]/;
const DECIMAL_CELL = /(?:^|[,;\t"])\d+\.\d+(?:$|[,;\t"])|(?:^|[;\t"])\d+,\d+(?:$|[;\t"])/;

/**
 * The error for a text with no readable line. It never quotes the text, which may hold task names.
 * `state` is that of the formats after the text, and `firstLine` is the first unreadable line.
 */
export function diagnose(text: string, state: SavedFormats, firstLine = 1): TraceError {
  const lines = text
    .slice(0, SAMPLE_LENGTH)
    .split('\n', SAMPLE_LINES)
    .map((line) => line.slice(0, SAMPLE_LINE_LENGTH));
  if (text.trim() === '') return new TraceError(`The trace is empty. ${RECORD_IT}`);
  const mistake = KNOWN_MISTAKES.find(([pattern]) => lines.some((line) => pattern.test(line)));
  return new TraceError(
    mistake?.[1] ??
      diagnoseJson(text) ??
      diagnoseCsv(lines, Boolean(state.csv), firstLine) ??
      `Line ${firstLine} is not a whole line of ${listFormats()}, and no other line is. ` +
        RECORD_IT,
  );
}

function diagnoseJson(text: string): string | undefined {
  return JSON_START.test(text.slice(0, SAMPLE_LENGTH))
    ? 'This looks like JSON. Post it to /v1/hosts/{host}/events: the trace route takes traces.'
    : undefined;
}

function diagnoseCsv(lines: string[], underHeader: boolean, firstLine: number): string | undefined {
  for (const [index, line] of lines.entries()) {
    const header = parseCsvHeader(line);
    if (header && 'problem' in header) {
      return `This looks like CSV, but the header in line ${index + 1} ${header.problem}. ${CSV_COLUMNS}`;
    }
  }
  if (!underHeader) {
    const isCsv = lines.some((line) => NUMERIC_ROW.test(line));
    return isCsv ? `This looks like CSV without its header. ${CSV_COLUMNS}` : undefined;
  }
  if (lines.some((line) => ROUNDED_NUMBER.test(line))) {
    return (
      `A spreadsheet has rounded the times in this CSV, as in 7.7E+11, from line ${firstLine} on. ` +
      'Send the original file, or import it with the ts column as text.'
    );
  }
  if (lines.some((line) => DECIMAL_CELL.test(line))) {
    return (
      `This CSV has decimals from line ${firstLine} on. ts must be integer nanoseconds: multiply ` +
      'seconds by 1000000000.'
    );
  }
  return (
    `No row of this CSV is readable, from line ${firstLine} on. ts must be integer nanoseconds, ` +
    'cpu a whole number below 8192, and irq a whole number.'
  );
}
