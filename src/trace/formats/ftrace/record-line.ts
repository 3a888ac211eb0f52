import type { Time } from '../../../model/time.ts';
import type { RecordContext, RecordOrigin, TraceRecord } from '../../record.ts';
import { digitsEnd, digitsStart, valueOf, withDecimals } from '../text/digits.ts';
import { TextFields } from '../text/fields.ts';
import { find, type Line, type Text } from '../text/text.ts';
import { wordAt } from '../text/words.ts';

interface FtraceOrigin extends RecordOrigin {
  /** The dialect that the line shows by itself. Undefined if it could be ftrace or trace-cmd. */
  readonly dialect: 'ftrace' | 'trace-cmd' | 'perf' | undefined;
}

/** Its fields are only declared, since a definition would set each twice for every line. */
export class FtraceRecord implements TraceRecord {
  declare readonly cpu: number;
  declare readonly ts: Time;
  declare readonly name: string;
  declare readonly fields: TextFields;
  declare readonly origin: FtraceOrigin;
  declare private readonly line: Line;
  /** Where the columns before the timestamp end. */
  declare private readonly columnsEnd: number;

  constructor(
    cpu: number,
    ts: Time,
    name: string,
    fields: TextFields,
    origin: FtraceOrigin,
    line: Line,
    columnsEnd: number,
  ) {
    this.cpu = cpu;
    this.ts = ts;
    this.name = name;
    this.fields = fields;
    this.origin = origin;
    this.line = line;
    this.columnsEnd = columnsEnd;
  }

  get pid(): number | undefined {
    const { text, start } = this.line;
    const end = pidEnd(text.bytes, start, this.columnsEnd);
    const at = pidStart(text.bytes, start, end);
    return at < 0 ? undefined : valueOf(text.bytes, at, end);
  }

  /** Where the task's name ends, before its pid or whatever else comes next. */
  get taskEnd(): number {
    const { text, start } = this.line;
    const { bytes } = text;
    const end = pidEnd(bytes, start, this.columnsEnd);
    let at = pidStart(bytes, start, end);
    if (at < 0) return Math.max(start, end);
    if (at > start && bytes[at - 1] === SLASH) at = digitsStart(bytes, start, at - 1);
    return Math.max(start, at - 1);
  }

  get task(): string {
    const { text, start } = this.line;
    const { taskEnd, columnsEnd } = this;
    const column = text.chars.slice(start, taskEnd);
    const hasBracket = find(text, OPEN_BRACKET, taskEnd, columnsEnd) < columnsEnd;
    const width = hasBracket ? TASK_NAME_END : SHORT_TASK_NAME_END;
    const isAfterBuffer = this.origin !== PERF && column.length > width;
    return (isAfterBuffer ? column.replace(BUFFER_NAME, '') : column).replace(PADDING, '');
  }

  /** Kernels differ in how many flags come first, but only this one is ever one of these letters. */
  get context(): RecordContext | undefined {
    const { text, start } = this.line;
    if (text.bytes[this.columnsEnd - 1] === CLOSE_BRACKET) return undefined;
    for (let at = this.columnsEnd - 1; at > start && text.bytes[at] !== SPACE; at--) {
      const flag = text.chars[at]!;
      if (flag === 's') return 'softirq';
      if (HARDIRQ_FLAGS.includes(flag)) return 'hardirq';
    }
    return 'task';
  }
}

const KERNEL: FtraceOrigin = {
  dialect: 'ftrace',
  clockStartsAtBoot: true,
  mayMisprintFlags: false,
};
const TRACE_CMD: FtraceOrigin = { ...KERNEL, dialect: 'trace-cmd', mayMisprintFlags: true };
const PERF: FtraceOrigin = { ...TRACE_CMD, dialect: 'perf' };
const KERNEL_OR_TRACE_CMD: FtraceOrigin = { ...TRACE_CMD, dialect: undefined };

