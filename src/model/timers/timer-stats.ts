/**
 * What is learned about timers, by name. With nothing learned, a timer is expected to fire once,
 * and nothing is expected to follow from it.
 */
import { plainCopy } from '../plain-copy.ts';
import { type DecayingRatio, chanceOf, newRatio, observe } from '../statistics.ts';
import { NS_PER_MS } from '../time.ts';
import { MAX_TIMER_NAMES, REMAINING_CLASSES, REPEAT_PRIORS } from './constants.ts';
import type { Timer } from './pending.ts';

/**
 * What may follow from an expiry:
 * - `wakesOwner`: a global timer wakes the CPU that armed it, even when another CPU pulls it;
 * - `runsTask`: the woken CPU runs a task, and so restarts its tick;
 * - `keepsTick`: it then goes back to sleep with the tick still running.
 */
type FollowsExpiry = 'wakesOwner' | 'runsTask' | 'keepsTick';

interface NameStats extends Record<FollowsExpiry, DecayingRatio> {
  /** By the class of the time remaining: of the timers that came that close, those that fired. */
  fires: DecayingRatio[];
  /** By the class of the streak: of the timers that fired, those armed again with the same period. */
  repeats: DecayingRatio[];
}

export type SavedTimerStats = [key: string, stats: NameStats][];

/** The key of a timer that was armed before the reports began, of which nothing is known. */
export const UNSEEN_TIMER_KEY = '';

/** The key under which a timer is learned: its name, or its kind if it has none. */
export function statsKeyOf(timer: Timer | null): string {
  return timer ? (timer.name ?? timer.kind) : UNSEEN_TIMER_KEY;
}

export class TimerStats {
  /** The least recently used first. */
  readonly #byKey: Map<string, NameStats>;
  /** The last of them. One timer is often learned several times in a row. */
  #latest: { key: string; stats: NameStats } | null = null;

  constructor(saved: SavedTimerStats = []) {
    this.#byKey = new Map(plainCopy(saved));
  }

  get size(): number {
    return this.#byKey.size;
  }

  save(): SavedTimerStats {
    return structuredClone([...this.#byKey]);
  }

  /**
   * A timer was armed with `atStartNs` to go, and ended with `atEndNs` to go. A timeout that is
   * nearly always cancelled at once still fires if it gets close to its expiry. So the outcome is
   * counted in every class of remaining time that the timer passed through.
   */
  learnEnd(key: string, atStartNs: number, atEndNs: number, fired: boolean): void {
    const { fires } = this.#use(key);
    const last = remainingClass(atStartNs);
    for (let i = remainingClass(atEndNs); i <= last; i++) observe(fires[i]!, fired);
  }

  learnRepeat(key: string, streak: number, repeated: boolean): void {
    observe(this.#use(key).repeats[streakClass(streak)]!, repeated);
  }

  learn(key: string, what: FollowsExpiry, happened: boolean): void {
    observe(this.#use(key)[what], happened);
  }

  /** The chance that a timer with this long to go fires, and is not cancelled first. */
  chanceToFire(key: string, remainingNs: number): number {
    return chanceOf(this.#byKey.get(key)?.fires[remainingClass(remainingNs)], 1);
  }

  chanceToRepeat(key: string, streak: number): number {
    const i = streakClass(streak);
    return chanceOf(this.#byKey.get(key)?.repeats[i], REPEAT_PRIORS[i]!);
  }

  chance(key: string, what: FollowsExpiry): number {
    return chanceOf(this.#byKey.get(key)?.[what], 0);
  }

  #use(key: string): NameStats {
    if (this.#latest?.key === key) return this.#latest.stats;
    const stats = this.#byKey.get(key) ?? newNameStats();
    this.#latest = { key, stats };
    this.#byKey.delete(key);
    this.#byKey.set(key, stats);
    if (this.#byKey.size > MAX_TIMER_NAMES) this.#byKey.delete(this.#byKey.keys().next().value!);
    return stats;
  }
}

function newNameStats(): NameStats {
  return {
    fires: Array.from({ length: REMAINING_CLASSES }, newRatio),
    repeats: REPEAT_PRIORS.map(newRatio),
    wakesOwner: newRatio(),
    runsTask: newRatio(),
    keepsTick: newRatio(),
  };
}

/** An overdue timer is in class 0. */
function remainingClass(ns: number): number {
  let i = 0;
  for (let edgeNs = NS_PER_MS; ns >= edgeNs && i < REMAINING_CLASSES - 1; edgeNs *= 4) i++;
  return i;
}

function streakClass(streak: number): number {
  return Math.min(32 - Math.clz32(streak), REPEAT_PRIORS.length - 1);
}
