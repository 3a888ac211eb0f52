import type { TimerKind } from '../../model/events.ts';
import { HOST_LIMITS } from '../../model/limits.ts';
import { cpuField, type RecordFields, type TraceRecord } from '../record.ts';
import { ticksBetween } from '../clocks/tick-rate.ts';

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

const TIMEOUT = /^-?\d{1,20}\]$/;
/** Further than the wheel reaches, and still a 32-bit number. */
const MAX_TIMEOUT = 2 ** 31 - 1;

/** Reads the fields of `timer_start`, in any of the forms that kernels and tools have given them. */
export function parseWheelStart(record: TraceRecord, flags?: string): WheelStart | undefined {
  const { fields } = record;
  const times = parseTimes(fields);
  if (times === undefined) return undefined;
  const bucket = fields.jiffies('bucket_expiry') ?? null;
  const hasOwner = fields.word('cpu') !== undefined;
  const bits = flags !== undefined && NUMERIC_FLAGS.test(flags) ? Number(flags) : undefined;

  // The flags come last, and every kernel that logs a bucket or an owner logs them too.
  const isCut =
    flags === undefined
      ? fields.unterminated && !fields.mayBeTruncated('[timeout')
      : bits !== undefined && fields.mayBeTruncated('flags');
  let owner: number | undefined = record.cpu;
  if (hasOwner) owner = cpuField(record, 'cpu');
  else if (bits !== undefined) owner = bits & CPU_MASK;
  if (isCut || owner === undefined || owner >= HOST_LIMITS.cpus) return undefined;

  const kind = bits === undefined ? kindOfLetters(flags ?? '') : kindOfBits(bits);
  return { owner, kind, now: times.now, timeout: times.timeout, bucket };
}

function parseTimes(fields: RecordFields): { now: number; timeout: number } | undefined {
  const due = fields.jiffies('expires');
  if (due === undefined) return undefined;
  const printed = fields.word('[timeout');
  if (printed === undefined) {
    const now = fields.jiffies('now');
    return now === undefined ? undefined : { now, timeout: ticksBetween(now, due) };
  }
  if (!TIMEOUT.test(printed)) return undefined;
  const ticks = Number(printed.slice(0, -1));
  if (Math.abs(ticks) < 2 ** 32) return { now: (due - ticks) >>> 0, timeout: ticks | 0 };
  const low = Number(BigInt.asIntN(32, BigInt(printed.slice(0, -1))));
  return { now: (due - low) >>> 0, timeout: Math.sign(ticks) * MAX_TIMEOUT };
}

function kindOfLetters(flags: string): TimerKind {
  if (flags.includes('D')) return 'deferrable';
  return flags.includes('P') ? 'pinned' : 'global';
}

function kindOfBits(bits: number): TimerKind {
  if (bits & DEFERRABLE) return 'deferrable';
  return bits & PINNED ? 'pinned' : 'global';
}
