import type { Time } from '../../model/time.ts';
import { withDecimals } from './text/digits.ts';
import type { TraceRecord } from '../record.ts';
import { TextFields } from './text/fields.ts';
import { textOf } from './text/text.ts';

/** Babeltrace prints the time of day, so the days have to be counted. */
export interface SavedDays {
  days: number;
  secondOfDay: number;
}

const S_PER_DAY = 86_400;
const MAX_FIELDS_LENGTH = 2048;

/** The time as `--clock-seconds`, `--clock-date` or the default prints it. */
const STAMP = /^\[(?:(\d{1,11})|(\d{4}-\d\d-\d\d )?(\d\d):(\d\d):(\d\d))\.(\d{1,9})\] /;
const CPU = /\{ cpu_id = (\d{1,9}) \}/;
/** LTTng puts the subsystem before those tracepoint names that do not start with it. */
const SUBSYSTEM = /^(?:power_|x86_irq_vectors_|timer_(?=hrtimer_))/;

/**
 * Reads the lines that babeltrace prints for an LTTng kernel trace:
 *
 *     [08:36:01.212720739] (+0.000005100) host irq_handler_entry: { cpu_id = 1 }, { irq = 27 }
 */
export class BabeltraceLines {
  #days: number;
  #secondOfDay: number;

  constructor(saved: SavedDays = { days: 0, secondOfDay: 0 }) {
    this.#days = saved.days;
    this.#secondOfDay = saved.secondOfDay;
  }

  save(): SavedDays {
    return { days: this.#days, secondOfDay: this.#secondOfDay };
  }

  parse(line: string): TraceRecord | undefined {
    const stamp = STAMP.exec(line);
    const nameEnd = line.indexOf(': {');
    // Every whole line ends in a brace, so a cut one is always noticed.
    if (!stamp || nameEnd < 0 || !line.trimEnd().endsWith('}')) return undefined;
    const cpu = CPU.exec(line);
    const ts = cpu && this.#timeOf(stamp);
    if (!ts) return undefined;
    const fields = asFtraceFields(line, cpu.index + cpu[0].length);
    return {
      cpu: Number(cpu[1]),
      ts,
      name: line.slice(line.lastIndexOf(' ', nameEnd) + 1, nameEnd).replace(SUBSYSTEM, ''),
      tool: 'babeltrace',
      fields: new TextFields(textOf(fields), 0, fields.length, false),
    };
  }

  #timeOf([, seconds, date, hour, minute, second, decimals = '']: RegExpExecArray):
    Time | undefined {
    const secondOfDay = Number(hour) * 3600 + Number(minute) * 60 + Number(second);
    let s: number;
    if (seconds) s = Number(seconds);
    else if (date) s = Date.parse(date.trim()) / 1000 + secondOfDay;
    else s = this.#passMidnight(secondOfDay);
    return s >= 0 ? withDecimals(s, Number(decimals), decimals.length) : undefined;
  }

  #passMidnight(secondOfDay: number): number {
    if (secondOfDay < this.#secondOfDay - S_PER_DAY / 2) this.#days += 1;
    this.#secondOfDay = secondOfDay;
    return this.#days * S_PER_DAY + secondOfDay;
  }
}

/** Turns the last group, `{ irq = 27, name = "eth0" }`, into ` irq=27 name=eth0`. */
function asFtraceFields(line: string, from: number): string {
  const start = line.lastIndexOf('}, { ');
  if (start < from - 1 || line.length - start > MAX_FIELDS_LENGTH) return '';
  const fields = line.slice(start + '}, {'.length, line.lastIndexOf('}')).trimEnd();
  // Of the events we read, only the last field is ever a string.
  const quote = fields.indexOf('"');
  const numbers = quote < 0 ? fields : fields.slice(0, quote);
  const string = quote < 0 ? '' : fields.slice(quote + 1, -1).replace(/\\(.)/g, '$1');
  return numbers.replaceAll(' = ', '=').replaceAll(',', '') + string;
}
