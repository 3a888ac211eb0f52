import { addNs, NS_PER_MS, nsBetween, type Time } from '../../model/time.ts';
import type { TraceRecord } from '../record.ts';
import { addReading, newFilter, type ClockReading, type MinDelayFilter } from './readings.ts';

export interface SavedTimerClock {
  monotonic: MinDelayFilter<ClockReading> | null;
  /** The stored name of `outlierWeight`. */
  doubt: number;
  wall: ClockReading | null;
}

/** An offset below this is only the time that it took to log the reading, and is taken as none. */
const SAME_CLOCK_NS = 50_000;
/** A reading this far from the known offset is an outlier: of another clock, such as boot time. */
const OUTLIER_NS = 100 * NS_PER_MS;
/** Outliers in a row that weigh this much mean that the offset itself has changed. Most weigh 1. */
const MAX_OUTLIER_WEIGHT = 8;
/** The tick is known to run on the monotonic clock, so two outliers of its timer are enough. */
const TICK_OUTLIER_WEIGHT = MAX_OUTLIER_WEIGHT / 2;
/** The year 1998 on the wall clock, and far more than any uptime. */
const MIN_WALL_CLOCK_S = 9e8;
const TEN_YEARS_S = 3e8;
/** The whole seconds of 2^63-1 ns, which is the kernel's "never". */
const NEVER_S = 9_223_372_036;

export function isNever(time: Time): boolean {
  return time.s === NEVER_S;
}

/** The state of a `TimerClock` that has seen no timer expire, and knows the wall clock or not. */
export function initialTimerClock(wall: ClockReading | null = null): SavedTimerClock {
  return { monotonic: null, doubt: 0, wall };
}

/**
 * Converts between the clocks that highres timers are set on and the trace clock.
 *
 * Records do not say which clock a timer is on. The wall clock is told by the size of its values,
 * and every other time is taken to be on the monotonic clock. Each of the two is assumed to run at
 * the rate of the trace clock, so that one reading gives the offset.
 */
export class TimerClock {
  /** Null until a timer on that clock has expired. */
  #monotonic: MinDelayFilter<ClockReading> | null;
  /** The latest reading of the wall clock, if there has been one. */
  #wall: ClockReading | null;
  /** The total weight of the outliers since the last reading that agreed with `#monotonic`. */
  #outlierWeight: number;

  constructor(saved = initialTimerClock()) {
    this.#monotonic = saved.monotonic;
    this.#outlierWeight = saved.doubt;
    this.#wall = saved.wall;
  }

  save(): SavedTimerClock {
    return { monotonic: this.#monotonic, doubt: this.#outlierWeight, wall: this.#wall };
  }

  /** Whether the monotonic clock has been read. Until then its offset is taken as zero. */
  get hasMonotonicReading(): boolean {
    return this.#monotonic !== null;
  }

  /**
   * Learns from a highres timer that expired at `ts`, when its own clock read `now`. Outliers are
   * left out, until enough of them in a row show that the offset has changed. The filter then
   * starts again from the last of them.
   */
  observe(ts: Time, now: Time, isTick: boolean): void {
    const monotonic = this.#monotonic;
    const reading = { ts, now };
    if (this.#isWallTime(now, ts)) {
      this.#wall = reading;
    } else if (monotonic && Math.abs(extraDelayNs(monotonic.chosen, reading)) < OUTLIER_NS) {
      this.#outlierWeight = 0;
      addReading(monotonic, reading, extraDelayNs);
    } else {
      this.#outlierWeight += isTick ? TICK_OUTLIER_WEIGHT : 1;
      if (monotonic && this.#outlierWeight < MAX_OUTLIER_WEIGHT) return;
      this.#outlierWeight = 0;
      this.#monotonic = newFilter(reading);
    }
  }

  /**
   * An expiry in `record` as a time on the trace clock, or undefined while the offset of its clock
   * is unknown. A trace clock that starts at boot is near enough to the monotonic clock to stand
   * in for it until the first reading.
   */
  toTraceClock(expires: Time, record: TraceRecord): Time | undefined {
    if (this.#isWallTime(expires, record.ts)) {
      const wall = this.#wall;
      return wall ? addNs(wall.ts, nsBetween(wall.now, expires)) : undefined;
    }
    if (!this.hasMonotonicReading && !record.origin.clockStartsAtBoot) return undefined;
    const reading = this.#offsetReading();
    return reading ? addNs(reading.ts, nsBetween(reading.now, expires)) : expires;
  }

  toMonotonic(ts: Time): Time {
    const reading = this.#offsetReading();
    return reading ? addNs(reading.now, nsBetween(reading.ts, ts)) : ts;
  }

  /** The reading that gives the monotonic clock's offset, or undefined if the offset is zero. */
  #offsetReading(): ClockReading | undefined {
    const chosen = this.#monotonic?.chosen;
    return chosen && Math.abs(nsBetween(chosen.now, chosen.ts)) >= SAME_CLOCK_NS
      ? chosen
      : undefined;
  }

  /** Whether `time`, logged at `ts`, is a date and is also far ahead of the monotonic clock. */
  #isWallTime(time: Time, ts: Time): boolean {
    return time.s > MIN_WALL_CLOCK_S && time.s - this.toMonotonic(ts).s > TEN_YEARS_S;
  }
}

function extraDelayNs(base: ClockReading, reading: ClockReading): number {
  return nsBetween(base.ts, reading.ts) - nsBetween(base.now, reading.now);
}
