/** What the handlers of tracepoints have in common. */
import { HOST_LIMITS } from '../../model/limits.ts';
import type { Time } from '../../model/time.ts';
import type { Jiffies } from '../clocks/jiffies.ts';
import { isNever, type TimerClock } from '../clocks/timer-clock.ts';
import type { TraceOutput } from '../output.ts';
import type { TraceRecord } from '../record.ts';
import type { CpuFlags } from './cpu-flags.ts';
import type { Pulls } from './pulls.ts';
import type { Tasks } from './tasks.ts';

/** The state that more than one handler reads or changes. */
export interface HandlerContext {
  out: TraceOutput;
  clock: TimerClock;
  jiffies: Jiffies;
  pulls: Pulls;
  flags: CpuFlags;
  tasks: Tasks;
  /** A `switch` has its `fromTask` even with task names off. */
  givesFromTask: boolean;
}

/**
 * Reads a field that names a CPU. That is nearly always the record's own CPU, so a value that ends
 * the text and is only the start of that number (`1` on CPU 12) is refused as truncated.
 */
export function cpuField({ cpu: own, fields }: TraceRecord, key: string): number | undefined {
  const cpu = fields.number(key);
  if (cpu === undefined || cpu >= HOST_LIMITS.cpus) return undefined;
  const isTruncated =
    cpu !== own && fields.mayBeTruncated(key) && String(own).startsWith(String(cpu));
  return isTruncated ? undefined : cpu;
}

/**
 * Reads a field that holds a time on a timer's clock. Each lost digit divides it by ten, so a value
 * that ends the text is refused unless it is "never", or within a factor of two of the present.
 */
export function timeField(record: TraceRecord, key: string, clock: TimerClock): Time | undefined {
  const time = record.fields.time(key);
  if (time === undefined || isNever(time) || !record.fields.mayBeTruncated(key)) return time;
  const nowS = clock.toMonotonic(record.ts).s;
  return time.s < nowS / 2 || time.s > nowS * 2 + 1 ? undefined : time;
}

/** A map that makes room for a new key by forgetting its oldest one, to keep saved state small. */
export class BoundedMap<Key, Value> extends Map<Key, Value> {
  readonly #capacity: number;

  constructor(capacity: number, entries: Iterable<readonly [Key, Value]> = []) {
    super();
    this.#capacity = capacity;
    for (const [key, value] of entries) this.set(key, value);
  }

  override set(key: Key, value: Value): this {
    super.set(key, value);
    if (this.size > this.#capacity) this.delete(this.keys().next().value as Key);
    return this;
  }
}
