import { HOST_LIMITS } from '../model/limits.ts';
import type { Time } from '../model/time.ts';
import type { TraceFormat } from './formats/registry.ts';

/** One hit of a tracepoint, in the same terms whichever tool gave it. */
export interface TraceRecord {
  readonly cpu: number;
  readonly ts: Time;
  /** The tracepoint, without its subsystem. Empty for other output, such as a function call. */
  readonly name: string;
  /** The tool that printed it, or undefined where ftrace and trace-cmd look alike. */
  readonly tool: TraceFormat | undefined;
  readonly fields: RecordFields;
}

/** A record's fields. Each reading is undefined if the field is absent or of another sort. */
export interface RecordFields {
  /** No line break followed, so the last field may be cut short. */
  readonly unterminated: boolean;
  number(key: string): number | undefined;
  time(key: string): Time | undefined;
  /** Jiffies are kept to 32 bits, so kernels on which they wrap need no case of their own. */
  jiffies(key: string): number | undefined;
  word(key: string): string | undefined;
  /** A last field, which may hold spaces. With no key, all that follows the tracepoint's name. */
  string(key?: string): string | undefined;
  /** Whether the text stops in this field's value, which may then have lost its end. */
  mayBeTruncated(key: string): boolean;
}

/** What became of a record. */
export type RecordStatus = 'read' | 'ignored' | 'unreadable';

/** Whether an event can carry this as a name or an id. */
export function isName(word: string | undefined): word is string {
  return word !== undefined && word.length > 0 && word.length <= HOST_LIMITS.nameLength;
}

/** A field that names a CPU. It is nearly always the record's own, which gives away a cut number. */
export function cpuField({ cpu: own, fields }: TraceRecord, key: string): number | undefined {
  const cpu = fields.number(key);
  if (cpu === undefined || cpu >= HOST_LIMITS.cpus) return undefined;
  const isCut = cpu !== own && fields.mayBeTruncated(key) && String(own).startsWith(String(cpu));
  return isCut ? undefined : cpu;
}
