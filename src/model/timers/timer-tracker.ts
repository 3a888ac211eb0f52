/** Follows each timer from its arming to its end, and feeds the statistics of its name. */
import type { TimerEndEvent, TimerEvent, TimerKind } from '../events.ts';
import { MAX_TIMERS_IN_SERIES } from '../next-wakeup/constants.ts';
import { type SavedTimerProfiles, TimerProfiles } from '../next-wakeup/learn/timer-profiles.ts';
import { type Sliced, mapSliced } from '../sliced.ts';
import { type Time, nsBetween } from '../time.ts';
import { type ByCpu, setFor } from './by-cpu.ts';
import { ON_TIME_NS } from './constants.ts';
import { isDue, isStale } from './expiry.ts';
import { type TimerStats, statsKeyOf } from './timer-stats.ts';
import { PendingTimers } from './pending.ts';
import { Rearming } from './rearming.ts';
import type { SavedTimer, TimerLoader, TimerSaver } from './saved-timers.ts';
import {
  type OwnedTimer,
  type Timer,
  isLearned,
  postponed,
  timeoutNsOf,
  timerOf,
} from './timer.ts';

export { isLearned };

export interface SavedTimerTracker {
  pending: SavedTimer[];
  fired: SavedTimer[];
  cancelled: [cpu: number, at: Time, timer: SavedTimer][];
  hasCancelled?: boolean;
  profiles?: SavedTimerProfiles;
}

interface Cancel {
  readonly owned: OwnedTimer;
  readonly at: Time;
  /** Cancels are saved in the order in which they came. */
  readonly order: number;
}

export class TimerTracker {
  readonly pending = new PendingTimers();
  /** Some known timer has been cancelled, and not just taken off its queue to be run. */
  hasCancelled: boolean;
  readonly #stats: TimerStats;
  readonly #rearming: Rearming;
  readonly #profiles: TimerProfiles;
  /**
   * Each CPU's last cancel. The kernel also logs a cancel just before an expiry, so one counts as a
   * real cancel only once the CPU's next timer event has turned out not to be that expiry.
   */
  readonly #cancelled: ByCpu<Cancel> = [];
  #cancels = 0;

  /** The pending timers of `saved` are left to `HostState.load`, which adds them in slices. */
  constructor(stats: TimerStats, loader: TimerLoader, saved?: SavedTimerTracker) {
    const loadTimer = (timer: SavedTimer) => loader.timer(timer);
    this.#profiles = new TimerProfiles(this.pending.profiles, loader, saved?.profiles);
    this.#stats = stats;
    this.hasCancelled = saved?.hasCancelled ?? false;
    this.#rearming = new Rearming(stats, saved?.fired.map(loadTimer));
    for (const [cpu, at, timer] of saved?.cancelled ?? []) {
      this.#noteCancel(cpu, loadTimer(timer), at);
    }
  }

  *save(saver: TimerSaver): Sliced<SavedTimerTracker> {
    const saveTimer = (owned: OwnedTimer) => saver.timer(owned);
    return {
      pending: yield* mapSliced(this.pending.all(), saveTimer),
      fired: this.#rearming.save().map(saveTimer),
      cancelled: this.#cancelled
        .flatMap((cancel, cpu) => (cancel ? { cpu, ...cancel } : []))
        .sort((a, b) => a.order - b.order)
        .map(({ cpu, at, owned }) => [cpu, at, saveTimer(owned)]),
      hasCancelled: this.hasCancelled,
      profiles: this.#profiles.save(saver),
    };
  }

  get groupsSize(): TimerProfiles['size'] {
    return this.#profiles.size;
  }

