import { HOST_LIMITS } from '../../model/limits.ts';
import { formatTime, NS_PER_MS, nsBetween, type Time } from '../../model/time.ts';
import { isTickTimer } from '../../model/timers/tick.ts';
import { isAlwaysMonotonic } from '../clocks/choose-clock.ts';
import { isNever } from '../clocks/timer-clock.ts';
import { fitsAsName, type RecordStatus, type TraceRecord } from '../record.ts';
import { BareExpiries, type SavedBareExpiries } from './bare-expiries.ts';
import { timeField, type HandlerContext } from './handler.ts';
import {
  HighresExpiries,
  type HighresStart,
  type SavedHighresExpiries,
} from './highres-expiries.ts';
import type { Resumes } from './resumes.ts';
import { functionOf, syntheticId, type TimerEvents } from './timer-events.ts';

export interface SavedHighresTimers {
  expiries: SavedHighresExpiries;
  bare: SavedBareExpiries;
}

const ID_FIELD = 'hrtimer';
/** The timer of a sleeping task. Others are often armed in an interrupt, whatever task is running. */
const SLEEPER = 'hrtimer_wakeup';
/**
 * While the tick is stopped, its timer may be set to any time. One that is due this soon is taken
 * to be a running tick, whose expiry gives the phase of the ticks.
 */
const RUNNING_TICK_NS = 10 * NS_PER_MS;

/** Handles the `hrtimer_*` tracepoints, whose times are nanoseconds on the timer's own clock. */
export class HighresTimers {
  readonly #context: HandlerContext;
  readonly #timers: TimerEvents;
  readonly #resumes: Resumes;
  readonly #expiries: HighresExpiries;
  readonly #bare: BareExpiries;
  /**
   * By the index of its event, each start that a suspend may yet correct. It is not saved, and the
   * limit on a batch's events bounds it.
   */
  readonly #afterSilence = new Map<number, HighresStart>();

  constructor(
    saved: SavedHighresTimers | undefined,
    context: HandlerContext,
    timers: TimerEvents,
    resumes: Resumes,
  ) {
    this.#context = context;
    this.#timers = timers;
    this.#resumes = resumes;
    this.#expiries = new HighresExpiries(saved?.expiries, context.clock, timers);
    this.#bare = new BareExpiries(saved?.bare);
  }

