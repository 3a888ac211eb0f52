import type { TimerKind } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { digitsEnd, parseDigits, parseLow32 } from './digits.ts';
import { cpuField, endsInField, jiffiesField, valueAt, type TraceRecord } from './record.ts';
import { ticksBetween } from './tick-rate.ts';

/** What a `timer_start` line says, in the low 32 bits of jiffies. */
export interface WheelStart {
  owner: number;
  kind: TimerKind;
  now: number;
  /** How many ticks after `now` it is due, before rounding. */
  timeout: number;
  /** The tick it is rounded to, which older kernels do not log. */
  bucket: number | null;
}

// The bits of the flags, for the tools that print them as a number.
const CPU_MASK = 0x3ffff;
const DEFERRABLE = 0x80000;
const PINNED = 0x100000;
const NUMERIC_FLAGS = /^(?:\d{1,10}|0x[\da-f]{1,8})$/i;

/** Further than the wheel reaches, and still a 32-bit number. */
const MAX_TIMEOUT = 2 ** 31 - 1;

/** Reads the fields of `timer_start`, in any of the forms that kernels and tools have given them. */
export function parseWheelStart(record: TraceRecord, flags?: string): WheelStart | undefined {
  const times = parseTimes(record);
  if (times === undefined) return undefined;
  const bucket = jiffiesField(record, ' bucket_expiry=') ?? null;
  const hasOwner = valueAt(record, ' cpu=') >= 0;
  const bits = flags !== undefined && NUMERIC_FLAGS.test(flags) ? Number(flags) : undefined;

  // The flags come last, and every kernel that logs a bucket or an owner logs them too.
  const isCut =
    flags === undefined
      ? record.unterminated && !record.text.endsWith(']')
      : bits !== undefined && endsInField(record, ' flags=');
  let owner: number | undefined = record.cpu;
  if (hasOwner) owner = cpuField(record, ' cpu=');
  else if (bits !== undefined) owner = bits & CPU_MASK;
  if (isCut || owner === undefined || owner >= HOST_LIMITS.cpus) return undefined;

  const kind = bits === undefined ? kindOfLetters(flags ?? '') : kindOfBits(bits);
  return { owner, kind, now: times.now, timeout: times.timeout, bucket };
}

function parseTimes(record: TraceRecord): { now: number; timeout: number } | undefined {
  const due = jiffiesField(record, ' expires=');
  if (due === undefined) return undefined;
  const at = valueAt(record, ' [timeout=');
  if (at < 0) {
    const now = jiffiesField(record, ' now=');
    return now === undefined ? undefined : { now, timeout: ticksBetween(now, due) };
  }
  const { text } = record;
  const sign = text[at] === '-' ? -1 : 1;
  const start = sign < 0 ? at + 1 : at;
  const end = digitsEnd(text, start);
  const size = parseDigits(text, start, end);
  if (size === undefined || text[end] !== ']') return undefined;
  const low = (sign * parseLow32(text, start, end)) | 0;
  return { now: (due - low) >>> 0, timeout: size < 2 ** 32 ? low : sign * MAX_TIMEOUT };
}

function kindOfLetters(flags: string): TimerKind {
  if (flags.includes('D')) return 'deferrable';
  return flags.includes('P') ? 'pinned' : 'global';
}

function kindOfBits(bits: number): TimerKind {
  if (bits & DEFERRABLE) return 'deferrable';
  return bits & PINNED ? 'pinned' : 'global';
}
