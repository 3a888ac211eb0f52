/**
 * Gives each timer its two profiles, as it is armed.
 *
 * - Its **series** is the timer with its predecessors: those of the same function and task that were
 *   armed again and again with the same timeout, or the same period. A sleeping task's timer has a new
 *   id each time, and may change its CPU. A timer with no predecessor has no series.
 * - Its **group** is all the timers of its function, and for highres ones, of its task and CPU. This
 *   serves for timers with random timeouts, and for a series that is new.
 *
 * A series is held only by its timers, and so goes when the last of them does.
 */
import { HOST_LIMITS } from '../../limits.ts';
import { type Time, nsBetween } from '../../time.ts';
import { type OwnedTimer, type Timer, postponed, timeoutNsOf } from '../../timers/pending.ts';
import type { SavedTimer, TimerLoader, TimerSaver } from '../../timers/saved-timers.ts';
import { statsKeyOf } from '../../timers/timer-stats.ts';
import {
  ENDED_TIMERS,
  MAX_TIMER_GROUPS,
  RESTARTED_WITHIN_NS,
  SAME_EXPIRY_NS,
  SAME_TIMEOUT_NS,
  SAME_TIMEOUT_SHARE,
  WHEEL_ROUNDING_NS,
  WHEEL_ROUNDING_SHARE,
} from '../constants.ts';
import type { HeldProfiles } from './held-profiles.ts';
import {
  type TimerProfile,
  learnEnd,
  learnPeriod,
  learningGroupOf,
  newProfile,
  repeatsOf,
} from './timer-profile.ts';

/** A timer that may yet get a successor. */
interface EndedTimer<T = OwnedTimer> {
  owned: T;
  at: Time;
  fired: boolean;
}

interface Group<Profile = TimerProfile> {
  profile: Profile;
  /** The host's count of armed timers when it was last used. */
  usedAt: number;
}

export interface SavedTimerProfiles {
  armed: number;
  groups: [name: string, key: number, group: Group<number>][];
  ended: EndedTimer<SavedTimer>[];
}

export class TimerProfiles {
  /** By name, and then by task and CPU. */
  readonly #groups = new Map<string, Map<number, Group>>();
  #groupCount = 0;
  #armed = 0;
  /** Oldest first. They are kept apart since wheel timers are cancelled far more often. */
  readonly #endedHighres: EndedTimer[] = [];
  readonly #endedWheel: EndedTimer[] = [];
  readonly #held: HeldProfiles;

  constructor(held: HeldProfiles, loader: TimerLoader, saved?: SavedTimerProfiles) {
    this.#held = held;
    if (!saved) return;
    this.#armed = saved.armed;
    for (const [name, key, { profile, usedAt }] of saved.groups) {
      this.#addGroup(name, key, { profile: loader.profile(profile), usedAt });
    }
    for (const ended of saved.ended) {
      const owned = loader.timer(ended.owned);
      this.#endedLike(owned.timer).push({ ...ended, owned });
    }
  }

