/** The record, which formats hand to the tracepoint handlers, and the checks that both make. */
import type { IrqEvent } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import type { Time } from '../model/time.ts';

/**
 * One hit of a tracepoint, in the same terms whichever format it came in. It may refer to its
 * format's buffer, so a handler keeps the values that it reads from a record, never the record.
 */
export interface TraceRecord {
  /** The CPU that logged it, which need not be the CPU that it is about. */
  readonly cpu: number;
  /** When it was logged, on the trace clock. The format checks it, as `parseTime` does. */
  readonly ts: Time;
  /** The tracepoint, without its subsystem. Empty for other output, such as a function call. */
  readonly name: string;
  /** The task that was running, where 0 is the idle task. It may be parsed only when asked for. */
  readonly pid?: number;
  /** That task's name as it is printed, if the record has one. It too is parsed when asked for. */
  readonly task?: string;
  /** Undefined where the format does not say. */
  readonly context?: RecordContext;
  readonly fields: RecordFields;
  readonly origin: RecordOrigin;
}

/** What the CPU was running when it logged a record. An NMI counts as `hardirq`. */
export type RecordContext = 'task' | 'softirq' | 'hardirq';

/** What handlers need to know about the tool that a record came from. */
export interface RecordOrigin {
  /** The trace clock counts from boot, so it is near the monotonic clock on which timers are set. */
  readonly clockStartsAtBoot: boolean;
  /** It may be a tool that prints `D|P|I` whatever the real flags of a wheel timer. */
  readonly mayMisprintFlags: boolean;
}

/** A record's fields, by name. Each getter gives undefined if the field is absent or malformed. */
export interface RecordFields {
  /** The record ends a text and has no line break, so its last field may be truncated. */
  readonly unterminated: boolean;
  /** A whole number with no sign. */
  number(key: string): number | undefined;
  /** A 64-bit count of nanoseconds. */
  time(key: string): Time | undefined;
  /** The low 32 bits of a count of jiffies, so that 32-bit and 64-bit kernels are read alike. */
  jiffies(key: string): number | undefined;
  /** A value with no spaces, such as an address or a symbol. */
  word(key: string): string | undefined;
  /**
   * A value that may hold spaces, and so in text runs to the end of the line. With no key, all
   * that follows the tracepoint's name.
   */
  string(key?: string): string | undefined;
  /** The task that `sched_switch` switches to. Task names precede it, and can look like fields. */
  nextPid(): number | undefined;
  /** That task's name, as it is printed. */
  nextTask(): string | undefined;
  /** The task of `sched_waking` or `sched_wakeup`. Its name precedes both of these. */
  wokenTask(): WokenTask | undefined;
  /** Whether the record is unterminated and this field's value is the last thing in it. */
  mayBeTruncated(key: string): boolean;
}

export interface WokenTask {
  pid: number;
  targetCpu: number;
}

/** `wokenTask` for a binary format, in which a task's name cannot be mistaken for a field. */
export function wokenTaskIn(fields: RecordFields): WokenTask | undefined {
  const pid = fields.number('pid');
  const targetCpu = fields.number('target_cpu');
  return pid === undefined || targetCpu === undefined ? undefined : { pid, targetCpu };
}

/**
 * What became of a record:
 *
 * - `read`: it was used, though it need not have given an event.
 * - `ignored`: it is well formed, but of no use to the model.
 * - `unreadable`: a field that is needed is missing, out of range or truncated.
 */
export type RecordStatus = 'read' | 'ignored' | 'unreadable';

/** How many unreadable lines or records of a piece are listed by number. */
export const MAX_LISTED = 10;

/** The kernel's notice that it dropped events on a CPU. The notice has no time of its own. */
export interface Gap {
  cpu: number;
  /** How many events were dropped, if the kernel says. */
  count?: number;
}

/** Whether an event can carry this as a name or an id. */
export function fitsAsName(word: string | undefined): word is string {
  return word !== undefined && word.length > 0 && word.length <= HOST_LIMITS.nameLength;
}

/** Whether a name that ends a text seems truncated: `virt`, where the irq was `virtio1-req.0`. */
export function isTruncatedIrqName(irq: number, name: string, earlier: IrqEvent[]): boolean {
  const names = earlier.filter((event) => event.irq === irq).map((event) => event.name ?? '');
  return isOnlyPrefix(name, names);
}

/** Whether a number that ends a text seems truncated: `3`, after a `36` and never a `3`. */
export function isTruncatedNumber(value: number, earlier: number[]): boolean {
  return isOnlyPrefix(String(value), [...new Set(earlier)].map(String));
}

/** Whether `value` is none of the earlier values, but is the start of one. */
function isOnlyPrefix(value: string, earlier: string[]): boolean {
  return !earlier.includes(value) && earlier.some((whole) => whole.startsWith(value));
}
