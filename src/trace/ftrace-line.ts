import { digitsEnd, digitsStart, isDigit, parseDigits, withDecimals } from './digits.ts';
import type { TraceFormat } from './formats.ts';
import type { TraceRecord } from './record.ts';

const SPACE = 32;
const OPEN_PAREN = 40;
const DOT = 46;
const COLON = 58;
const OPEN_BRACKET = 91;
const CLOSE_BRACKET = 93;

/** A task name can hold anything, even what looks like a timestamp, but only this far. */
const TASK_NAME_END = 16;
/** The columns before the event's name are never wider than this. */
const MAX_HEAD_LENGTH = 200;
const MIN_FLAGS = 4;
const MAX_FLAGS = 7;

/**
 * Reads a line of ftrace, `trace-cmd report` or `perf script`:
 *
 *     task-123 [002] d.h1.  460.750920: irq_handler_entry: irq=19 name=eth0
 *
 * The columns on the left vary most, so this finds the timestamp and works outwards from it. The
 * first timestamp counts, so a line that is quoted in another event's text is never taken for real.
 */
export function parseFtraceLine(line: string, unterminated: boolean): TraceRecord | undefined {
  let colon = line.indexOf(':', TASK_NAME_END);
  for (; colon >= 0 && colon < MAX_HEAD_LENGTH; colon = line.indexOf(':', colon + 1)) {
    const dot = digitsStart(line, colon) - 1;
    if (line.charCodeAt(dot) !== DOT) continue;
    const start = digitsStart(line, dot);
    const s = parseDigits(line, start, dot);
    const ts = s === undefined ? undefined : withDecimals(s, line, dot + 1, colon);
    if (ts === undefined) continue;
    const cpu = cpuBefore(line, spacesStart(line, start));
    if (cpu === undefined) continue;

    const nameAt = eventStart(line, colon + 1);
    const space = line.indexOf(' ', nameAt);
    const fieldsAt = space < 0 ? line.length : space;
    const label = line.charCodeAt(fieldsAt - 1) === COLON ? line.slice(nameAt, fieldsAt - 1) : '';
    const subsystemEnd = label.indexOf(':');
    const name = subsystemEnd < 0 ? label : label.slice(subsystemEnd + 1);
    const tool = subsystemEnd < 0 ? toolOf(line, start, fieldsAt) : 'perf';
    return { cpu, ts, name, tool, text: line, fieldsAt, unterminated };
  }
  return undefined;
}

/** The CPU in the columns that end at `end`: `[002]`, `[002] d.h1.` or `2d.h1.`. */
function cpuBefore(line: string, end: number): number | undefined {
  if (line.charCodeAt(end - 1) === CLOSE_BRACKET) return bracketedCpu(line, end);
  let start = end;
  while (start > 0 && line.charCodeAt(start - 1) !== SPACE) start--;
  const flagsAt = digitsEnd(line, start);
  if (end - flagsAt < MIN_FLAGS || end - flagsAt > MAX_FLAGS) return undefined;
  if (flagsAt > start) return parseDigits(line, start, flagsAt);
  return bracketedCpu(line, spacesStart(line, start));
}

function bracketedCpu(line: string, end: number): number | undefined {
  if (line.charCodeAt(end - 1) !== CLOSE_BRACKET) return undefined;
  const start = digitsStart(line, end - 1);
  return line.charCodeAt(start - 1) === OPEN_BRACKET
    ? parseDigits(line, start, end - 1)
    : undefined;
}

/** Skips perf's sample period, or the `(+12)` of `trace-cmd report --ts-diff`. */
function eventStart(line: string, from: number): number {
  const start = spacesEnd(line, from);
  const first = line.charCodeAt(start);
  if (!isDigit(first) && first !== OPEN_PAREN) return start;
  const space = line.indexOf(' ', start);
  return space < 0 || line.charCodeAt(space - 1) === COLON ? start : spacesEnd(line, space);
}

/** Only trace-cmd pads the event's name, and by default it prints no flags. */
function toolOf(line: string, tsAt: number, fieldsAt: number): TraceFormat | undefined {
  if (line.charCodeAt(fieldsAt + 1) === SPACE) return 'trace-cmd';
  return line.charCodeAt(spacesStart(line, tsAt) - 1) === CLOSE_BRACKET ? undefined : 'ftrace';
}

function spacesStart(line: string, end: number): number {
  let start = end;
  while (start > 0 && line.charCodeAt(start - 1) <= SPACE) start--;
  return start;
}

function spacesEnd(line: string, start: number): number {
  let end = start;
  while (end < line.length && line.charCodeAt(end) <= SPACE) end++;
  return end;
}
