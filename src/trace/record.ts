import { HOST_LIMITS } from '../model/limits.ts';
import { parseTime, type Time } from '../model/time.ts';
import { digitsEnd, parseDigits, parseLow32 } from './digits.ts';
import type { TraceFormat } from './formats.ts';

/** One hit of a tracepoint, in the same terms whichever tool printed it. */
export interface TraceRecord {
  cpu: number;
  ts: Time;
  /** The tracepoint, without its subsystem. Empty for other output, such as a function call. */
  name: string;
  /** The tool that printed it, or undefined where ftrace and trace-cmd look alike. */
  tool: TraceFormat | undefined;
  /** Holds the fields as ` key=value`, from the index `fieldsAt` on. */
  text: string;
  fieldsAt: number;
  /** No line break followed, so the last field may be cut short. */
  unterminated: boolean;
}

/** What became of a record. */
export type Outcome = 'read' | 'ignored' | 'unreadable';

const SPACE = 32;

// Each `key` below is written with its delimiters, as in ' cpu=', so that no call builds a string.

/** Where the field's value starts, or -1. */
export function valueAt(record: TraceRecord, key: string): number {
  const at = record.text.indexOf(key, record.fieldsAt);
  return at < 0 ? -1 : at + key.length;
}

/** Where the digits at `start` end, or -1 if the value there is anything but digits. */
function numberEnd(text: string, start: number): number {
  if (start < 0) return -1;
  const end = digitsEnd(text, start);
  return end > start && (end === text.length || text.charCodeAt(end) === SPACE) ? end : -1;
}

export function wordField(record: TraceRecord, key: string): string | undefined {
  const start = valueAt(record, key);
  if (start < 0) return undefined;
  const end = record.text.indexOf(' ', start);
  return record.text.slice(start, end < 0 ? record.text.length : end);
}

export function numberField(record: TraceRecord, key: string): number | undefined {
  const start = valueAt(record, key);
  return parseDigits(record.text, start, numberEnd(record.text, start));
}

export function timeField(record: TraceRecord, key: string): Time | undefined {
  const start = valueAt(record, key);
  return parseTime(record.text, start, numberEnd(record.text, start));
}

/** Jiffies are kept to 32 bits throughout, so kernels on which they wrap need no case of their own. */
export function jiffiesField(record: TraceRecord, key: string): number | undefined {
  const start = valueAt(record, key);
  const end = numberEnd(record.text, start);
  return end < 0 ? undefined : parseLow32(record.text, start, end);
}

/** Whether the text stops in this field's value, which may then have lost its end. */
export function endsInField(record: TraceRecord, key: string): boolean {
  return record.unterminated && !record.text.includes(' ', valueAt(record, key));
}

/** A field that names a CPU. It is nearly always the record's own, which gives away a cut number. */
export function cpuField(record: TraceRecord, key: string): number | undefined {
  const cpu = numberField(record, key);
  if (cpu === undefined || cpu >= HOST_LIMITS.cpus) return undefined;
  const isCut =
    cpu !== record.cpu && endsInField(record, key) && String(record.cpu).startsWith(String(cpu));
  return isCut ? undefined : cpu;
}
