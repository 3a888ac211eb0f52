/** Follows each timer from its arming to its end, and learns its name's habits on the way. */
import type { TimerEndEvent, TimerEvent, TimerKind } from '../events.ts';
import { NS_PER_MS, type Time, formatTime, nsBetween, parseTime } from '../time.ts';
import { isDue, isStale } from './expiry.ts';
import { type Habits, habitName } from './habits.ts';
import { type Owned, PendingTimers, type Timer, queueOf, sleepNsOf } from './pending.ts';
import { Rearming } from './rearming.ts';

/** A timer that runs later than this waited for another wakeup, and caused none itself. */
export const ON_TIME_NS = 10 * NS_PER_MS;

type SavedTimer = [
  cpu: number,
  id: string,
  kind: TimerKind,
  name: string | null,
  expires: string,
  armedAt: string,
  periodNs: number,
  streak: number,
  steady: boolean,
];

export interface SavedLives {
  pending: SavedTimer[];
  fired: SavedTimer[];
  cancelled: [cpu: number, at: Time, timer: SavedTimer][];
}

export class TimerLives {
  readonly pending = new PendingTimers();
  readonly #habits: Habits;
  readonly #rearming: Rearming;
  /** Each CPU's last cancel. It is learned from only once it is clear that no expiry follows. */
  readonly #cancelled = new Map<number, { at: Time; owned: Owned }>();

  constructor(habits: Habits, saved?: SavedLives) {
    this.#habits = habits;
    this.#rearming = new Rearming(habits, saved?.fired.map(loadTimer));
    for (const { timer, cpu } of saved?.pending.map(loadTimer) ?? []) this.pending.add(timer, cpu);
    for (const [cpu, at, timer] of saved?.cancelled ?? []) {
      this.#cancelled.set(cpu, { at, owned: loadTimer(timer) });
    }
  }

  save(): SavedLives {
    return {
      pending: Array.from(this.pending.all(), saveTimer),
      fired: this.#rearming.save().map(saveTimer),
      cancelled: Array.from(this.#cancelled, ([cpu, { at, owned }]) => [cpu, at, saveTimer(owned)]),
    };
  }

  /** Arms a timer on `cpu`, and returns the one of the same id that it replaces. */
  arm(event: TimerEvent, cpu: number): Owned | null {
    this.#confirmCancel(event.cpu);
    const old = this.pending.remove(event.id);
    // A host that reports no expiries shows one by arming the timer again.
    if (old) this.#learnEnd(old, event.ts, isDue(old.timer.expires, event.ts));
    this.pending.add(this.#rearming.timerOf(event), cpu);
    return old;
  }

  cancel({ cpu, id, ts }: TimerEndEvent): Owned | null {
    if (this.#cancelled.get(cpu)?.owned.timer.id !== id) this.#confirmCancel(cpu);
    const owned = this.pending.remove(id);
    if (owned) this.#cancelled.set(cpu, { at: ts, owned });
    return owned;
  }

  /** `cpu` ran the timer `id` at `ts`. */
  expire({ cpu, id, ts }: Pick<TimerEndEvent, 'cpu' | 'id' | 'ts'>, clock: Time): Owned | null {
    let owned = this.pending.remove(id);
    const cancelled = this.#cancelled.get(cpu)?.owned;
    if (cancelled?.timer.id === id) {
      this.#cancelled.delete(cpu);
      if (!isStale(cancelled.timer.expires, clock)) owned ??= cancelled;
    }
    this.#confirmCancel(cpu);
    if (owned) this.#learnEnd(owned, ts, true);
    return owned;
  }

  #confirmCancel(cpu: number): void {
    const cancelled = this.#cancelled.get(cpu);
    if (!cancelled) return;
    this.#cancelled.delete(cpu);
    this.#learnEnd(cancelled.owned, cancelled.at, false);
  }

  #learnEnd(owned: Owned, ts: Time, expired: boolean): void {
    const { timer } = owned;
    if (!isLearned(timer)) return;
    const leftNs = nsBetween(ts, timer.expires);
    const fired = expired && (timer.kind !== 'unknown' || -leftNs <= ON_TIME_NS);
    this.#habits.learnEnd(habitName(timer), sleepNsOf(timer), fired ? 0 : leftNs, fired);
    if (fired) this.#rearming.fired(owned);
  }
}

/** The tick follows the CPU's state, and a deferrable timer wakes nobody. */
export function isLearned(timer: Timer): boolean {
  const queue = queueOf(timer);
  return queue !== 'tick' && queue !== 'deferrable';
}

function saveTimer({ cpu, timer }: Owned): SavedTimer {
  const { id, kind, name, expires, armedAt, periodNs, streak, steady } = timer;
  return [cpu, id, kind, name, formatTime(expires), formatTime(armedAt), periodNs, streak, steady];
}

function loadTimer(saved: SavedTimer): Owned {
  const [cpu, id, kind, name, expiresText, armedText, periodNs, streak, steady] = saved;
  const expires = parseTime(expiresText)!;
  const armedAt = parseTime(armedText)!;
  return { cpu, timer: { id, kind, name, expires, armedAt, periodNs, streak, steady } };
}
