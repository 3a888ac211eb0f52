/**
 * The text that babeltrace prints for an LTTng kernel trace:
 *
 *     [08:36:01.212720739] (+0.000005100) host irq_handler_entry: { cpu_id = 1 }, { irq = 27 }
 */
import { isBefore, type Time } from '../../model/time.ts';
import type { RecordOrigin, RecordStatus, TraceRecord } from '../record.ts';
import { parseDiscard, type Discard } from './babeltrace-discards.ts';
import type { LineFormat, LineParser, MetadataKind, ScannerContext } from './line-format.ts';
import { withDecimals } from './text/digits.ts';
import { TextFields } from './text/fields.ts';
import { charsOf, textOf, type Line } from './text/text.ts';

/** By default babeltrace prints only the time of day, so the days have to be counted. */
interface DayCount {
  /** How many midnights the trace has passed. */
  days: number;
  /** The time of day of the last line. */
  secondOfDay: number;
}

export interface SavedBabeltrace {
  days: DayCount;
  /** The gaps whose warnings have come ahead of their place among the records. */
  discards?: Discard[];
}

export const babeltrace: LineFormat<'babeltrace', SavedBabeltrace> = {
  titles: { babeltrace: 'babeltrace' },
  open: (scanner, { days = { days: 0, secondOfDay: 0 }, discards = [] }) =>
    new BabeltraceParser(scanner, days, discards),
};

const ORIGIN: RecordOrigin = { clockStartsAtBoot: false, mayMisprintFlags: true };

const S_PER_DAY = 86_400;
/** A longer group of fields is read as empty, which bounds the cost of a line. */
const MAX_FIELDS_LENGTH = 2048;
const MAX_DISCARDS = 64;

/** The time as `--clock-seconds`, `--clock-date` or the default prints it. */
const TIMESTAMP = /^\[(?:(\d{1,11})|(\d{4}-\d\d-\d\d )?(\d\d):(\d\d):(\d\d))\.(\d{1,9})\] /;
const CPU = /\{ cpu_id = (\d{1,9}) \}/;
/** The context that `lttng add-context -t tid` adds. It precedes the fields, so the first counts. */
const CONTEXT_TID =
  /^, \{ (?:\w+ = (?:"(?:[^"\\]|\\.)*"|[^,"{}]*), )*tid = (\d{1,10})\b[^{]*\}, \{/;
// Task names are too short to hold either of these.
const PREV_TID = /, prev_tid = (\d{1,10}), prev_prio = /;
const NEXT_TID = /, next_tid = (\d{1,10}), next_prio = /;
const NEXT_COMM = /, next_comm = "(.{0,256}?)", next_tid = \d+, next_prio = /;
/** The context that `lttng add-context -t procname` adds. */
const PROCNAME = /[{,] procname = "((?:[^"\\]|\\.){0,256})"/;
const WOKEN_TASK =
  /, (?:tid|pid) = (\d+), prio = -?\d+, (?:success = \d+, )?target_cpu = (\d+) \}\s*$/;
const WAKES_TASK = new Set(['sched_waking', 'sched_wakeup']);
/** LTTng puts the subsystem before those tracepoint names that do not start with it. */
const SUBSYSTEM = /^(?:power_|x86_irq_vectors_|timer_(?=hrtimer_))/;

class BabeltraceParser implements LineParser<SavedBabeltrace> {
  readonly #scanner: ScannerContext<'babeltrace'>;
  readonly #dayCount: DayCount;
  #discards: Discard[];

  constructor(scanner: ScannerContext<'babeltrace'>, dayCount: DayCount, discards: Discard[]) {
    this.#discards = discards;
    this.#scanner = scanner;
    this.#dayCount = dayCount;
  }

