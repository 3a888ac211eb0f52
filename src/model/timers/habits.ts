/** What is learned about timers, by name. With nothing learned, a timer fires once and no more. */
import { type Odds, chanceOf, noOdds, observe } from '../odds.ts';
import { NS_PER_MS } from '../time.ts';
import type { Timer } from './pending.ts';

/** A kernel has a few dozen timer functions in use. Past this, the least recently used goes. */
const MAX_NAMES = 256;
/** Time left is classed by powers of four: under 1 ms, under 4 ms, and so on to 4 s and more. */
const LEFT_CLASSES = 8;
/** By streak: 0, 1, 2 to 3, 4 to 7, 8 and more. */
const REPEAT_PRIORS = [0, 0, 1, 1, 1];

/** What may follow from an expiry. */
export type Effect = 'wakesOwner' | 'runsTask' | 'keepsTick';

interface Habit extends Record<Effect, Odds> {
  /** Of the timers that came this close to their expiry, those that fired. */
  fires: Odds[];
  /** Of the timers that fired with this streak, those armed again with the same period. */
  repeats: Odds[];
}

export type SavedHabits = [name: string, habit: Habit][];

/** The name under which a timer is learned. Null is one that was armed before the reports began. */
export function habitName(timer: Timer | null): string {
  return timer ? (timer.name ?? timer.kind) : '';
}

export class Habits {
  readonly #byName: Map<string, Habit>;

  constructor(saved: SavedHabits = []) {
    this.#byName = new Map(structuredClone(saved));
  }

  save(): SavedHabits {
    return structuredClone([...this.#byName]);
  }

  /**
   * A timeout that is nearly always cancelled at once still fires if it gets close to its expiry,
   * so the chance is kept for each stretch that a timer lived through.
   */
  learnEnd(name: string, armedLeftNs: number, endedLeftNs: number, fired: boolean): void {
    const { fires } = this.#use(name);
    const last = leftClass(armedLeftNs);
    for (let i = leftClass(endedLeftNs); i <= last; i++) observe(fires[i]!, fired);
  }

  learnRepeat(name: string, streak: number, repeated: boolean): void {
    observe(this.#use(name).repeats[streakClass(streak)]!, repeated);
  }

  learn(name: string, effect: Effect, happened: boolean): void {
    observe(this.#use(name)[effect], happened);
  }

  fires(name: string, leftNs: number): number {
    return chanceOf(this.#byName.get(name)?.fires[leftClass(leftNs)], 1);
  }

  repeats(name: string, streak: number): number {
    const i = streakClass(streak);
    return chanceOf(this.#byName.get(name)?.repeats[i], REPEAT_PRIORS[i]!);
  }

  chance(name: string, effect: Effect): number {
    return chanceOf(this.#byName.get(name)?.[effect], 0);
  }

  #use(name: string): Habit {
    const habit = this.#byName.get(name) ?? newHabit();
    this.#byName.delete(name);
    this.#byName.set(name, habit);
    if (this.#byName.size > MAX_NAMES) this.#byName.delete(this.#byName.keys().next().value!);
    return habit;
  }
}

function newHabit(): Habit {
  return {
    fires: Array.from({ length: LEFT_CLASSES }, noOdds),
    repeats: REPEAT_PRIORS.map(noOdds),
    wakesOwner: noOdds(),
    runsTask: noOdds(),
    keepsTick: noOdds(),
  };
}

function leftClass(leftNs: number): number {
  let i = 0;
  for (let edgeNs = NS_PER_MS; leftNs >= edgeNs && i < LEFT_CLASSES - 1; edgeNs *= 4) i++;
  return i;
}

function streakClass(streak: number): number {
  return Math.min(32 - Math.clz32(streak), REPEAT_PRIORS.length - 1);
}
