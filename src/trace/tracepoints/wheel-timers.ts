import { NS_PER_MS, nsBetween, type Time } from '../../model/time.ts';
import { wheelExpiry } from '../../model/timers/wheel.ts';
import type { RecordStatus, TraceRecord } from '../record.ts';
import { BoundedMap, type HandlerContext } from './handler.ts';
import { syntheticId, type TimerEvents } from './timer-events.ts';
import { parseTimerStart, type TimerStart } from './timer-start.ts';

interface WheelTimer {
  start: TimerStart;
  name: string | null;
  byTask?: string;
}

export interface SavedWheelTimers {
  /** The stored name of `waiting`. */
  held: [id: string, timer: WheelTimer][];
  flagsVary: boolean;
}

const ID_FIELD = 'timer';
/** What `perf script` and `trace-cmd report` print for every timer, whatever its real flags. */
const MISPRINTED_FLAGS = 'D|P|I';
/** The tick rate is known within a tenth of a second or so, and few timers are armed in that time. */
const MAX_WAITING = 256;
/** A timer that wakes a CPU has run by this long after its expiry, if only in another CPU's file. */
const MAX_OVERDUE_NS = 20 * NS_PER_MS;

/**
 * Handles the `timer_*` tracepoints, whose times are in jiffies. Those cannot be converted until
 * the tick rate is known. A timer that is armed before then waits, and its event is emitted at the
 * record that shows the rate, unless it has been cancelled or has expired by then.
 */
export class WheelTimers {
  readonly #context: HandlerContext;
  readonly #timers: TimerEvents;
  /** By id, the timers that were armed before the tick rate was known, and have not ended. */
  readonly #waiting: BoundedMap<string, WheelTimer>;
  /** The tool has printed flags other than `MISPRINTED_FLAGS`, so it prints the real ones. */
  #flagsVary: boolean;

  constructor(saved: SavedWheelTimers | undefined, context: HandlerContext, timers: TimerEvents) {
    this.#context = context;
    this.#timers = timers;
    this.#waiting = new BoundedMap(MAX_WAITING, saved?.held);
    this.#flagsVary = saved?.flagsVary ?? false;
  }

  save(): SavedWheelTimers {
    return { held: [...this.#waiting], flagsVary: this.#flagsVary };
  }

  get isWaitingForHz(): boolean {
    return this.#waiting.size > 0;
  }

  /** Whether the tool has shown that it prints the real flags. */
  get flagsVary(): boolean {
    return this.#flagsVary;
  }

  /** After a gap, nothing says that the CPU's timers are still pending. */
  forgetCpu(cpu: number): void {
    for (const [id, { start }] of this.#waiting) if (start.owner === cpu) this.#waiting.delete(id);
  }

  /** `timer_start`, in any of the forms that `parseTimerStart` reads. */
  start(record: TraceRecord): RecordStatus {
    const timer = this.#timers.identify(record, ID_FIELD);
    const flags = record.fields.word('flags');
    const start = parseTimerStart(record, flags);
    if (timer === undefined || start === undefined) return 'unreadable';
    if (this.#isMisprint(record, flags)) {
      start.kind = 'unknown';
      this.#context.out.warn('misprintedFlags');
    }
    const id =
      timer.id ?? syntheticId(timer.name, start.owner, start.bucket ?? start.now + start.timeout);
    this.#stopWaiting(id);
    this.#observeJiffies(record.ts, start.now);
    const armed: WheelTimer = { start, name: timer.name ?? null };
    const byTask = this.#context.tasks.armerOf(record, timer.name);
    if (byTask !== undefined) armed.byTask = byTask;
    this.#arm(record.ts, id, armed);
    return 'read';
  }

  /** `timer_cancel: timer=…`. With a hidden id, nothing says which timer is meant. */
  cancel(record: TraceRecord): RecordStatus {
    const timer = this.#timers.identify(record, ID_FIELD);
    if (timer === undefined) return 'unreadable';
    if (timer.id === null) return 'ignored';
    this.#stopWaiting(timer.id);
    this.#timers.cancel(record, timer.id);
    return 'read';
  }

  /** `timer_expire_entry: timer=… function=… now=… baseclk=…`. */
  expire(record: TraceRecord): RecordStatus {
    const timer = this.#timers.identify(record, ID_FIELD);
    const now = record.fields.jiffies('now');
    if (timer === undefined || now === undefined) return 'unreadable';
    if (record.fields.mayBeTruncated('now') && !this.#context.jiffies.isPlausible(now))
      return 'unreadable';
    const id = timer.id ?? this.#syntheticIdAtExpiry(record, timer.name, now);
    this.#stopWaiting(id);
    this.#observeJiffies(record.ts, now);
    this.#timers.expire(record, id, timer.name);
    return 'read';
  }

  /**
   * The id that `start` made for a timer whose own is hidden. The wheel's clock, `baseclk`, is the
   * bucket that is being run, and during a pull the wheel is that of another CPU.
   */
  #syntheticIdAtExpiry(record: TraceRecord, name: string | undefined, now: number): string {
    const owner = this.#context.pulls.ownerFor(record.cpu) ?? record.cpu;
    return syntheticId(name, owner, record.fields.jiffies('baseclk') ?? now);
  }

  /** Whether these flags are a tool's misprint. It also learns whether the tool's flags vary. */
  #isMisprint(record: TraceRecord, flags: string | undefined): boolean {
    if (!record.origin.mayMisprintFlags || flags === undefined) return false;
    if (flags !== MISPRINTED_FLAGS && !record.fields.unterminated) this.#flagsVary = true;
    return flags === MISPRINTED_FLAGS && !this.#flagsVary;
  }

  #stopWaiting(id: string): void {
    if (this.isWaitingForHz) this.#waiting.delete(id);
  }

  /** Learns from a reading of the counter, and arms the waiting timers once the rate is known. */
  #observeJiffies(ts: Time, now: number): void {
    const { jiffies } = this.#context;
    jiffies.observe(ts, now);
    if (!this.isWaitingForHz || jiffies.hz === null) return;
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    for (const [id, timer] of waiting) this.#arm(ts, id, timer, true);
  }

  /** Emits the timer's event, or lets it wait. Where no bucket was logged, it is worked out. */
  #arm(ts: Time, id: string, timer: WheelTimer, hasWaited = false): void {
    const { jiffies } = this.#context;
    const { owner, kind, now, timeout, bucket } = timer.start;
    const { hz } = jiffies;
    const expires = hz && jiffies.toTraceClock(bucket ?? wheelExpiry(now + timeout, now, hz));
    const wakes = kind === 'global' || kind === 'pinned';
    if (expires && hasWaited && wakes && nsBetween(expires, ts) > MAX_OVERDUE_NS) return;
    if (expires)
      this.#timers.arm(owner, ts, id, expires, kind, timer.name ?? undefined, timer.byTask);
    else this.#waiting.set(id, timer);
  }
}
