import { addNs, NS_PER_MS, nsBetween, type Time } from '../../model/time.ts';
import { offer, startFrom, type Freshest } from './readings.ts';
import type { TraceRecord } from '../record.ts';

/** At the trace's `ts`, a timer's clock read `now`. */
interface ClockReading {
  readonly ts: Time;
  readonly now: Time;
}

export interface SavedTimerClock {
  monotonic: Freshest<ClockReading> | null;
  /** The weight of the readings in a row that were far from `monotonic`. */
  doubt: number;
  wall: ClockReading | null;
}

/** An offset this small is only the time it took to log the reading. */
const SAME_CLOCK_NS = 50_000;
/** A reading further off than this is of another clock, such as boot time, unless it persists. */
const FAR_NS = 100 * NS_PER_MS;
const DOUBT_LIMIT = 8;
/** The tick is known to run on the monotonic clock, so two of its readings settle the matter. */
const TICK_DOUBT = DOUBT_LIMIT / 2;
/** The year 1998, and far more than any uptime. */
const WALL_CLOCK_S = 9e8;
const TEN_YEARS_S = 3e8;
/** 2^63-1 ns, the kernel's "never". */
const NEVER_S = 9_223_372_036;

export function isNever(time: Time): boolean {
  return time.s === NEVER_S;
}

function lagNs(base: ClockReading, reading: ClockReading): number {
  return nsBetween(base.ts, reading.ts) - nsBetween(base.now, reading.now);
}

/** Translates from the clocks that timers run on to the trace's, which is often not the same. */
export class TimerClock {
  readonly #state: SavedTimerClock;

  constructor(saved: SavedTimerClock = { monotonic: null, doubt: 0, wall: null }) {
    this.#state = saved;
  }

  save(): SavedTimerClock {
    return this.#state;
  }

  get isKnown(): boolean {
    return this.#state.monotonic !== null;
  }

  /** Learns from a highres timer that expired at `ts`, when its own clock read `now`. */
  observe(ts: Time, now: Time, isTick: boolean): void {
    const state = this.#state;
    const reading = { ts, now };
    if (this.#isWallTime(now, ts)) {
      state.wall = reading;
    } else if (state.monotonic && Math.abs(lagNs(state.monotonic.chosen, reading)) < FAR_NS) {
      state.doubt = 0;
      offer(state.monotonic, reading, lagNs);
    } else {
      state.doubt += isTick ? TICK_DOUBT : 1;
      if (state.monotonic && state.doubt < DOUBT_LIMIT) return;
      state.doubt = 0;
      state.monotonic = startFrom(reading);
    }
  }

  /** The trace's time for an expiry in `record`, or undefined while its clock's offset is unknown. */
  place(expires: Time, record: TraceRecord): Time | undefined {
    if (this.#isWallTime(expires, record.ts)) {
      const { wall } = this.#state;
      return wall ? addNs(wall.ts, nsBetween(wall.now, expires)) : undefined;
    }
    // Other tools' clocks start at boot too, and are near enough until the first reading.
    return this.isKnown || record.tool !== 'babeltrace' ? this.toTrace(expires) : undefined;
  }

  toTrace(monotonic: Time): Time {
    const offset = this.#offset();
    return offset ? addNs(offset.ts, nsBetween(offset.now, monotonic)) : monotonic;
  }

  toMonotonic(ts: Time): Time {
    const offset = this.#offset();
    return offset ? addNs(offset.now, nsBetween(offset.ts, ts)) : ts;
  }

  /** Reads a field that holds a timer clock's time, unless the end of the text has cut it short. */
  field(record: TraceRecord, key: string): Time | undefined {
    const time = record.fields.time(key);
    if (time === undefined || isNever(time) || !record.fields.mayBeTruncated(key)) return time;
    const nowS = this.toMonotonic(record.ts).s;
    return time.s < nowS / 2 || time.s > nowS * 2 + 1 ? undefined : time;
  }

  #offset(): ClockReading | undefined {
    const chosen = this.#state.monotonic?.chosen;
    return chosen && Math.abs(nsBetween(chosen.now, chosen.ts)) >= SAME_CLOCK_NS
      ? chosen
      : undefined;
  }

  #isWallTime(time: Time, ts: Time): boolean {
    return time.s > WALL_CLOCK_S && time.s - this.toMonotonic(ts).s > TEN_YEARS_S;
  }
}
