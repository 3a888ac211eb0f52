/**
 * Finds the timers that are armed again after they fire. A sleeping task's timer lives on its stack
 * and may have a new id each time. So a timer's successor is recognised by its CPU, kind, name and
 * period, and not by its id.
 */
import { expDecay } from '../statistics.ts';
import { NS_PER_MS, type Time, nsBetween } from '../time.ts';
import { type ByCpu, setFor } from './by-cpu.ts';
import { MAX_AWAITING_SUCCESSOR, PERIODIC_FOR_NS, PERIOD_TOLERANCE } from './constants.ts';
import { type TimerStats, statsKeyOf } from './timer-stats.ts';
import { type OwnedTimer, type Timer, isLearned, postponed } from './timer.ts';

export class Rearming {
  readonly #stats: TimerStats;
  /** By CPU: the timers that have fired and may yet get a successor, oldest first. */
  readonly #fired: ByCpu<Timer[]> = [];

  constructor(stats: TimerStats, saved: readonly OwnedTimer[] = []) {
    this.#stats = stats;
    for (const { cpu, timer } of saved) this.#firedOn(cpu).push(timer);
  }

  save(): OwnedTimer[] {
    return this.#fired.flatMap((fired = [], cpu) => fired.map((timer) => ({ cpu, timer })));
  }

  forEachFired(visit: (timer: Timer) => void): void {
    for (const fired of this.#fired) fired?.forEach(visit);
  }

  noteFired({ cpu, timer }: OwnedTimer): void {
    const fired = this.#firedOn(cpu);
    if (fired.push(timer) > MAX_AWAITING_SUCCESSOR) this.#resolve(fired, 0, false);
  }

  forget(cpu: number): void {
    if (this.#fired[cpu]) this.#fired[cpu] = undefined;
  }

  postpone(ns: number): void {
    this.#fired.forEach((fired, cpu) => {
      this.#fired[cpu] = fired?.map((timer) => postponed(timer, ns));
    });
  }

  /** Gives a timer that has just been armed on `cpu` the period and streak that follow from its predecessor. */
  follow(timer: Timer, cpu: number): void {
    const fired = this.#fired[cpu];
    if (fired === undefined) return;
    this.#dropOverdue(fired, timer.armedAt);
    const index = isLearned(timer) ? predecessorIn(fired, timer) : -1;
    if (index < 0) return;

    const old = fired[index]!;
    const repeated = keepsPeriod(old, timer.expires);
    this.#resolve(fired, index, repeated);
    timer.periodNs = Math.max(0, nsBetween(old.expires, timer.expires));
    if (!repeated) return;
    timer.streak = old.streak + 1;
    const chance = this.#stats.chanceToRepeat(statsKeyOf(old), timer.streak);
    timer.isPeriodic = isLikelyToGoOn(chance, timer.periodNs);
  }

  /** A timer that has had no successor for two of its periods did not repeat. */
  #dropOverdue(fired: Timer[], now: Time): void {
    for (let index = fired.length - 1; index >= 0; index--) {
      const { expires, periodNs } = fired[index]!;
      if (nsBetween(expires, now) > 2 * periodNs + NS_PER_MS) this.#resolve(fired, index, false);
    }
  }

  /** Takes a timer off the list, and learns whether it repeated its period. */
  #resolve(fired: Timer[], index: number, repeated: boolean): void {
    const old = fired[index]!;
    // `splice` would make a list of the one that it removes.
    for (let i = index + 1; i < fired.length; i++) fired[i - 1] = fired[i]!;
    fired.pop();
    this.#stats.learnRepeat(statsKeyOf(old), old.streak, repeated);
  }

  #firedOn(cpu: number): Timer[] {
    return this.#fired[cpu] ?? setFor(this.#fired, cpu, []);
  }
}

/** The index of the latest timer of its kind and name whose period it keeps, or else of the latest, or -1. */
function predecessorIn(fired: readonly Timer[], { kind, name, expires }: Timer): number {
  let latest = -1;
  for (let index = fired.length - 1; index >= 0; index--) {
    const old = fired[index]!;
    if (old.kind !== kind || old.name !== name) continue;
    if (keepsPeriod(old, expires)) return index;
    if (latest < 0) latest = index;
  }
  return latest;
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
