/**
 * What is learned about timers, by name. With nothing learned, a timer is expected to fire once,
 * and nothing is expected to follow from it.
 */
import { type DecayingRatio, newRatio } from '../statistics.ts';
import { NS_PER_MS } from '../time.ts';
import { MAX_TIMER_NAMES, REMAINING_CLASSES, REPEAT_PRIORS } from './constants.ts';
import { type RatioTable, chanceAt, observeAt, ratioAt, tableOf } from './ratio-table.ts';
import type { Timer } from './timer.ts';

/**
 * What may follow from an expiry:
 * - `wakesOwner`: a global timer wakes the CPU that armed it, even when another CPU pulls it;
 * - `runsTask`: the woken CPU runs a task, and so restarts its tick;
 * - `keepsTick`: it then goes back to sleep with the tick still running.
 */
type FollowsExpiry = 'wakesOwner' | 'runsTask' | 'keepsTick';

/** This is the saved form. */
interface NameStats extends Record<FollowsExpiry, DecayingRatio> {
  /** By the class of the time remaining: of the timers that came that close, those that fired. */
  fires: DecayingRatio[];
  /** By the class of the streak: of the timers that fired, those armed again with the same period. */
  repeats: DecayingRatio[];
}

/** Where each ratio is in a name's table. `fires` comes first. */
const REPEATS = REMAINING_CLASSES;
const WAKES_OWNER = REPEATS + REPEAT_PRIORS.length;
const RUNS_TASK = WAKES_OWNER + 1;
const KEEPS_TICK = RUNS_TASK + 1;
export const RATIOS_PER_NAME = KEEPS_TICK + 1;

const LAST_CLASS_NS = NS_PER_MS * (1 << (2 * (REMAINING_CLASSES - 2)));

const NOTHING_LEARNED = tableOf(Array.from({ length: RATIOS_PER_NAME }, newRatio));

interface KnownName {
  readonly key: string;
  readonly table: RatioTable;
  /** It rises with each name that is used. */
  usedAt: number;
}

export type SavedTimerStats = [key: string, stats: NameStats][];

/** The key of a timer that was armed before the reports began, of which nothing is known. */
export const UNSEEN_TIMER_KEY = '';

/** The key under which a timer is learned: its name, or its kind if it has none. */
export function statsKeyOf(timer: Timer | null): string {
  return timer === null ? UNSEEN_TIMER_KEY : (timer.name ?? timer.kind);
}

export class TimerStats {
  readonly #byKey = new Map<string, KnownName>();
  /** One timer is often learned several times in a row. */
  #latest: KnownName | null = null;

  /** `saved` has the least recently used first. */
  constructor(saved: SavedTimerStats = []) {
    for (const [key, { fires, repeats, wakesOwner, runsTask, keepsTick }] of saved) {
      this.#touch(this.#add(key, tableOf([...fires, ...repeats, wakesOwner, runsTask, keepsTick])));
    }
  }

  get size(): number {
    return this.#byKey.size;
  }

  save(): SavedTimerStats {
    const names = [...this.#byKey.values()].sort((a, b) => a.usedAt - b.usedAt);
    return names.map(({ key, table }) => [key, statsIn(table)]);
  }

  /**
   * A timer was armed with `atStartNs` to go, and ended with `atEndNs` to go. A timeout that is
   * nearly always cancelled at once still fires if it gets close to its expiry. So the outcome is
   * counted in every class of remaining time that the timer passed through.
   */
  learnEnd(key: string, atStartNs: number, atEndNs: number, fired: boolean): void {
    const table = this.#use(key);
    const last = remainingClass(atStartNs);
    for (let i = remainingClass(atEndNs); i <= last; i++) observeAt(table, i, fired);
  }

  learnRepeat(key: string, streak: number, repeated: boolean): void {
    observeAt(this.#use(key), REPEATS + streakClass(streak), repeated);
  }

  learn(key: string, what: FollowsExpiry, happened: boolean): void {
    observeAt(this.#use(key), placeOf(what), happened);
  }

  /** The chance that a timer with this long to go fires, and is not cancelled first. */
  chanceToFire(key: string, remainingNs: number): number {
    return chanceAt(this.#find(key)?.table, remainingClass(remainingNs), 1);
  }

  chanceToRepeat(key: string, streak: number): number {
    const i = streakClass(streak);
    return chanceAt(this.#find(key)?.table, REPEATS + i, REPEAT_PRIORS[i]!);
  }

  chance(key: string, what: FollowsExpiry): number {
    return chanceAt(this.#find(key)?.table, placeOf(what), 0);
  }

  #find(key: string): KnownName | undefined {
    const latest = this.#latest;
    return latest !== null && latest.key === key ? latest : this.#byKey.get(key);
  }

  #use(key: string): RatioTable {
    const known = this.#find(key) ?? this.#add(key, NOTHING_LEARNED.slice());
    if (known !== this.#latest) this.#touch(known);
    return known.table;
  }

  #touch(known: KnownName): void {
    known.usedAt = (this.#latest?.usedAt ?? 0) + 1;
    this.#latest = known;
  }

  #add(key: string, table: RatioTable): KnownName {
    if (this.#byKey.size >= MAX_TIMER_NAMES) {
      const names = [...this.#byKey.values()];
      this.#byKey.delete(names.reduce((a, b) => (b.usedAt < a.usedAt ? b : a)).key);
    }
    const known = { key, table, usedAt: 0 };
    this.#byKey.set(key, known);
    return known;
  }
}

function placeOf(what: FollowsExpiry): number {
  return what === 'wakesOwner' ? WAKES_OWNER : what === 'runsTask' ? RUNS_TASK : KEEPS_TICK;
}

function statsIn(table: RatioTable): NameStats {
  return {
    fires: Array.from({ length: REMAINING_CLASSES }, (_, i) => ratioAt(table, i)),
    repeats: REPEAT_PRIORS.map((_, i) => ratioAt(table, REPEATS + i)),
    wakesOwner: ratioAt(table, WAKES_OWNER),
    runsTask: ratioAt(table, RUNS_TASK),
    keepsTick: ratioAt(table, KEEPS_TICK),
  };
}

/** An overdue timer is in class 0. Each class after that has two more bits of whole milliseconds. */
function remainingClass(ns: number): number {
  if (ns < NS_PER_MS) return 0;
  return ns < LAST_CLASS_NS ? (33 - Math.clz32(ns / NS_PER_MS)) >> 1 : REMAINING_CLASSES - 1;
}

function streakClass(streak: number): number {
  return Math.min(32 - Math.clz32(streak), REPEAT_PRIORS.length - 1);
}
