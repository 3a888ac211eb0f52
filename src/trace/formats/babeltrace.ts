/**
 * The text that babeltrace prints for an LTTng kernel trace:
 *
 *     [08:36:01.212720739] (+0.000005100) host irq_handler_entry: { cpu_id = 1 }, { irq = 27 }
 */
import type { Time } from '../../model/time.ts';
import type { RecordOrigin, RecordStatus, TraceRecord } from '../record.ts';
import type { LineFormat, LineParser, ScannerContext } from './line-format.ts';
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
}

export const babeltrace: LineFormat<'babeltrace', SavedBabeltrace> = {
  titles: { babeltrace: 'babeltrace' },
  open: (scanner, { days = { days: 0, secondOfDay: 0 } }) => new BabeltraceParser(scanner, days),
};

const ORIGIN: RecordOrigin = { clockStartsAtBoot: false, mayMisprintFlags: true };

const S_PER_DAY = 86_400;
/** A longer group of fields is read as empty, which bounds the cost of a line. */
const MAX_FIELDS_LENGTH = 2048;

/** The time as `--clock-seconds`, `--clock-date` or the default prints it. */
const TIMESTAMP = /^\[(?:(\d{1,11})|(\d{4}-\d\d-\d\d )?(\d\d):(\d\d):(\d\d))\.(\d{1,9})\] /;
const CPU = /\{ cpu_id = (\d{1,9}) \}/;
/** LTTng puts the subsystem before those tracepoint names that do not start with it. */
const SUBSYSTEM = /^(?:power_|x86_irq_vectors_|timer_(?=hrtimer_))/;

class BabeltraceParser implements LineParser<SavedBabeltrace> {
  readonly #scanner: ScannerContext<'babeltrace'>;
  readonly #dayCount: DayCount;

  constructor(scanner: ScannerContext<'babeltrace'>, dayCount: DayCount) {
    this.#scanner = scanner;
    this.#dayCount = dayCount;
  }

  readData(line: Line): RecordStatus | undefined {
    if (line.text.chars[line.start] !== '[') return undefined;
    const record = this.#parse(charsOf(line));
    return record && this.#scanner.readRecord(record, 'babeltrace');
  }

  save(): SavedBabeltrace {
    return { days: this.#dayCount };
  }

  #parse(line: string): TraceRecord | undefined {
    const timestamp = TIMESTAMP.exec(line);
    const nameEnd = line.indexOf(': {');
    // A whole line ends in a brace. One that does not is truncated, and is not read at all.
    if (!timestamp || nameEnd < 0 || !line.trimEnd().endsWith('}')) return undefined;
    const cpu = CPU.exec(line);
    const ts = cpu && this.#readTimestamp(timestamp);
    if (!ts) return undefined;
    const fields = asFtraceFields(line, cpu.index + cpu[0].length);
    return {
      cpu: Number(cpu[1]),
      ts,
      name: line.slice(line.lastIndexOf(' ', nameEnd) + 1, nameEnd).replace(SUBSYSTEM, ''),
      fields: new TextFields(textOf(fields), 0, fields.length, false),
      origin: ORIGIN,
    };
  }

  /** Undefined for a date that is invalid or before 1970, or a time that 64 bits cannot hold. */
  #readTimestamp(match: RegExpExecArray): Time | undefined {
    const [, seconds, date, hour, minute, second, decimals = ''] = match;
    const secondOfDay = Number(hour) * 3600 + Number(minute) * 60 + Number(second);
    let s: number;
    if (seconds) s = Number(seconds);
    else if (date) s = Date.parse(date.trim()) / 1000 + secondOfDay;
    else s = this.#sinceFirstMidnight(secondOfDay);
    return s >= 0 ? withDecimals(s, Number(decimals), decimals.length) : undefined;
  }

  /** Seconds from the start of the first day. A step back of over half a day is a new day. */
  #sinceFirstMidnight(secondOfDay: number): number {
    const count = this.#dayCount;
    if (secondOfDay < count.secondOfDay - S_PER_DAY / 2) count.days += 1;
    count.secondOfDay = secondOfDay;
    return count.days * S_PER_DAY + secondOfDay;
  }
}

/** Turns the last group, `{ irq = 27, name = "eth0" }`, into ` irq=27 name=eth0`. */
function asFtraceFields(line: string, from: number): string {
  const start = line.lastIndexOf('}, { ');
  if (start < from - 1 || line.length - start > MAX_FIELDS_LENGTH) return '';
  const fields = line.slice(start + '}, {'.length, line.lastIndexOf('}')).trimEnd();
  // In the tracepoints that are read, only the last field is ever a string.
  const quote = fields.indexOf('"');
  const numbers = quote < 0 ? fields : fields.slice(0, quote);
  const string = quote < 0 ? '' : fields.slice(quote + 1, -1).replace(/\\(.)/g, '$1');
  return numbers.replaceAll(' = ', '=').replaceAll(',', '') + string;
}