  /** Visits the timers that have ended and are still kept, once for each list that has them. */
  forEachEnded(visit: (timer: Timer) => void): void {
    this.#rearming.forEachFired(visit);
    this.#profiles.forEachEnded(visit);
    for (const cancel of this.#cancelled) if (cancel) visit(cancel.owned.timer);
  }

  /** Drops a CPU's timers, and learns nothing from that: how they ended is unknown. */
  forget(cpu: number): void {
    this.pending.removeAll(cpu);
    this.#rearming.forget(cpu);
    this.#profiles.forgetEnded(cpu);
    if (this.#cancelled[cpu]) this.#cancelled[cpu] = undefined;
  }

  successors(clock: Time): OwnedTimer[] {
    return this.#profiles.successors(clock);
  }

  *postpone(ns: number): Sliced<void> {
    const all = [...this.pending.all()];
    yield* mapSliced(all, ({ timer }) => this.pending.remove(timer.id));
    yield* mapSliced(all, ({ timer, cpu }) => this.pending.add(postponed(timer, ns), cpu));
    this.#rearming.postpone(ns);
    this.#profiles.forgetEnded();
  }

  /** Arms a timer of this kind on `cpu`, and returns the one of the same id that it replaces. */
  arm(event: TimerEvent, kind: TimerKind, cpu: number): OwnedTimer | null {
    const { pending } = this;
    this.#confirmCancel(event.cpu);
    const slot = pending.slotOf(event.id);
    const old = slot.timer === null ? null : pending.vacate(slot);
    // A host that reports no expiries shows one by arming the timer again.
    if (old !== null) this.#learnEnd(old, event.ts, isDue(old.timer.expires, event.ts));
    const timer = timerOf(event, slot.id, kind);
    this.#rearming.follow(timer, event.cpu);
    if (isLearned(timer)) this.#profiles.assign(timer, cpu, pending.size < MAX_TIMERS_IN_SERIES);
    pending.fill(slot, timer, cpu);
    return old;
  }

  cancel({ cpu, id, ts }: TimerEndEvent): OwnedTimer | null {
    const last = this.#cancelled[cpu];
    if (last !== undefined && last.owned.timer.id !== id) this.#confirmCancel(cpu);
    const owned = this.pending.remove(id);
    if (owned !== null) this.#noteCancel(cpu, owned, ts);
    return owned;
  }

  /** `cpu` ran the timer `id` at `ts`. Returns that timer, if it is known. */
  expire(cpu: number, id: string, ts: Time, clock: Time): OwnedTimer | null {
    let owned = this.pending.remove(id);
    const cancelled = this.#cancelled[cpu]?.owned;
    if (cancelled !== undefined && cancelled.timer.id === id) {
      this.#cancelled[cpu] = undefined;
      if (!isStale(cancelled.timer.expires, clock)) owned ??= cancelled;
    }
    this.#confirmCancel(cpu);
    if (owned !== null) this.#learnEnd(owned, ts, true);
    return owned;
  }

  #noteCancel(cpu: number, owned: OwnedTimer, at: Time): void {
    const order = this.#cancelled[cpu]?.order ?? this.#cancels++;
    setFor(this.#cancelled, cpu, { owned, at, order });
  }

  #confirmCancel(cpu: number): void {
    const cancelled = this.#cancelled[cpu];
    if (cancelled === undefined) return;
    this.#cancelled[cpu] = undefined;
    this.hasCancelled = true;
    this.#learnEnd(cancelled.owned, cancelled.at, false);
  }

  #learnEnd(owned: OwnedTimer, ts: Time, expired: boolean): void {
    const { timer } = owned;
    if (!isLearned(timer)) return;
    const remainingNs = nsBetween(ts, timer.expires);
    // A wheel timer that ran late was probably deferrable, whatever its flags, and woke nobody.
    const fired = expired && (timer.kind === 'highres' || -remainingNs <= ON_TIME_NS);
    this.#stats.learnEnd(statsKeyOf(timer), timeoutNsOf(timer), fired ? 0 : remainingNs, fired);
    this.#profiles.noteEnd(owned, ts, fired);
    if (fired) this.#rearming.noteFired(owned);
  }
}
