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
import { Chain, type Link } from '../../chain.ts';
import { HOST_LIMITS } from '../../limits.ts';
import { type Time, nsBetween } from '../../time.ts';
import { type OwnedTimer, type Timer, postponed, timeoutNsOf } from '../../timers/timer.ts';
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
interface EndedTimer extends Link<EndedTimer> {
  /** `familyOf` the timer, which rules out most others at a glance. */
  readonly family: number;
  readonly timeoutNs: number;
  readonly timer: Timer;
  readonly cpu: number;
  readonly at: Time;
  readonly fired: boolean;
}

interface Group<Profile = TimerProfile> {
  profile: Profile;
  /** The host's count of armed timers when it was last used. */
  usedAt: number;
}

export interface SavedTimerProfiles {
  armed: number;
  groups: [name: string, key: number, group: Group<number>][];
  ended: { owned: SavedTimer; at: Time; fired: boolean }[];
}

export class TimerProfiles {
  /** By name, and then by task and CPU. */
  readonly #groups = new Map<string, Map<number, Group>>();
  #groupCount = 0;
  #armed = 0;
  /** They are kept apart since wheel timers are cancelled far more often. */
  readonly #endedHighres = new Chain<EndedTimer>();
  readonly #endedWheel = new Chain<EndedTimer>();
  readonly #held: HeldProfiles;

  constructor(held: HeldProfiles, loader: TimerLoader, saved?: SavedTimerProfiles) {
    this.#held = held;
    if (!saved) return;
    this.#armed = saved.armed;
    for (const [name, key, { profile, usedAt }] of saved.groups) {
      this.#addGroup(name, key, { profile: loader.profile(profile), usedAt });
    }
    for (const { owned, at, fired } of saved.ended) this.#keep(loader.timer(owned), at, fired);
  }

  save(saver: TimerSaver): SavedTimerProfiles {
    return {
      armed: this.#armed,
      groups: [...this.#groups].flatMap(([name, byKey]) =>
        Array.from(byKey, ([key, { profile, usedAt }]): [string, number, Group<number>] => {
          return [name, key, { profile: saver.profile(profile), usedAt }];
        }),
      ),
      ended: this.#allEnded().map((ended) => {
        return { owned: saver.timer(ended), at: ended.at, fired: ended.fired };
      }),
    };
  }

  get size(): { names: number; groups: number } {
    return { names: this.#groups.size, groups: this.#groupCount };
  }

  forEachEnded(visit: (timer: Timer) => void): void {
    for (const list of [this.#endedHighres, this.#endedWheel]) {
      for (let ended = list.oldest; ended !== null; ended = ended.newer) visit(ended.timer);
    }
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
    const family = familyOf(timer);
    const timeoutNs = timeoutNsOf(timer);
    for (let ended = list.newest; ended !== null; ended = ended.older) {
      if (ended.family !== family) continue;
      const relation = relationOf(ended, timer, timeoutNs);
      if (!relation) continue;
      list.remove(ended);
      timer.series = ended.timer.series;
      if (relation === 'same') return;
      if (mayBeginSeries) timer.series ??= newProfile();
      if (!timer.series) return;
      if (ended.fired) learnPeriod(timer.series, nsBetween(ended.timer.expires, timer.expires));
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
    this.#keep(owned, at, fired);
  }

  /** The next timer of each periodic series whose last has fired, and whose task has yet to arm it. */
  successors(clock: Time): OwnedTimer[] {
    const successors: OwnedTimer[] = [];
    for (const { timer, cpu, fired } of this.#allEnded()) {
      const periodNs =
        fired && (timer.series?.periods ?? 0) > 1 && repeatsOf(timer.series)?.periodNs;
      if (!periodNs || nsBetween(timer.expires, clock) >= periodNs) continue;
      successors.push({ cpu, timer: postponed(timer, Math.round(periodNs)) });
    }
    return successors;
  }

  /** After a gap or a suspend, their times say nothing of a period. Without `cpu`, it is for every CPU. */
  forgetEnded(cpu?: number): void {
    for (const ended of this.#allEnded()) {
      if (cpu === undefined || ended.cpu === cpu) this.#endedLike(ended.timer).remove(ended);
    }
  }

  #keep({ timer, cpu }: OwnedTimer, at: Time, fired: boolean): void {
    const list = this.#endedLike(timer);
    const family = familyOf(timer);
    const timeoutNs = timeoutNsOf(timer);
    list.add({ family, timeoutNs, timer, cpu, at, fired, older: null, newer: null });
    if (list.size > ENDED_TIMERS) list.remove(list.oldest!);
  }

  #allEnded(): EndedTimer[] {
    return [...this.#endedHighres, ...this.#endedWheel];
  }

  #endedLike({ kind }: Timer): Chain<EndedTimer> {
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

/** A small integer that a timer shares with its successor, and with few others. */
function familyOf({ kind, id, name, pid }: Timer): number {
  if (kind === 'highres') return (pid << 8) ^ (name?.length ?? 0);
  // Ids are mostly addresses, which differ at their ends.
  let family = 0;
  for (let i = Math.max(0, id.length - 3); i < id.length; i++)
    family = (family << 7) ^ id.charCodeAt(i);
  return family;
}

/**
 * `same`: the timer was cancelled and set to the same expiry, as by a task that is woken early and
 * goes back to waiting. `successor`: it was armed anew, with the same timeout or the same period.
 */
function relationOf(ended: EndedTimer, timer: Timer, timeoutNs: number) {
  const { timer: old, fired } = ended;
  const isWheel = timer.kind !== 'highres';
  const apartNs = nsBetween(old.expires, timer.expires);
  const isSame =
    !fired && Math.abs(apartNs) < SAME_EXPIRY_NS && pauseNsOf(ended, timer) < RESTARTED_WITHIN_NS;
  if (!isSame) {
    if (fired && apartNs <= 0) return null;
    const follows =
      (isNear(timeoutNs, ended.timeoutNs, isWheel) &&
        2 * pauseNsOf(ended, timer) < ended.timeoutNs) ||
      (fired && isNear(apartNs, old.series?.periodNs || old.periodNs, isWheel));
    if (!follows) return null;
  }
  // A wheel timer keeps its id.
  if ((isWheel ? old.id !== timer.id : old.pid !== timer.pid) || old.name !== timer.name)
    return null;
  return isSame ? 'same' : 'successor';
}

function pauseNsOf({ at }: EndedTimer, { armedAt }: Timer): number {
  return nsBetween(at, armedAt);
}

function isNear(ns: number, usualNs: number, isWheel: boolean): boolean {
  const withinNs = isWheel
    ? WHEEL_ROUNDING_SHARE * usualNs + WHEEL_ROUNDING_NS
    : SAME_TIMEOUT_SHARE * usualNs + SAME_TIMEOUT_NS;
  return Math.abs(ns - usualNs) < withinNs;
}
