import { addNs, NS_PER_MS, NS_PER_S, nsBetween, type Time } from '../../model/time.ts';
import type { TraceRecord } from '../record.ts';
import { chooseClock, isAlwaysMonotonic, isNeverMonotonic, type ClockId } from './choose-clock.ts';
import { addReading, newFilter, type ClockReading, type MinDelayFilter } from './readings.ts';
import { MIN_SUSPEND_NS } from './suspends.ts';

export interface SavedTimerClock {
  /** Null until a timer on that clock has expired. */
  monotonic: MinDelayFilter<ClockReading> | null;
  /** The total weight of the outliers since the last reading that agreed with `monotonic`. */
  doubt: number;
  /** The latest reading of the wall clock, if there has been one. */
  wall: ClockReading | null;
  /** The same for TAI and for boot time. Each is absent while it is not told from its usual clock. */
  tai?: ClockReading;
  boot?: ClockReading;
  /** `boot` was not read, but follows from a suspend. Earlier suspends would add to it. */
  bootIsInferred?: boolean;
  /** A timer that is always monotonic has agreed with `monotonic`, so that is not boot time. */
  isConfirmed?: boolean;
  /** The trace clock is known to be the monotonic clock. */
  isTraceClock?: boolean;
}

/** The clock that a timer seems to be on. */
export interface ClockChoice {
  readonly clock: ClockId;
  /** Another clock is about as likely. */
  readonly isAmbiguous: boolean;
}

/** An offset below this is only the time that it took to log the reading, and is taken as none. */
const SAME_CLOCK_NS = 50_000;
/** A reading this far from a clock's offset does not agree with it. */
export const OUTLIER_NS = 100 * NS_PER_MS;
/** No delay explains a reading, or an expiry in the past, that is this far off. */
const OTHER_CLOCK_NS = NS_PER_S;
/** Outliers in a row that weigh this much mean that the offset itself has changed. Most weigh 1. */
const MAX_OUTLIER_WEIGHT = 8;
/** Two outliers are enough of a timer that is always monotonic, such as the tick's. */
const SURE_OUTLIER_WEIGHT = MAX_OUTLIER_WEIGHT / 2;
/** The year 1998 on the wall clock, and far more than any uptime. */
const MIN_WALL_CLOCK_S = 9e8;
/** The leap seconds by which TAI has been ahead of the wall clock since 2017. */
const TAI_LEAD_NS = 37 * NS_PER_S;
/** Time zones differ by at least this, so a date that is nearer is in the same one. */
const SAME_ZONE_NS = 900 * NS_PER_S;
/** The whole seconds of 2^63-1 ns, which is the kernel's "never". */
const NEVER_S = 9_223_372_036;

const MONOTONIC: ClockChoice = { clock: 'monotonic', isAmbiguous: false };

export function isNever(time: Time): boolean {
  return time.s === NEVER_S;
}

/** The state for a trace on the `mono` clock, whose reader can read the other clocks itself. */
export function knownTimerClock(ts: Time, wall: Time, boot: Time | undefined): SavedTimerClock {
  return {
    monotonic: newFilter({ ts, now: ts }),
    doubt: 0,
    wall: { ts, now: wall },
    ...(boot && { boot: { ts, now: boot } }),
    isConfirmed: true,
    isTraceClock: true,
  };
}

/**
 * Converts between the clocks that highres timers are set on and the trace clock. Each is assumed
 * to run at the rate of the trace clock, so that one reading gives its offset.
 *
 * Records do not say which clock a timer is on, but there are only two pairs, which are told apart
 * by the size of their values. Boot time is ahead of the monotonic clock by all the suspends so
 * far, and TAI is ahead of the wall clock by the leap seconds.
 */
export class TimerClock {
  /** Counts the times that an offset was first seen or jumped, which can move pending timers. */
  changes = 0;
  /** Counts the times that the monotonic offset was given up for another. */
  restarts = 0;
  readonly #state: SavedTimerClock;

  constructor(saved: SavedTimerClock = { monotonic: null, doubt: 0, wall: null }) {
    this.#state = saved;
  }

  save(): SavedTimerClock {
    return this.#state;
  }

  /** Whether the monotonic clock has been read. Until then its offset is taken as zero. */
  get hasMonotonicReading(): boolean {
    return this.#state.monotonic !== null;
  }

  /** How far `now` lags behind the monotonic clock at `ts`, or 0 if no suspend could cause a lag. */
  lagNs(ts: Time, now: Time): number {
    const { monotonic, isTraceClock } = this.#state;
    if (isTraceClock || isDate(now)) return 0;
    return monotonic ? extraDelayNs(monotonic.chosen, { ts, now }) : nsBetween(now, ts);
  }

