import { formatTime, NS_PER_MS, nsBetween } from '../../model/time.ts';
import { isTickTimer } from '../../model/timers/tick.ts';
import { timeField, type HandlerContext } from './handler.ts';
import type { RecordStatus, TraceRecord } from '../record.ts';
import { isNever } from '../clocks/timer-clock.ts';
import { syntheticId, type TimerEvents } from './timer-events.ts';

const ID_FIELD = 'hrtimer';
/**
 * While the tick is stopped, its timer may be set to any time. One that is due this soon is taken
 * to be a running tick, whose expiry gives the phase of the ticks.
 */
const RUNNING_TICK_NS = 10 * NS_PER_MS;

/** Handles the `hrtimer_*` tracepoints, whose times are nanoseconds on the timer's own clock. */
export class HighresTimers {
  readonly #context: HandlerContext;
  readonly #timers: TimerEvents;

  constructor(context: HandlerContext, timers: TimerEvents) {
    this.#context = context;
    this.#timers = timers;
  }

  /** `hrtimer_start: hrtimer=… function=… expires=…`. The timer belongs to the record's CPU. */
  start(record: TraceRecord): RecordStatus {
    const { out, clock, jiffies } = this.#context;
    const timer = this.#timers.identify(record, ID_FIELD);
    const due = timeField(record, 'expires', clock);
    if (timer === undefined || due === undefined) return 'unreadable';
    const { cpu, ts } = record;
    const isTick = isTickTimer(timer.name);
    // A CPU has one tick timer, so its id must not depend on its expiry.
    const id = timer.id ?? syntheticId(timer.name, cpu, isTick ? 0 : formatTime(due));

    const expires = isNever(due) ? undefined : clock.toTraceClock(due, record);
    if (expires === undefined) {
      if (!isNever(due)) out.warn('unknownClock');
      // The new expiry is never, or is unknown. Either way the timer's earlier one no longer holds.
      this.#timers.cancel(record, id);
      return 'read';
    }
    // With `skew_tick`, only CPU 0 ticks when the jiffies change.
    if (isTick && cpu === 0 && nsBetween(ts, expires) <= RUNNING_TICK_NS) jiffies.observeTick(due);
    this.#timers.arm(cpu, ts, id, expires, 'highres', timer.name);
    return 'read';
  }

  /** `hrtimer_cancel: hrtimer=…`. With a hidden id, nothing says which timer is meant. */
  cancel(record: TraceRecord): RecordStatus {
    const timer = this.#timers.identify(record, ID_FIELD);
    if (timer === undefined) return 'unreadable';
    if (timer.id === null) return 'ignored';
    this.#timers.cancel(record, timer.id);
    return 'read';
  }

  /** `hrtimer_expire_entry: hrtimer=… function=… now=…`. `now` is a reading of its clock. */
  expire(record: TraceRecord): RecordStatus {
    const { clock } = this.#context;
    const timer = this.#timers.identify(record, ID_FIELD);
    const now = timeField(record, 'now', clock);
    if (timer === undefined || now === undefined) return 'unreadable';
    clock.observe(record.ts, now, isTickTimer(timer.name));
    this.#timers.expire(record, timer.id ?? syntheticId(timer.name, record.cpu, 0), timer.name);
    return 'read';
  }
}
