import { addNs, isBefore, newTime, NS_PER_S, nsBetween, type Time } from '../../model/time.ts';
import { tickPeriodNs } from '../../model/timers/tick.ts';
import {
  addReading,
  newFilter,
  ticksBetween,
  type JiffiesReading,
  type MinDelayFilter,
} from './readings.ts';
import { learnTickRate, unknownTickRate, type TickRate } from './tick-rate.ts';
import type { TimerClock } from './timer-clock.ts';

export interface SavedJiffies {
  rate: TickRate;
  /** The stored name of `filter`. */
  freshest: MinDelayFilter<JiffiesReading> | null;
  tick: Time | null;
}

/** How far before its tick a reading can seem to be, given the error in the clock offset. */
const MAX_EARLY_NS = 100_000;
/** A wheel timer usually runs within this time after its tick. */
const USUAL_LATENCY_NS = 200_000;
/** Hours of ticks, yet far less than the error of a value that has lost its last digit. */
const PLAUSIBLE_TICKS = 2 ** 24;
/**
 * A reading from this long before the chosen one belongs to another recording, if it also seems
 * this stale. Otherwise it is from another CPU's file of the same recording.
 */
const NEW_RECORDING_NS = NS_PER_S;

/**
 * Converts jiffies, in which wheel timers are set, to the trace clock. That takes three things: the
 * tick rate, a reading of the counter, and how far into its tick that reading was made.
 */
export class Jiffies {
  readonly #clock: TimerClock;
  readonly #hzSetting: number | null;
  readonly #rate: TickRate;
  /** Null until there has been a reading at a known rate, since delays are measured by the rate. */
  #filter: MinDelayFilter<JiffiesReading> | null;
  /** The time of some tick on the monotonic clock, which gives the phase of them all. */
  #tick: Time | null;

  constructor(saved: SavedJiffies | undefined, clock: TimerClock, hzSetting: number | null) {
    this.#clock = clock;
    this.#hzSetting = hzSetting;
    this.#rate = saved?.rate ?? unknownTickRate();
    this.#filter = saved?.freshest ?? null;
    this.#tick = saved?.tick ?? null;
  }

  save(): SavedJiffies {
    return { rate: this.#rate, freshest: this.#filter, tick: this.#tick };
  }

  /** The tick rate that the trace shows. */
  get learnedHz(): number | null {
    return this.#rate.hz;
  }

  /** The tick rate in use. The host's setting overrides the trace. */
  get hz(): number | null {
    return this.#hzSetting ?? this.learnedHz;
  }

  /** Learns from the counter's value at `ts`. */
  observe(ts: Time, jiffies: number): void {
    const reading = { ts, jiffies };
    learnTickRate(this.#rate, reading);
    if (this.hz === null) return;
    this.#filter ??= newFilter(this.#rate.from ?? reading);
    const { chosen } = this.#filter;
    const isNewRecording =
      nsBetween(ts, chosen.ts) > NEW_RECORDING_NS &&
      this.#extraDelayNs(chosen, reading) > NEW_RECORDING_NS;
    if (isNewRecording) this.#filter = newFilter(reading);
    addReading(this.#filter, reading, this.#extraDelayNs);
  }

  /**
   * The counter stood still for `ns` of the trace clock, so the readings from before `end`, or all,
   * are moved by that much. Returns the time from which conversions were right anyway, if any.
   */
  skipSuspend(ns: number, end?: Time): Time | undefined {
    const isOld = ({ ts }: JiffiesReading) => !end || isBefore(ts, end);
    const moved = (reading: JiffiesReading) =>
      isOld(reading) ? { ts: addNs(reading.ts, ns), jiffies: reading.jiffies } : reading;
    this.#rate.from &&= moved(this.#rate.from);
    const filter = this.#filter;
    if (!filter) return undefined;
    const rightFrom = isOld(filter.chosen) ? undefined : filter.windowStart;
    filter.chosen = moved(filter.chosen);
    filter.next = moved(filter.next);
    return rightFrom;
  }

  /** Learns the phase of the ticks from the time of one of them. */
  observeTick(monotonic: Time): void {
    this.#tick = monotonic;
  }

  /** Whether a value of the counter is near those seen so far. With none seen, any value is. */
  isPlausible(jiffies: number): boolean {
    const { from } = this.#rate;
    return !from || Math.abs(ticksBetween(from.jiffies, jiffies)) < PLAUSIBLE_TICKS;
  }

  /**
   * When the counter reaches `jiffies`, or undefined while the tick rate is unknown. It assumes
   * that `jiffies` is within 2^31 ticks of the chosen reading.
   */
  toTraceClock(jiffies: number): Time | undefined {
    const chosen = this.#filter?.chosen;
    if (!chosen || this.hz === null) return undefined;
    const aheadNs = ticksBetween(chosen.jiffies, jiffies) * this.#tickNs();
    return addNs(chosen.ts, aheadNs - this.#nsIntoTick(chosen.ts));
  }

  /**
   * How long after the start of its tick `ts` is. It is negative for a time within `MAX_EARLY_NS`
   * before a tick, which counts as part of that tick.
   *
   * The phase is certain once both a tick and the monotonic clock's offset have been seen. With no
   * tick seen, one is assumed on the whole second, as in most kernels. An uncertain phase is used
   * only if it puts `ts` just after a tick, where wheel timers run. Otherwise the result is 0.
   */
  #nsIntoTick(ts: Time): number {
    const now = this.#clock.toMonotonic(ts);
    const isCertain = this.#tick !== null && this.#clock.hasMonotonicReading;
    const sinceNs = nsBetween(this.#tick ?? newTime(now.s, 0), now);
    const tickNs = this.#tickNs();
    const intoNs = sinceNs - Math.floor((sinceNs + MAX_EARLY_NS) / tickNs) * tickNs;
    return isCertain || intoNs < USUAL_LATENCY_NS ? intoNs : 0;
  }

  #tickNs(): number {
    return tickPeriodNs(this.hz ?? 1);
  }

  readonly #extraDelayNs = (base: JiffiesReading, reading: JiffiesReading): number =>
    nsBetween(base.ts, reading.ts) - ticksBetween(base.jiffies, reading.jiffies) * this.#tickNs();
}
