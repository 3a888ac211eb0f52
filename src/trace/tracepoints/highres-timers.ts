import { formatTime, NS_PER_MS, nsBetween } from '../../model/time.ts';
import { isTickTimer } from '../../model/timers/tick.ts';
import type { HandlerContext } from './handler.ts';
import type { RecordStatus, TraceRecord } from '../record.ts';
import { isNever } from '../clocks/timer-clock.ts';
import { standInId, type TimerEvents } from './timer-events.ts';

const ID = 'hrtimer';
/** A stopped tick may be set to any time, but one that is due this soon is on the beat. */
const RUNNING_TICK_NS = 10 * NS_PER_MS;

/** Reads the `hrtimer_*` tracepoints. */
export class HighresTimers {
  readonly #context: HandlerContext;
  readonly #timers: TimerEvents;

  constructor(context: HandlerContext, timers: TimerEvents) {
    this.#context = context;
    this.#timers = timers;
  }

  start(record: TraceRecord): RecordStatus {
    const { out, clock, jiffies } = this.#context;
    const label = this.#timers.label(record, ID);
    const due = clock.field(record, 'expires');
    if (label === undefined || due === undefined) return 'unreadable';
    const { cpu, ts } = record;
    const isTick = isTickTimer(label.name);
    const id = label.id ?? standInId(label.name, cpu, isTick ? 0 : formatTime(due));

    const expires = isNever(due) ? undefined : clock.place(due, record);
    if (expires === undefined) {
      if (!isNever(due)) out.warn('unknownClock');
      // Whatever it was set to before no longer holds.
      this.#timers.cancel(record, id);
      return 'read';
    }
    // With `skew_tick`, only CPU 0 ticks when the jiffies change.
    if (isTick && cpu === 0 && nsBetween(ts, expires) <= RUNNING_TICK_NS) jiffies.observeTick(due);
    this.#timers.arm(cpu, ts, id, expires, 'highres', label.name);
    return 'read';
  }

  cancel(record: TraceRecord): RecordStatus {
    const label = this.#timers.label(record, ID);
    if (label === undefined) return 'unreadable';
    if (label.id === null) return 'ignored';
    this.#timers.cancel(record, label.id);
    return 'read';
  }

  expire(record: TraceRecord): RecordStatus {
    const { clock } = this.#context;
    const label = this.#timers.label(record, ID);
    const now = clock.field(record, 'now');
    if (label === undefined || now === undefined) return 'unreadable';
    clock.observe(record.ts, now, isTickTimer(label.name));
    this.#timers.expire(record, label.id ?? standInId(label.name, record.cpu, 0), label.name);
    return 'read';
  }
}