  /** The monotonic clock stood still for `ns` of the trace clock before `ts`, and the others ran. */
  skipSuspend(ts: Time, ns: number): void {
    const state = this.#state;
    const before = addNs(ts, -ns);
    const filter = (state.monotonic ??= newFilter({ ts: before, now: before }));
    if (!state.boot) Object.assign(state, { boot: filter.chosen, bootIsInferred: true });
    filter.chosen = { ts: addNs(filter.chosen.ts, ns), now: filter.chosen.now };
    filter.next = { ts: addNs(filter.next.ts, ns), now: filter.next.now };
  }

  /**
   * Learns from a highres timer that expired in `record`, when its own clock read `now`, and
   * returns which clock that is. `last` is the one that it last expired on, if that is known.
   */
  observe(record: TraceRecord, now: Time, name?: string, last?: ClockId): ClockId | undefined {
    const reading = { ts: record.ts, now };
    if (isDate(now)) return this.#observeDate(reading, last);
    const state = this.#state;
    const { monotonic, boot } = state;
    const lagNs = monotonic ? extraDelayNs(monotonic.chosen, reading) : nsBetween(now, record.ts);
    if (monotonic && Math.abs(lagNs) < OUTLIER_NS) {
      state.doubt = 0;
      if (!state.isConfirmed && isAlwaysMonotonic(name)) state.isConfirmed = true;
      addReading(monotonic, reading, extraDelayNs);
      return 'monotonic';
    }
    const isSure = isAlwaysMonotonic(name);
    let isAhead = lagNs < -OTHER_CLOCK_NS && (monotonic || record.origin.clockStartsAtBoot);
    if (!monotonic && boot && !state.bootIsInferred && last !== 'boot') {
      // Of two clocks that are both ahead of the trace clock, the one behind is the monotonic one.
      const behindBootNs = extraDelayNs(boot, reading);
      if (behindBootNs > OTHER_CLOCK_NS) isAhead = false;
      if (behindBootNs < -OTHER_CLOCK_NS && !isSure) {
        state.monotonic = newFilter(boot);
        delete state.boot;
      }
    }
    if (!isSure && (isAhead || (boot && agrees(boot, reading)))) return this.#observeBoot(reading);
    if (state.isTraceClock) return undefined;

    if (monotonic && !state.isConfirmed && lagNs > OTHER_CLOCK_NS) {
      // No clock is behind the monotonic one, so the readings so far were of boot time.
      Object.assign(state, { boot: monotonic.chosen, bootIsInferred: false });
    } else if (monotonic) {
      state.doubt += isSure ? SURE_OUTLIER_WEIGHT : 1;
      if (state.doubt < MAX_OUTLIER_WEIGHT) return undefined;
      delete state.boot;
      this.restarts += 1;
    }
    Object.assign(state, { monotonic: newFilter(reading), doubt: 0, isConfirmed: isSure });
    this.changes += 1;
    return 'monotonic';
  }

  /**
   * The clock of a timer that was armed at `ts` for `due`. Undefined if it seems to be one that has
   * not been read yet. `last` is the clock that the timer last expired on, if that is known.
   */
  choose(ts: Time, due: Time, name?: string, last?: ClockId): ClockChoice | undefined {
    const { boot, wall, tai, isConfirmed } = this.#state;
    if (isDate(due)) {
      // LTTng's trace clock is the wall clock, though it may be printed in any time zone.
      const timeoutNs = wall ? timeoutOn(wall, ts, due) : nsBetween(ts, due);
      if (!wall && Math.abs(timeoutNs) >= SAME_ZONE_NS / 2) return undefined;
      // The readings so far may have been of TAI.
      if (!tai && timeoutNs < -OTHER_CLOCK_NS && timeoutNs > -TAI_LEAD_NS) return undefined;
      if (!tai) return { clock: 'wall', isAmbiguous: false };
      return choiceOf('wall', timeoutNs, 'tai', timeoutOn(tai, ts, due), last);
    }
    if (isNeverMonotonic(name)) return { clock: 'boot', isAmbiguous: false };
    if (isConfirmed && !boot) return MONOTONIC;
    const timeoutNs = nsBetween(this.toMonotonic(ts), due);
    if (!isConfirmed && timeoutNs < -OTHER_CLOCK_NS) return undefined;
    if (!boot) return MONOTONIC;
    const bootNs = timeoutOn(boot, ts, due);
    if (timeoutNs - bootNs < OUTLIER_NS || isAlwaysMonotonic(name)) return MONOTONIC;
    return choiceOf('monotonic', timeoutNs, 'boot', bootNs, last);
  }