  save(saver: TimerSaver): SavedTimerProfiles {
    return {
      armed: this.#armed,
      groups: [...this.#groups].flatMap(([name, byKey]) =>
        Array.from(byKey, ([key, { profile, usedAt }]): [string, number, Group<number>] => {
          return [name, key, { profile: saver.profile(profile), usedAt }];
        }),
      ),
      ended: [...this.#endedHighres, ...this.#endedWheel].map((ended) => {
        return { ...ended, owned: saver.timer(ended.owned) };
      }),
    };
  }

  get size(): { names: number; groups: number } {
    return { names: this.#groups.size, groups: this.#groupCount };
  }

  forEachEnded(visit: (timer: Timer) => void): void {
    for (const { owned } of this.#endedHighres) visit(owned.timer);
    for (const { owned } of this.#endedWheel) visit(owned.timer);
  }

  /** Sets the profiles of a timer that has just been armed on `cpu`. */
  assign(timer: Timer, cpu: number, mayBeginSeries: boolean): void {
    const key = timer.kind === 'highres' ? timer.pid * HOST_LIMITS.cpus + cpu : 0;
    const name = statsKeyOf(timer);
    const group =
      this.#groups.get(name)?.get(key) ??
      this.#addGroup(name, key, { profile: newProfile(), usedAt: 0 });
    group.usedAt = ++this.#armed;
    timer.group = group.profile;

    const list = this.#endedLike(timer);
    for (let i = list.length - 1; i >= 0; i--) {
      const ended = list[i]!;
      const relation = relationOf(ended, timer);
      if (!relation) continue;
      list.splice(i, 1);
      timer.series = ended.owned.timer.series;
      if (relation === 'same') return;
      if (mayBeginSeries) timer.series ??= newProfile();
      if (!timer.series) return;
      if (ended.fired)
        learnPeriod(timer.series, nsBetween(ended.owned.timer.expires, timer.expires));
      else timer.series.restarts++;
      return;
    }
  }

  noteEnd(owned: OwnedTimer, at: Time, fired: boolean): void {
    const { timer } = owned;
    const remainingNs = fired ? null : nsBetween(at, timer.expires);
    const group = learningGroupOf(timer);
    if (group) learnEnd(group, remainingNs);
    if (timer.series) learnEnd(timer.series, remainingNs);
    const list = this.#endedLike(timer);
    if (list.push({ owned, at, fired }) > ENDED_TIMERS) list.shift();
  }

  /** The next timer of each periodic series whose last has fired, and whose task has yet to arm it. */
  successors(clock: Time): OwnedTimer[] {
    const successors: OwnedTimer[] = [];
    for (const { owned, fired } of [...this.#endedHighres, ...this.#endedWheel]) {
      const { timer, cpu } = owned;
      const periodNs =
        fired && (timer.series?.periods ?? 0) > 1 && repeatsOf(timer.series)?.periodNs;
      if (!periodNs || nsBetween(timer.expires, clock) >= periodNs) continue;
      successors.push({ cpu, timer: postponed(timer, Math.round(periodNs)) });
    }
    return successors;
  }

  /** After a gap or a suspend, their times say nothing of a period. Without `cpu`, it is for every CPU. */
  forgetEnded(cpu?: number): void {
    for (const list of [this.#endedHighres, this.#endedWheel]) {
      list.splice(
        0,
        list.length,
        ...list.filter(({ owned }) => cpu !== undefined && owned.cpu !== cpu),
      );
    }
  }

  #endedLike({ kind }: Timer): EndedTimer[] {
    return kind === 'highres' ? this.#endedHighres : this.#endedWheel;
  }

  #addGroup(name: string, key: number, group: Group): Group {
    if (this.#groupCount === MAX_TIMER_GROUPS) this.#dropOlderHalf();
    let byKey = this.#groups.get(name);
    if (!byKey) this.#groups.set(name, (byKey = new Map<number, Group>()));
    byKey.set(key, group);
    this.#groupCount++;
    this.#held.hold(group.profile);
    return group;
  }

  #dropOlderHalf(): void {
    const groups = [...this.#groups.values()].flatMap((byKey) => [...byKey.values()]);
    const keptFrom = groups.map(({ usedAt }) => usedAt).sort((a, b) => a - b)[groups.length >> 1]!;
    for (const [name, byKey] of this.#groups) {
      for (const [key, { profile, usedAt }] of byKey) {
        if (usedAt >= keptFrom) continue;
        byKey.delete(key);
        this.#groupCount--;
        this.#held.release(profile);
      }
      if (byKey.size === 0) this.#groups.delete(name);
    }
  }
}

/**
 * `same`: the timer was cancelled and set to the same expiry, as by a task that is woken early and
 * goes back to waiting. `successor`: it was armed anew, with the same timeout or the same period.
 */
function relationOf({ owned: { timer: old }, at, fired }: EndedTimer, timer: Timer) {
  const isWheel = timer.kind !== 'highres';
  // A wheel timer keeps its id.
  if (isWheel ? old.id !== timer.id : old.pid !== timer.pid) return null;
  const apartNs = nsBetween(old.expires, timer.expires);
  const pauseNs = nsBetween(at, timer.armedAt);
  const timeoutNs = timeoutNsOf(old);
  const isSame = !fired && Math.abs(apartNs) < SAME_EXPIRY_NS && pauseNs < RESTARTED_WITHIN_NS;
  const keepsTimeout = isNear(timeoutNsOf(timer), timeoutNs, isWheel) && 2 * pauseNs < timeoutNs;
  const periodNs = old.series?.periodNs || old.periodNs;
  const keepsPeriod = fired && isNear(apartNs, periodNs, isWheel);
  const follows = (keepsTimeout || keepsPeriod) && (apartNs > 0 || !fired);
  if (!(isSame || follows) || old.name !== timer.name) return null;
  return isSame ? 'same' : 'successor';
}

function isNear(ns: number, usualNs: number, isWheel: boolean): boolean {
  const withinNs = isWheel
    ? WHEEL_ROUNDING_SHARE * usualNs + WHEEL_ROUNDING_NS
    : SAME_TIMEOUT_SHARE * usualNs + SAME_TIMEOUT_NS;
  return Math.abs(ns - usualNs) < withinNs;
}
