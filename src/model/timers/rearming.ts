/**
 * Finds the timers that are armed again after they fire. A sleeping task's timer lives on its stack
 * and may have a new id each time. So a timer's successor is recognised by its CPU, kind, name and
 * period, and not by its id.
 */
import type { TimerEvent } from '../events.ts';
import { expDecay } from '../statistics.ts';
import { NS_PER_MS, type Time, nsBetween } from '../time.ts';
import { MAX_AWAITING_SUCCESSOR, PERIODIC_FOR_NS, PERIOD_TOLERANCE } from './constants.ts';
import { type OwnedTimer, type Timer, newTimer, postponed } from './pending.ts';
import { type TimerStats, statsKeyOf } from './timer-stats.ts';

/** A new timer is filled in, since spreading it into a copy takes longer than finding its predecessor. */
type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

export class Rearming {
  readonly #stats: TimerStats;
  /** By CPU: the timers that have fired and may yet get a successor, oldest first. */
  readonly #fired = new Map<number, Timer[]>();

  constructor(stats: TimerStats, saved: readonly OwnedTimer[] = []) {
    this.#stats = stats;
    for (const { cpu, timer } of saved) this.#firedOn(cpu).push(timer);
  }

  save(): OwnedTimer[] {
    const byCpu = [...this.#fired].sort(([a], [b]) => a - b);
    return byCpu.flatMap(([cpu, timers]) => timers.map((timer) => ({ cpu, timer })));
  }

  forEachFired(visit: (timer: Timer) => void): void {
    for (const fired of this.#fired.values()) for (const timer of fired) visit(timer);
  }

  noteFired({ cpu, timer }: OwnedTimer): void {
    const fired = this.#firedOn(cpu);
    if (fired.push(timer) > MAX_AWAITING_SUCCESSOR) this.#resolve(fired, 0, false);
  }

  forget(cpu: number): void {
    this.#fired.delete(cpu);
  }

  postpone(ns: number): void {
    for (const [cpu, fired] of this.#fired) {
      this.#fired.set(
        cpu,
        fired.map((timer) => postponed(timer, ns)),
      );
    }
  }

  /** The timer that `event` arms, with the period and streak that its predecessor gives it. */
  timerOf(event: TimerEvent): Timer {
    const { cpu, kind, ts, expires } = event;
    const timer: Mutable<Timer> = newTimer(event);
    const fired = this.#fired.get(cpu);
    if (!fired?.length) return timer;
    this.#dropOverdue(fired, ts);
    const isAlike = (old: Timer) => old.kind === kind && old.name === timer.name;
    const samePeriod = fired.findLastIndex((old) => isAlike(old) && keepsPeriod(old, expires));
    const index = samePeriod >= 0 ? samePeriod : fired.findLastIndex(isAlike);
    if (index < 0) return timer;

    const old = this.#resolve(fired, index, samePeriod >= 0);
    timer.periodNs = Math.max(0, nsBetween(old.expires, expires));
    if (samePeriod < 0) return timer;
    timer.streak = old.streak + 1;
    const chance = this.#stats.chanceToRepeat(statsKeyOf(timer), timer.streak);
    timer.isPeriodic = isLikelyToGoOn(chance, timer.periodNs);
    return timer;
  }

  /** A timer that has had no successor for two of its periods did not repeat. */
  #dropOverdue(fired: Timer[], now: Time): void {
    for (let index = fired.length - 1; index >= 0; index--) {
      const { expires, periodNs } = fired[index]!;
      if (nsBetween(expires, now) > 2 * periodNs + NS_PER_MS) this.#resolve(fired, index, false);
    }
  }

  /** Takes a timer off the list, and learns whether it repeated its period. */
  #resolve(fired: Timer[], index: number, repeated: boolean): Timer {
    const old = fired.splice(index, 1)[0]!;
    this.#stats.learnRepeat(statsKeyOf(old), old.streak, repeated);
    return old;
  }

  #firedOn(cpu: number): Timer[] {
    let fired = this.#fired.get(cpu);
    if (!fired) this.#fired.set(cpu, (fired = []));
    return fired;
  }
}

function keepsPeriod(old: Timer, expires: Time): boolean {
  return Math.abs(nsBetween(old.expires, expires) - old.periodNs) < PERIOD_TOLERANCE * old.periodNs;
}

/**
 * Assumes that each repeat is independent of the last. Then n of them are more likely than not if
 * chance^n >= 1/2, which is chance >= e^(-ln 2 / n). The period is above 0.
 */
function isLikelyToGoOn(chanceToRepeat: number, periodNs: number): boolean {
  const repeats = Math.max(2, PERIODIC_FOR_NS / periodNs);
  return chanceToRepeat >= expDecay(Math.LN2 / repeats);
}
