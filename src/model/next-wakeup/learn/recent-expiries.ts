/** A host's latest expiries, from which a wakeup may yet follow. */
import { type Time, nsBetween } from '../../time.ts';
import type { Timer } from '../../timers/pending.ts';
import { FOLLOWS_WITHIN_NS, KEPT_EXPIRIES } from '../constants.ts';

export interface RecentExpiry<T = Timer> {
  timer: T;
  owner: number;
  /** The CPU that ran it, when, and when that CPU next slept. */
  runner: number;
  at: Time;
  sleptAt: Time | null;
}

export class RecentExpiries {
  /** It grows to `KEPT_EXPIRIES`. One that is dropped leaves a null, so that its timer can go. */
  readonly #ring: (RecentExpiry | null)[];
  #oldest = 0;
  #length: number;

  constructor(oldestFirst: RecentExpiry[]) {
    this.#ring = oldestFirst;
    this.#length = oldestFirst.length;
  }

  get length(): number {
    return this.#length;
  }

  /** Oldest first. */
  all(): RecentExpiry[] {
    const all: RecentExpiry[] = [];
    for (let i = 0; i < this.#length; i++) all.push(this.get(i));
    return all;
  }

  /** The oldest has the index 0. */
  get(index: number): RecentExpiry {
    return this.#ring[this.#placeOf(index)]!;
  }

  add(expiry: RecentExpiry): void {
    if (this.#length === KEPT_EXPIRIES) this.#dropOldest();
    this.#ring[this.#placeOf(this.#length++)] = expiry;
    while (nsBetween(this.get(0).at, expiry.at) > 2 * FOLLOWS_WITHIN_NS) this.#dropOldest();
  }

  /** `runner` falls asleep at `ts`, and has run up to `count` of these since it last did. */
  noteSleep(runner: number, count: number, ts: Time): void {
    for (let i = this.#length - 1; i >= 0 && count > 0; i--) {
      const expiry = this.get(i);
      if (expiry.runner !== runner || expiry.sleptAt) continue;
      expiry.sleptAt = ts;
      count--;
    }
  }

  #dropOldest(): void {
    this.#ring[this.#oldest] = null;
    this.#oldest = this.#placeOf(1);
    this.#length--;
  }

  #placeOf(index: number): number {
    const place = this.#oldest + index;
    return place < KEPT_EXPIRIES ? place : place - KEPT_EXPIRIES;
  }
}