  readData(line: Line): RecordStatus | undefined {
    if (line.text.chars[line.start] !== '[') return undefined;
    const record = this.#parse(charsOf(line));
    if (record && this.#discards.length > 0) this.#reportDiscards(record.ts);
    return record && this.#scanner.readRecord(record, 'babeltrace');
  }

  readMetadata(line: string): MetadataKind | undefined {
    const discard = line.includes(' Tracer ') ? parseDiscard(line) : undefined;
    if (!discard) return undefined;
    const timestamp = TIMESTAMP.exec(discard.from ?? '');
    // The warning is out of order, so its time must not count as the passing of a day.
    const from = timestamp && readTimestamp(timestamp, { ...this.#dayCount });
    if (from && this.#discards.length < MAX_DISCARDS)
      this.#discards.push({ gap: discard.gap, from });
    else this.#scanner.interpreter.readGap(discard.gap);
    return 'header';
  }

  save(): SavedBabeltrace {
    return { days: this.#dayCount, ...(this.#discards.length > 0 && { discards: this.#discards }) };
  }

  /** Reports the gaps that began before `ts`. */
  #reportDiscards(ts: Time): void {
    const begun = this.#discards.filter(({ from }) => isBefore(from, ts));
    if (begun.length === 0) return;
    this.#discards = this.#discards.filter((discard) => !begun.includes(discard));
    for (const { gap } of begun) this.#scanner.interpreter.readGap(gap);
  }

  #parse(line: string): TraceRecord | undefined {
    const timestamp = TIMESTAMP.exec(line);
    const nameEnd = line.indexOf(': {');
    // A whole line ends in a brace. One that does not is truncated, and is not read at all.
    if (!timestamp || nameEnd < 0 || !line.trimEnd().endsWith('}')) return undefined;
    const cpu = CPU.exec(line);
    const ts = cpu && readTimestamp(timestamp, this.#dayCount);
    if (!ts) return undefined;
    const name = line.slice(line.lastIndexOf(' ', nameEnd) + 1, nameEnd).replace(SUBSYSTEM, '');
    const cpuEnd = cpu.index + cpu[0].length;
    const isSwitch = name === 'sched_switch';
    const fields = isSwitch
      ? switchFields(line)
      : WAKES_TASK.has(name)
        ? wakingFields(line)
        : asFtraceFields(line, cpuEnd);
    const pid = isSwitch ? PREV_TID.exec(line)?.[1] : contextTid(line, cpuEnd);
    const hasProcname = line.includes(' procname = ', cpuEnd);
    return {
      cpu: Number(cpu[1]),
      ts,
      name,
      pid: pid === undefined ? undefined : Number(pid),
      task: hasProcname ? stringIn(line, PROCNAME) : undefined,
      fields: new BabeltraceFields(fields, line),
      origin: ORIGIN,
    };
  }
}

/** The fields as the kernel prints them. A task's name is taken from the line, when asked for. */
class BabeltraceFields extends TextFields {
  readonly #line: string;

  constructor(fields: string, line: string) {
    super(textOf(fields), 0, fields.length, false);
    this.#line = line;
  }

  override nextTask(): string | undefined {
    return stringIn(this.#line, NEXT_COMM);
  }
}

function stringIn(line: string, pattern: RegExp): string | undefined {
  return pattern.exec(line.slice(0, MAX_FIELDS_LENGTH))?.[1]?.replace(/\\(.)/g, '$1');
}

/** Undefined for a date that is invalid or before 1970, or a time that 64 bits cannot hold. */
function readTimestamp(match: RegExpExecArray, dayCount: DayCount): Time | undefined {
  const [, seconds, date, hour, minute, second, decimals = ''] = match;
  const secondOfDay = Number(hour) * 3600 + Number(minute) * 60 + Number(second);
  let s: number;
  if (seconds) s = Number(seconds);
  else if (date) s = Date.parse(date.trim()) / 1000 + secondOfDay;
  else s = sinceFirstMidnight(secondOfDay, dayCount);
  return s >= 0 ? withDecimals(s, Number(decimals), decimals.length) : undefined;
}

/** Seconds from the start of the first day. A step back of over half a day is a new day. */
function sinceFirstMidnight(secondOfDay: number, count: DayCount): number {
  if (secondOfDay < count.secondOfDay - S_PER_DAY / 2) count.days += 1;
  count.secondOfDay = secondOfDay;
  return count.days * S_PER_DAY + secondOfDay;
}

function contextTid(line: string, from: number): string | undefined {
  if (!line.includes(' tid = ', from)) return undefined;
  return CONTEXT_TID.exec(line.slice(from, from + MAX_FIELDS_LENGTH))?.[1];
}

/** The pid that `sched_switch` switches to, as the kernel prints it. */
function switchFields(line: string): string {
  const next = NEXT_TID.exec(line)?.[1];
  return next === undefined ? '' : ` next_pid=${next} next_prio=0`;
}

/** The two fields of `sched_waking` and `sched_wakeup` that are read, as the kernel prints them. */
function wakingFields(line: string): string {
  const [, tid, cpu] = WOKEN_TASK.exec(line.slice(-MAX_FIELDS_LENGTH)) ?? [];
  return tid === undefined ? '' : ` pid=${tid} target_cpu=${cpu}`;
}

/** Turns the last group, `{ irq = 27, name = "eth0" }`, into ` irq=27 name=eth0`. */
function asFtraceFields(line: string, from: number): string {
  const start = line.lastIndexOf('}, { ');
  if (start < from - 1 || line.length - start > MAX_FIELDS_LENGTH) return '';
  const fields = line.slice(start + '}, {'.length, line.lastIndexOf('}')).trimEnd();
  // In the other tracepoints that are read, only the last field is ever a string.
  const quote = fields.indexOf('"');
  const numbers = quote < 0 ? fields : fields.slice(0, quote);
  const string = quote < 0 ? '' : fields.slice(quote + 1, -1).replace(/\\(.)/g, '$1');
  return numbers.replaceAll(' = ', '=').replaceAll(',', '') + string;
}
