/**
 * Finds the timers that re-arm themselves. A task's timer lives on its stack and gets a new id each
 * time, so a successor is told by its CPU, its name and its period.
 */
import type { TimerEvent } from '../events.ts';
import { NS_PER_MS, type Time, nsBetween } from '../time.ts';
import { type Habits, habitName } from './habits.ts';
import { type Owned, type Timer, newTimer } from './pending.ts';

/** The fired timers that a CPU keeps while they may get a successor. */
const MAX_WAITING = 8;
/** Wheel rounding and the work between two sleeps both move a period a little. */
const PERIOD_TOLERANCE = 0.07;
/** A steady timer is more likely than not to last this long, and at least two more rounds. */
const STEADY_FOR_NS = 100 * NS_PER_MS;

export class Rearming {
  readonly #habits: Habits;
  readonly #waiting = new Map<number, Timer[]>();

  constructor(habits: Habits, saved: readonly Owned[] = []) {
    this.#habits = habits;
    for (const { cpu, timer } of saved) this.#waitingOn(cpu).push(timer);
  }

  save(): Owned[] {
    const byCpu = [...this.#waiting].sort(([a], [b]) => a - b);
    return byCpu.flatMap(([cpu, timers]) => timers.map((timer) => ({ cpu, timer })));
  }

  fired({ cpu, timer }: Owned): void {
    const waiting = this.#waitingOn(cpu);
    if (waiting.push(timer) > MAX_WAITING) this.#settle(waiting, 0, false);
  }

  /** The timer that `event` arms, with what its predecessor says about its period. */
  timerOf(event: TimerEvent): Timer {
    const { cpu, kind, ts, expires } = event;
    const timer = newTimer(event);
    const waiting = this.#waiting.get(cpu) ?? [];
    this.#giveUp(waiting, ts);
    const isKin = (old: Timer) => old.kind === kind && old.name === timer.name;
    const inStep = waiting.findLastIndex((old) => isKin(old) && keepsPeriod(old, expires));
    const place = inStep >= 0 ? inStep : waiting.findLastIndex(isKin);
    if (place < 0) return timer;

    const old = this.#settle(waiting, place, inStep >= 0);
    const periodNs = Math.max(0, nsBetween(old.expires, expires));
    if (inStep < 0) return { ...timer, periodNs };
    const streak = old.streak + 1;
    const rounds = Math.max(2, STEADY_FOR_NS / periodNs);
    const steady = this.#habits.repeats(habitName(timer), streak) ** rounds >= 0.5;
    return { ...timer, periodNs, streak, steady };
  }

  #giveUp(waiting: Timer[], now: Time): void {
    for (let place = waiting.length - 1; place >= 0; place--) {
      const { expires, periodNs } = waiting[place]!;
      if (nsBetween(expires, now) > 2 * periodNs + NS_PER_MS) this.#settle(waiting, place, false);
    }
  }

  #settle(waiting: Timer[], place: number, repeated: boolean): Timer {
    const old = waiting.splice(place, 1)[0]!;
    this.#habits.learnRepeat(habitName(old), old.streak, repeated);
    return old;
  }

  #waitingOn(cpu: number): Timer[] {
    let waiting = this.#waiting.get(cpu);
    if (!waiting) this.#waiting.set(cpu, (waiting = []));
    return waiting;
  }
}

function keepsPeriod(old: Timer, expires: Time): boolean {
  return Math.abs(nsBetween(old.expires, expires) - old.periodNs) < PERIOD_TOLERANCE * old.periodNs;
}
