import { addNs, newTime, NS_PER_S, nsBetween, type Time } from '../../model/time.ts';
import { tickPeriodNs } from '../../model/timers/tick.ts';
import { offer, startFrom, type Freshest } from './readings.ts';
import {
  learnTickRate,
  ticksBetween,
  unknownTickRate,
  type JiffiesReading,
  type TickRate,
} from './tick-rate.ts';
import type { TimerClock } from './timer-clock.ts';

export interface SavedJiffies {
  rate: TickRate;
  freshest: Freshest<JiffiesReading> | null;
  /** A moment, on the monotonic clock, that is known to be a tick. */
  tick: Time | null;
}

/** How far before its tick a reading can seem to be, given the error in the clock offset. */
const EARLY_NS = 100_000;
/** How long after its tick a wheel timer usually runs. */
const PROMPT_NS = 200_000;
/** Hours of ticks, yet far fewer than a lost digit makes. */
const PLAUSIBLE_TICKS = 2 ** 24;

/** Turns jiffies, in which wheel timers are set, into the trace's time. */
export class Jiffies {
  readonly #state: SavedJiffies;
  readonly #clock: TimerClock;
  readonly #hzSetting: number | null;

  constructor(saved: SavedJiffies | undefined, clock: TimerClock, hzSetting: number | null) {
    this.#state = saved ?? { rate: unknownTickRate(), freshest: null, tick: null };
    this.#clock = clock;
    this.#hzSetting = hzSetting;
  }

  save(): SavedJiffies {
    return this.#state;
  }

  get learnedHz(): number | null {
    return this.#state.rate.hz;
  }

  get hz(): number | null {
    return this.#hzSetting ?? this.learnedHz;
  }

  /** Learns from the counter's value at `ts`. */
  observe(ts: Time, jiffies: number): void {
    const state = this.#state;
    const reading = { ts, jiffies };
    learnTickRate(state.rate, reading);
    if (this.hz === null) return;
    state.freshest ??= startFrom(state.rate.from ?? reading);
    const isNewRecording = nsBetween(ts, state.freshest.chosen.ts) > NS_PER_S;
    if (isNewRecording) state.freshest = startFrom(reading);
    offer(state.freshest, reading, this.#lagNs);
  }

  /** Learns the phase of the ticks from one of them. */
  observeTick(monotonic: Time): void {
    this.#state.tick = monotonic;
  }

  isPlausible(jiffies: number): boolean {
    const { from } = this.#state.rate;
    return !from || Math.abs(ticksBetween(from.jiffies, jiffies)) < PLAUSIBLE_TICKS;
  }

  /** When the counter reaches `jiffies`, or undefined while the tick rate is unknown. */
  timeOf(jiffies: number): Time | undefined {
    const chosen = this.#state.freshest?.chosen;
    if (!chosen || this.hz === null) return undefined;
    const aheadNs = ticksBetween(chosen.jiffies, jiffies) * this.#tickNs();
    return addNs(chosen.ts, aheadNs - this.#nsIntoTick(chosen.ts));
  }

  /** How long before `ts` the last tick was, or 0 if that cannot be told. */
  #nsIntoTick(ts: Time): number {
    const now = this.#clock.toMonotonic(ts);
    // Most kernels tick on the whole second. That guess is taken only if the reading agrees with it.
    const isCertain = this.#state.tick !== null && this.#clock.isKnown;
    const sinceNs = nsBetween(this.#state.tick ?? newTime(now.s, 0), now);
    const tickNs = this.#tickNs();
    const intoNs = sinceNs - Math.floor((sinceNs + EARLY_NS) / tickNs) * tickNs;
    return isCertain || intoNs < PROMPT_NS ? intoNs : 0;
  }

  #tickNs(): number {
    return tickPeriodNs(this.hz ?? 1);
  }

  readonly #lagNs = (base: JiffiesReading, reading: JiffiesReading): number =>
    nsBetween(base.ts, reading.ts) - ticksBetween(base.jiffies, reading.jiffies) * this.#tickNs();
}
