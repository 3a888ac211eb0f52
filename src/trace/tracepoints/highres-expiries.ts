import { isBefore, laterOf, nsBetween, type Time } from '../../model/time.ts';
import type { ClockId } from '../clocks/choose-clock.ts';
import { OUTLIER_NS, type TimerClock } from '../clocks/timer-clock.ts';
import type { TraceRecord } from '../record.ts';
import { BoundedMap } from './handler.ts';
import type { TimerEvents } from './timer-events.ts';

/** What `hrtimer_start` says. `due` is on the timer's own clock. */
export interface HighresStart {
  cpu: number;
  ts: Time;
  due: Time;
  name?: string;
  byTask?: string;
}

/** A pending timer whose expiry on the trace clock may yet change. It is saved as it is. */
interface MovableTimer extends HighresStart {
  /** Both are absent while the timer waits for the offset of its clock. */
  clock?: ClockId;
  expires?: Time;
  isAmbiguous?: true;
}

export interface SavedHighresExpiries {
  movable: [id: string, timer: MovableTimer][];
  /** The clock on which a timer last expired, if that is rare or in doubt. Null until it has. */
  clocks: [id: string, clock: ClockId | null][];
}

/** Nearly all timers are monotonic, and those are in neither list once that clock has been read. */
const MAX_TIMERS = 32;

/**
 * Puts the expiries of highres timers on the trace clock, and emits a timer's event again when its
 * clock's offset is first seen or jumps.
 */
export class HighresExpiries {
  readonly #clock: TimerClock;
  readonly #timers: TimerEvents;
  readonly #movable: BoundedMap<string, MovableTimer>;
  readonly #clocks: BoundedMap<string, ClockId | null>;

  constructor(saved: SavedHighresExpiries | undefined, clock: TimerClock, timers: TimerEvents) {
    this.#clock = clock;
    this.#timers = timers;
    this.#movable = new BoundedMap(MAX_TIMERS, saved?.movable);
    this.#clocks = new BoundedMap(MAX_TIMERS, saved?.clocks);
  }

  save(): SavedHighresExpiries {
    return { movable: [...this.#movable], clocks: [...this.#clocks] };
  }

  get isWaitingForClock(): boolean {
    return [...this.#movable.values()].some(({ expires }) => expires === undefined);
  }

  get hasAmbiguousTimer(): boolean {
    return [...this.#movable.values()].some(({ isAmbiguous }) => isAmbiguous);
  }

  /** The expiry of a timer that has just been armed, or undefined if it has to wait. */
  place(id: string, start: HighresStart, record: TraceRecord): Time | undefined {
    const choice = this.#clock.choose(start.ts, start.due, start.name, this.#lastClock(id));
    const expires = choice && this.#clock.toTraceClock(start.due, record, choice.clock);
    const isFinal =
      choice?.clock === 'monotonic' && !choice.isAmbiguous && this.#clock.hasMonotonicReading;
    if (isFinal) {
      this.forget(id);
      return expires;
    }
    const { cpu, ts, due, name, byTask } = start;
    const timer: MovableTimer = { cpu, ts, due };
    if (name !== undefined) timer.name = name;
    if (byTask !== undefined) timer.byTask = byTask;
    if (expires) Object.assign(timer, { clock: choice.clock, expires });
    if (expires && choice.isAmbiguous) {
      timer.isAmbiguous = true;
      this.#clocks.set(id, null);
    }
    this.#movable.set(id, timer);
    return expires;
  }

  /** The same for a timer that was armed earlier, and may have been cancelled or armed since. */
  placeAgain(id: string, start: HighresStart, record: TraceRecord): Time | undefined {
    const choice = this.#clock.choose(start.ts, start.due, start.name, this.#lastClock(id));
    return choice && this.#clock.toTraceClock(start.due, record, choice.clock);
  }

  forget(id: string): void {
    if (this.#movable.size > 0) this.#movable.delete(id);
  }

  /** After a gap, nothing says that the CPU's timers are still pending. */
  forgetCpu(cpu: number): void {
    for (const [id, timer] of this.#movable) if (timer.cpu === cpu) this.#movable.delete(id);
  }

  /** Takes the reading of a timer that has expired. Returns whether an offset has changed. */
  observe(id: string, record: TraceRecord, now: Time, name: string | undefined): boolean {
    const { changes } = this.#clock;
    const last = this.#lastClock(id);
    const clock = this.#clock.observe(record, now, name, last);
    const isNews =
      clock === 'boot' || clock === 'tai' || (this.#clocks.size > 0 && this.#clocks.has(id));
    if (clock && isNews) this.#clocks.set(id, clock);
    this.forget(id);
    return this.#clock.changes !== changes;
  }

  /** Emits again each timer that a new offset has moved, and those that waited for one. */
  update(record: TraceRecord): void {
    for (const [id, timer] of [...this.#movable]) {
      const { expires: before, clock } = timer;
      // The reading is of another CPU's file, and older than the timer.
      if (before && isBefore(record.ts, timer.ts)) continue;
      const expires =
        clock === 'boot' || clock === 'tai'
          ? this.#clock.toTraceClock(timer.due, record, clock)
          : this.place(id, timer, record);
      if (!expires || (before && Math.abs(nsBetween(before, expires)) < OUTLIER_NS)) continue;
      // One that is long overdue has expired unseen, as it does where ids are hidden.
      if (!before && nsBetween(expires, record.ts) > OUTLIER_NS) this.forget(id);
      else this.#arm(id, timer, expires, record.ts);
    }
  }

  /** A `resume` event puts off every timer, so those whose clocks ran on are emitted again. */
  resume(record: TraceRecord): void {
    for (const [id, timer] of [...this.#movable]) {
      if (timer.clock === 'monotonic') this.#movable.delete(id);
      else if (timer.expires) this.#arm(id, timer, timer.expires, record.ts);
    }
    this.update(record);
  }

  #arm(id: string, timer: MovableTimer, expires: Time, ts: Time): void {
    timer.expires = expires;
    const { cpu, name, byTask } = timer;
    this.#timers.arm(cpu, laterOf(timer.ts, ts), id, expires, 'highres', name, byTask);
  }

  #lastClock(id: string): ClockId | undefined {
    return this.#clocks.size > 0 ? (this.#clocks.get(id) ?? undefined) : undefined;
  }
}