const SPACE = 32;
const OPEN_PAREN = 40;
const CLOSE_PAREN = 41;
const DASH = 45;
const DOT = 46;
const SLASH = 47;
const COLON = 58;
const OPEN_BRACKET = 91;
const CLOSE_BRACKET = 93;

/** A task name may hold anything, even a timestamp, so the search starts after this column. */
const TASK_NAME_END = 16;
/** `trace-cmd report -l` cuts a name at this column, and puts no brackets around the CPU. */
const SHORT_TASK_NAME_END = 8;
/** The columns before the event's name are never wider than this. */
const MAX_HEAD_LENGTH = 200;
// The width of the column of flags, such as `d.h1.`, which varies with the kernel.
const MIN_FLAGS = 4;
const MAX_FLAGS = 7;
/** A hard interrupt or an NMI. The capitals are for one on top of a softirq or of a hard interrupt. */
const HARDIRQ_FLAGS = 'hHzZ';
/** trace-cmd puts the name of a tracefs instance before the task's column. */
const BUFFER_NAME = /^\s*\S+: /;
const PADDING = /^[ \t]+|[ \t]+$/g;

/**
 * Reads a line of ftrace, `trace-cmd report` or `perf script`:
 *
 *     task-123 [002] d.h1.  460.750920: irq_handler_entry: irq=19 name=eth0
 *
 * The columns on the left vary most, so this looks for the timestamp, which is `digits.digits:`
 * after a CPU column, and works outwards from it. The first such timestamp counts, so a line that
 * is quoted in the text of another event is never taken for a record. After it comes the label:
 * `name:`, or in perf `subsystem:name:`. Other output, such as a function call, gets no name.
 */
export function parseRecordLine(line: Line): FtraceRecord | undefined {
  const { text, start, end } = line;
  const { bytes } = text;
  const headEnd = Math.min(end, start + MAX_HEAD_LENGTH);
  let colon = find(text, COLON, start + TASK_NAME_END, headEnd);
  for (; colon < headEnd; colon = find(text, COLON, colon + 1, headEnd)) {
    const dot = digitsStart(bytes, start + 1, colon) - 1;
    const tsAt = digitsStart(bytes, start, dot);
    if (bytes[dot] !== DOT || tsAt === dot || dot + 1 === colon) continue;
    const fraction = valueOf(bytes, dot + 1, colon);
    const ts = withDecimals(valueOf(bytes, tsAt, dot), fraction, colon - dot - 1);
    const columnsEnd = spacesStart(bytes, start, tsAt);
    const cpu = cpuBefore(bytes, start, columnsEnd);
    if (ts === undefined || cpu === undefined) continue;

    const labelAt = labelStart(text, colon + 1, end);
    const fieldsAt = find(text, SPACE, labelAt, end);
    const labelColon = find(text, COLON, labelAt, fieldsAt);
    const hasSubsystem = labelColon < fieldsAt - 1;
    const nameAt = hasSubsystem ? labelColon + 1 : labelAt;
    const isEvent = fieldsAt > labelAt && bytes[fieldsAt - 1] === COLON;
    const name = isEvent ? wordAt(text, nameAt, fieldsAt - 1) : '';
    const origin = isEvent && hasSubsystem ? PERF : originOf(line, columnsEnd, fieldsAt);
    const fields = new TextFields(text, fieldsAt, end, line.unterminated, origin === PERF);
    return new FtraceRecord(cpu, ts, name, fields, origin, line, columnsEnd);
  }
  return undefined;
}

/** The CPU in the columns that end at `end`: `[002]`, `[002] d.h1.` or `2d.h1.`. */
function cpuBefore(bytes: Uint8Array, lineStart: number, end: number): number | undefined {
  if (end > lineStart && bytes[end - 1] === CLOSE_BRACKET) return bracketed(bytes, lineStart, end);
  let start = end;
  while (start > lineStart && bytes[start - 1] !== SPACE) start--;
  const flagsAt = digitsEnd(bytes, start, end);
  if (end - flagsAt < MIN_FLAGS || end - flagsAt > MAX_FLAGS) return undefined;
  if (flagsAt > start) return valueOf(bytes, start, flagsAt);
  return bracketed(bytes, lineStart, spacesStart(bytes, lineStart, start));
}