  /**
   * A time on `clock` as one on the trace clock, or undefined while the offset is unknown. A trace
   * clock that starts at boot stands in for the monotonic clock until the first reading, unless
   * that would put the time long before its record.
   */
  toTraceClock(time: Time, record: TraceRecord, clock: ClockId = 'monotonic'): Time | undefined {
    const other = clock === 'monotonic' ? undefined : this.#state[clock];
    if (other) return addNs(other.ts, nsBetween(other.now, time) - this.#loggingDelayNs());
    if (clock === 'wall') return time;
    if (!this.hasMonotonicReading) {
      const isNear = record.origin.clockStartsAtBoot && nsBetween(time, record.ts) < OTHER_CLOCK_NS;
      return isNear ? time : undefined;
    }
    const reading = this.#offsetReading();
    return reading ? addNs(reading.ts, nsBetween(reading.now, time)) : time;
  }

  toMonotonic(ts: Time): Time {
    const reading = this.#offsetReading();
    return reading ? addNs(reading.now, nsBetween(reading.ts, ts)) : ts;
  }

  /** Boot time jumps ahead only in a suspend that the trace clock leaves out. So do the dates. */
  #observeBoot(reading: ClockReading): ClockId {
    const state = this.#state;
    const { boot, bootIsInferred } = state;
    const jumpNs = boot && !bootIsInferred ? -extraDelayNs(boot, reading) : 0;
    if (jumpNs >= MIN_SUSPEND_NS) this.#moveDates(jumpNs);
    if (!boot || !agrees(boot, reading)) this.changes += 1;
    state.boot = reading;
    state.bootIsInferred = false;
    return 'boot';
  }

  #observeDate(reading: ClockReading, last: ClockId | undefined): ClockId {
    const state = this.#state;
    const { wall, tai } = state;
    let clock: 'wall' | 'tai' = tai && agrees(tai, reading) ? 'tai' : 'wall';
    if (!wall) {
      this.changes += 1;
    } else if (clock === 'wall' && !agrees(wall, reading)) {
      this.changes += 1;
      const leadNs = -extraDelayNs(wall, reading);
      if (!tai && Math.abs(Math.abs(leadNs) - TAI_LEAD_NS) < OUTLIER_NS) {
        if (leadNs > 0) clock = 'tai';
        else state.tai = wall;
      } else {
        if (tai && last === 'tai') clock = 'tai';
        this.#jumpDates(-extraDelayNs(state[clock] ?? wall, reading), reading.ts);
      }
    }
    state[clock] = reading;
    return clock;
  }

  /** The clock was set, or else the host was suspended, which is more common and moves boot time. */
  #jumpDates(jumpNs: number, ts: Time): void {
    const state = this.#state;
    this.#moveDates(jumpNs);
    if (jumpNs < OTHER_CLOCK_NS || jumpNs > MIN_WALL_CLOCK_S * NS_PER_S) return;
    state.boot = ahead(state.boot ?? { ts, now: this.toMonotonic(ts) }, jumpNs);
    state.bootIsInferred = true;
  }

  #moveDates(ns: number): void {
    const state = this.#state;
    if (state.wall) state.wall = ahead(state.wall, ns);
    if (state.tai) state.tai = ahead(state.tai, ns);
  }

  /** The reading that gives the monotonic clock's offset, or undefined if the offset is zero. */
  #offsetReading(): ClockReading | undefined {
    const { monotonic, isTraceClock } = this.#state;
    if (!monotonic || isTraceClock) return undefined;
    const { chosen } = monotonic;
    return Math.abs(nsBetween(chosen.now, chosen.ts)) >= SAME_CLOCK_NS ? chosen : undefined;
  }

  /** How long a reading takes to be logged. It shows only where the monotonic offset is zero. */
  #loggingDelayNs(): number {
    const chosen = this.#state.monotonic?.chosen;
    const delayNs = chosen ? nsBetween(chosen.now, chosen.ts) : 0;
    return delayNs > 0 && delayNs < SAME_CLOCK_NS ? delayNs : 0;
  }
}

function choiceOf(
  usual: ClockId,
  usualNs: number,
  rarer: ClockId,
  rarerNs: number,
  last: ClockId | undefined,
): ClockChoice {
  const known = last === usual ? 'usual' : last === rarer ? 'rarer' : undefined;
  const { isRarer, isAmbiguous } = chooseClock(usualNs, rarerNs, known);
  return { clock: isRarer ? rarer : usual, isAmbiguous };
}

function isDate(time: Time): boolean {
  return time.s > MIN_WALL_CLOCK_S;
}

/** How long after `ts` the clock of `reading` reaches `due`. */
function timeoutOn(reading: ClockReading, ts: Time, due: Time): number {
  return -extraDelayNs(reading, { ts, now: due });
}

function ahead({ ts, now }: ClockReading, ns: number): ClockReading {
  return { ts, now: addNs(now, ns) };
}

function agrees(base: ClockReading, reading: ClockReading): boolean {
  return Math.abs(extraDelayNs(base, reading)) < OUTLIER_NS;
}

function extraDelayNs(base: ClockReading, reading: ClockReading): number {
  return nsBetween(base.ts, reading.ts) - nsBetween(base.now, reading.now);
}
