/**
 * The fields of `timer_start`, which differ by kernel and by tool. These are the fullest form, and
 * the raw one that `trace-cmd report -R`, babeltrace and the ring buffer give:
 *
 *     timer=… function=… expires=1005 [timeout=5] bucket_expiry=1006 cpu=3 idx=1 flags=P
 *     timer=… function=… expires=1005 now=1000 flags=1048579
 */
import type { TimerKind } from '../../model/events.ts';
import { HOST_LIMITS } from '../../model/limits.ts';
import { ticksBetween } from '../clocks/readings.ts';
import type { RecordFields, TraceRecord } from '../record.ts';
import { cpuField } from './handler.ts';

/** What a `timer_start` record says. Times are the low 32 bits of jiffies. It is saved as it is. */
export interface TimerStart {
  /** The CPU on whose wheel the timer is queued. */
  owner: number;
  kind: TimerKind;
  /** The tick counter when the timer was armed. */
  now: number;
  /** How many ticks after `now` it is due, before rounding. */
  timeout: number;
  /** The tick that the wheel rounded it up to. Null on older kernels, which do not log it. */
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

/**
 * Reads a `timer_start` record, whose `flags` field the caller has read. The owner is `cpu=`, or
 * else the CPU in numeric flags, or else the record's CPU. Undefined if the record is unreadable.
 */
export function parseTimerStart(record: TraceRecord, flags?: string): TimerStart | undefined {
  const { fields } = record;
  const times = parseTimes(fields);
  if (times === undefined) return undefined;
  const bucket = fields.jiffies('bucket_expiry') ?? null;
  const hasOwner = fields.word('cpu') !== undefined;
  const bits = flags !== undefined && NUMERIC_FLAGS.test(flags) ? Number(flags) : undefined;

  // An unterminated line with no flags is whole only if it ends at the timeout, since every kernel
  // that logs more also logs the flags, last. Numeric flags that end a text may have lost digits.
  const isTruncated =
    flags === undefined
      ? fields.unterminated && !fields.mayBeTruncated('[timeout')
      : bits !== undefined && fields.mayBeTruncated('flags');
  let owner: number | undefined = record.cpu;
  if (hasOwner) owner = cpuField(record, 'cpu');
  else if (bits !== undefined) owner = bits & CPU_MASK;
  if (isTruncated || owner === undefined || owner >= HOST_LIMITS.cpus) return undefined;

  const kind = bits === undefined ? kindOfLetters(flags ?? '') : kindOfBits(bits);
  return { owner, kind, now: times.now, timeout: times.timeout, bucket };
}

/**
 * Text gives the expiry and the timeout, and raw records the expiry and the present. The timeout is
 * negative for a timer that is already due. One beyond 32 bits is clamped, and its low bits, which
 * a double may not hold exactly, still give the present.
 */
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