/**
 * Where the pid ends in the columns that end at `end`: `task-123`, or in perf `task 123` or `task 120/123`.
 * After it come perhaps a TGID, such as `( 120)`, then the CPU, and perhaps the flags.
 */
function pidEnd(bytes: Uint8Array, lineStart: number, end: number): number {
  let at = end;
  if (bytes[at - 1] !== CLOSE_BRACKET) {
    while (at > lineStart && bytes[at - 1] !== SPACE) at--;
    // Flags that start with a digit are joined to the CPU.
    if (digitsEnd(bytes, at, end) === at) at = spacesStart(bytes, lineStart, at);
  }
  if (bytes[at - 1] === CLOSE_BRACKET) at = digitsStart(bytes, lineStart, at - 1) - 1;
  at = spacesStart(bytes, lineStart, at);
  if (bytes[at - 1] === CLOSE_PAREN) {
    while (at > lineStart && bytes[at] !== OPEN_PAREN) at--;
    at = spacesStart(bytes, lineStart, at);
  }
  return at;
}

/** Where the pid that ends at `end` starts, or -1 if there is none. */
function pidStart(bytes: Uint8Array, lineStart: number, end: number): number {
  const start = digitsStart(bytes, lineStart, end);
  const before = start > lineStart ? bytes[start - 1] : SPACE;
  const isPid = start < end && (before === DASH || before === SPACE || before === SLASH);
  return isPid ? start : -1;
}

/** The number in the `[002]` that ends at `end`. */
function bracketed(bytes: Uint8Array, lineStart: number, end: number): number | undefined {
  const start = digitsStart(bytes, lineStart, end - 1);
  if (start <= lineStart || start === end - 1) return undefined;
  const isBracketed = bytes[start - 1] === OPEN_BRACKET && bytes[end - 1] === CLOSE_BRACKET;
  return isBracketed ? valueOf(bytes, start, end - 1) : undefined;
}

/** Where the label starts: past perf's sample period, or trace-cmd's `(+12)` of `--ts-diff`. */
function labelStart(text: Text, from: number, end: number): number {
  const { bytes } = text;
  const start = spacesEnd(bytes, from, end);
  if (digitsEnd(bytes, start, end) === start && bytes[start] !== OPEN_PAREN) return start;
  const space = find(text, SPACE, start, end);
  return space === end || bytes[space - 1] === COLON ? start : spacesEnd(bytes, space, end);
}

/**
 * Tells the kernel's lines from those of trace-cmd. Only trace-cmd pads the event's name, but a
 * long name needs no padding. By default it prints no column of flags, but nor do some kernels.
 */
function originOf(line: Line, columnsEnd: number, fieldsAt: number): FtraceOrigin {
  const { bytes } = line.text;
  if (fieldsAt + 1 < line.end && bytes[fieldsAt + 1] === SPACE) return TRACE_CMD;
  return bytes[columnsEnd - 1] === CLOSE_BRACKET ? KERNEL_OR_TRACE_CMD : KERNEL;
}

/** Where the white space that ends at `end` starts, at `limit` at the earliest. */
function spacesStart(bytes: Uint8Array, limit: number, end: number): number {
  let start = end;
  while (start > limit && bytes[start - 1]! <= SPACE) start--;
  return start;
}

/** Where the white space that starts at `start` ends, at `limit` at the latest. */
function spacesEnd(bytes: Uint8Array, start: number, limit: number): number {
  let end = start;
  while (end < limit && bytes[end]! <= SPACE) end++;
  return end;
}