  save(lastTs: Time | null): SavedHighresTimers {
    return { expiries: this.#expiries.save(), bare: this.#bare.save(lastTs) };
  }

  /** `hrtimer_start: hrtimer=… function=… expires=…`. The timer belongs to the record's CPU. */
  start(record: TraceRecord): RecordStatus {
    const { out, clock, jiffies, tasks } = this.#context;
    const timer = this.#timers.identify(record, ID_FIELD);
    const due = timeField(record, 'expires', clock);
    if (timer === undefined || due === undefined) return 'unreadable';
    const { cpu, ts } = record;
    const earlierName = timer.id === null ? undefined : this.#bare.start(timer.id, record);
    const name = timer.name ?? earlierName;
    const isTick = isTickTimer(name);
    // A CPU has one tick timer, so its id must not depend on its expiry.
    const id = timer.id ?? syntheticId(name, cpu, isTick ? 0 : formatTime(due));

    const byTask = tasks.armerOf(record, name);
    const start = { cpu, ts, due, name, byTask };
    if (isNever(due)) this.#expiries.forget(id);
    const expires = isNever(due) ? undefined : this.#expiries.place(id, start, record);
    if (expires === undefined) {
      // The new expiry is never, or is unknown. Either way the timer's earlier one no longer holds.
      this.#timers.cancel(record, id);
    } else {
      // With `skew_tick`, only CPU 0 ticks when the jiffies change.
      const isRunning = isTick && cpu === 0 && nsBetween(ts, expires) <= RUNNING_TICK_NS;
      if (isRunning) jiffies.observeTick(due);
      const pid = name === SLEEPER ? pidOf(record) : undefined;
      this.#timers.arm(cpu, ts, id, expires, 'highres', name, byTask, pid);
      // Nothing would show the end of a timer whose id is hidden, so it is never emitted again.
      if (timer.id === null) this.#expiries.forget(id);
      if (this.#resumes.followsSilence) this.#afterSilence.set(out.length - 1, start);
    }
    return 'read';
  }

  /**
   * `hrtimer_cancel: hrtimer=…`, and also `hrtimer_start_expired`, for a timer that was already due
   * when it was armed and is not queued. With a hidden id, nothing says which timer is meant.
   */
  cancel(record: TraceRecord): RecordStatus {
    const timer = this.#timers.identify(record, ID_FIELD);
    if (timer === undefined) return 'unreadable';
    if (timer.id === null) return 'ignored';
    this.#expiries.forget(timer.id);
    this.#bare.cancel(timer.id, record);
    this.#timers.cancel(record, timer.id);
    return 'read';
  }

  /** `hrtimer_expire_entry: hrtimer=… function=… now=…`. `now` is a reading of its clock. */
  expire(record: TraceRecord): RecordStatus {
    const timer = this.#timers.identify(record, ID_FIELD);
    if (timer === undefined) return this.#expireBare(record);
    const now = timeField(record, 'now', this.#context.clock);
    if (now === undefined) return 'unreadable';
    const id = timer.id ?? syntheticId(timer.name, record.cpu, 0);
    this.#observe(record, id, now, timer.name);
    this.#timers.expire(record, id, timer.name);
    return 'read';
  }

  forgetCpu(cpu: number): void {
    this.#expiries.forgetCpu(cpu);
  }

  /** Warns of the pending timers that are left out or in doubt at the end of a piece. */
  warnAtEnd(): void {
    const { out } = this.#context;
    if (this.#expiries.isWaitingForClock)
      out.warn(this.#bare.areSeen ? 'bareExpiries' : 'unknownClock');
    if (this.#expiries.hasAmbiguousTimer) out.warn('ambiguousClock');
  }

  /** `hrtimer_expire_entry: function=…`, as Perfetto prints it. */
  #expireBare(record: TraceRecord): RecordStatus {
    const { fields } = record;
    const name = functionOf(fields);
    const isBare = fields.word(ID_FIELD) === undefined && fields.word('function') !== undefined;
    if (!isBare || fields.unterminated || (name && !fitsAsName(name))) return 'unreadable';
    const timer = this.#bare.expire(record, name);
    if (!timer) {
      this.#context.out.warn('bareExpiries');
      return 'ignored';
    }
    if (timer.now) this.#observe(record, timer.id, timer.now, name);
    this.#timers.expire(record, timer.id, name);
    return 'read';
  }

  #observe(record: TraceRecord, id: string, now: Time, name: string | undefined): void {
    const { clock } = this.#context;
    if (this.#resumes.followsSilence) {
      this.#expiries.forget(id);
      const from = this.#resumes.check(record, now, isAlwaysMonotonic(name));
      if (from !== undefined) this.#correctAfterSuspend(from, record);
      if (!this.#resumes.followsSilence) this.#afterSilence.clear();
    }
    const { restarts } = clock;
    if (this.#expiries.observe(id, record, now, name)) this.#expiries.update(record);
    if (clock.restarts !== restarts) this.#resumes.forget();
  }

  /** Corrects the events from the index `from` on, which were emitted with the old offset. */
  #correctAfterSuspend(from: number, record: TraceRecord): void {
    for (const [index, start] of this.#afterSilence) {
      const event = index >= from ? this.#context.out.at(index) : undefined;
      if (event?.type !== 'timer') continue;
      event.expires = this.#expiries.placeAgain(event.id, start, record) ?? event.expires;
    }
    this.#expiries.resume(record);
  }
}

/** The running task's id, unless that is the idle task or no event could carry it. */
function pidOf({ pid }: TraceRecord): number | undefined {
  return pid && pid > 0 && pid <= HOST_LIMITS.pid ? pid : undefined;
}
