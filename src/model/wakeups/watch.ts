/** Watches CPUs sleep and wake, tells why each woke, and learns from it. */
import type { IrqKind } from '../events.ts';
import type { CpuInterrupts } from '../irq/cpu-interrupts.ts';
import { type Odds, noOdds, observe } from '../odds.ts';
import { NS_PER_MS, type Time, nsBetween } from '../time.ts';
import { isDue } from '../timers/expiry.ts';
import type { Habits } from '../timers/habits.ts';
import { learnBackground } from './background.ts';
import {
  type Clue,
  type Episode,
  type Explanation,
  NEAR_NS,
  type Nap,
  explain,
  isKnownEarlier,
  isNear,
  newEpisode,
} from './episode.ts';
import { remember } from './past.ts';
import { learnRisk } from './risk.ts';
import { Routines, type SavedRoutines } from './routines.ts';
import type { Sleeper } from './sleeper.ts';
import { type Weather, isStorm, noWeather } from './storms.ts';

/** Some idle drivers log the wakeup first and its interrupt up to this much later. */
const AFTER_WAKE_NS = 200_000;
/** Fewer wakeups than this, or over a shorter time, give no rates worth having. */
const ENOUGH = { wakeups: 16, spanNs: 200 * NS_PER_MS };

/** Plain data, saved as it stands. */
export interface WatchRecord {
  /** While false, each timer expiry and vector stands for a wakeup. */
  reportsSleep: boolean;
  firstWakeup: Time | null;
  wakeups: number;
  weather: Weather;
  /** Of the wakeups that the hierarchy asked for, those that came. Few do before Linux 6.9. */
  dutiesKept: Odds;
}

export interface SavedWatch {
  record: WatchRecord;
  routines: SavedRoutines;
}

export class WakeupWatch {
  readonly record: WatchRecord;
  readonly routines: Routines;
  readonly #habits: Habits;

  constructor(habits: Habits, saved?: SavedWatch) {
    this.#habits = habits;
    this.routines = new Routines(saved?.routines);
    this.record = structuredClone(saved?.record) ?? {
      reportsSleep: false,
      firstWakeup: null,
      wakeups: 0,
      weather: noWeather(),
      dutiesKept: noOdds(),
    };
  }

  save(): SavedWatch {
    return { record: structuredClone(this.record), routines: this.routines.save() };
  }

  /** Since when the host has been watched, or null while that is too little to give rates. */
  watchedSince(clock: Time): Time | null {
    const { firstWakeup, wakeups } = this.record;
    if (!firstWakeup || wakeups < ENOUGH.wakeups) return null;
    return nsBetween(firstWakeup, clock) >= ENOUGH.spanNs ? firstWakeup : null;
  }

  sleep(sleeper: Sleeper, nap: Nap): void {
    this.record.reportsSleep = true;
    this.routines.end(sleeper.cpu, nap.at);
    this.#close(sleeper, nap.ticking);
    if (!sleeper.asleep || !sleeper.since) sleeper.since = nap.at;
    sleeper.asleep = true;
    sleeper.nap = nap;
  }

  wake(sleeper: Sleeper, ts: Time): void {
    this.record.reportsSleep = true;
    if (!sleeper.asleep) {
      this.#close(sleeper, false);
      sleeper.nap = null;
      sleeper.asleep = true;
    }
    this.#episodeAt(sleeper, ts)!.wokeAt = ts;
    sleeper.asleep = false;
    sleeper.since = ts;
  }

  /** A numbered interrupt is the latest in `recorded`, which knows its name if the event does not. */
  interrupt(sleeper: Sleeper, ts: Time, kind: IrqKind, recorded?: CpuInterrupts): void {
    if (kind === 'device') {
      if (!this.record.reportsSleep) return;
      sleeper.irqsSeen++;
    }
    const episode = this.#episodeAt(sleeper, ts);
    if (!episode || episode.interrupt) return;
    const { irq = null, name = null } = recorded?.recent(1)[0] ?? {};
    episode.interrupt = { kind, irq, name };
    if (kind !== 'ipi' || episode.timer || !this.record.reportsSleep) return;
    const { cpu, pulled } = sleeper;
    if (pulled && isNear(pulled.at, ts)) this.routines.begin(cpu, pulled);
    else episode.echoOf = this.routines.echo(cpu, ts);
  }

  /** The CPU ran a timer of its own. */
  ran(sleeper: Sleeper, clue: Clue, isGlobal: boolean): void {
    const episode = this.#episodeAt(sleeper, clue.at);
    if (!episode || episode.timer) return;
    episode.timer = clue;
    if (this.record.reportsSleep) this.routines.begin(sleeper.cpu, clue);
    const { nap } = sleeper;
    if (isGlobal && nap && !nap.ticking && !isNear(nap.duty, clue.at)) {
      this.#habits.learn(clue.habit, 'wakesOwner', true);
    }
  }

  /** The CPU ran the tick's own timer. */
  ticked(sleeper: Sleeper, ts: Time): void {
    const episode = this.#episodeAt(sleeper, ts);
    if (episode) episode.ranTick = true;
  }

  /** `runner` ran a timer of `owner`'s. */
  pulled(runner: Sleeper, owner: Sleeper, clue: Clue): void {
    const episode = this.#episodeAt(runner, clue.at);
    if (episode && !episode.favour?.habit) episode.favour = clue;
    if (!owner.asleep) return;
    if (owner.pulled && isNear(owner.pulled.at, clue.at)) {
      if (clue.habit === '') return;
    } else if (owner.pulled) {
      this.#habits.learn(owner.pulled.habit, 'wakesOwner', false);
    }
    owner.pulled = clue;
  }

  lost(sleeper: Sleeper): void {
    sleeper.episode = sleeper.nap = sleeper.pulled = sleeper.tickOwedTo = null;
    this.routines.end(sleeper.cpu, null);
  }

  /** The wakeup for which an event at `ts` is evidence, if any. */
  #episodeAt(sleeper: Sleeper, ts: Time): Episode | null {
    const { episode } = sleeper;
    if (episode?.wokeAt) {
      if (nsBetween(episode.wokeAt, ts) <= AFTER_WAKE_NS) return episode;
      if (!sleeper.asleep) return null;
      this.#close(sleeper, false);
    } else if (episode && nsBetween(episode.at, ts) <= NEAR_NS) {
      return episode;
    }
    if (!sleeper.asleep) return null;
    return (sleeper.episode = newEpisode(ts, this.record.reportsSleep ? null : ts));
  }

  #close(sleeper: Sleeper, ticking: boolean): void {
    const { episode } = sleeper;
    sleeper.episode = null;
    if (!episode?.wokeAt) return;
    const why = explain(episode, sleeper);
    // A first wakeup with no sleep before it is only how a report begins.
    const counts = sleeper.nap ?? sleeper.past.lastAt ?? !this.record.reportsSleep;
    remember(sleeper.past, episode.wokeAt, why);
    if (counts) this.#learn(sleeper, episode, why, ticking);
    sleeper.tickOwedTo = ticking ? ownerOfTick(sleeper.tickOwedTo, why) : null;
    sleeper.pulled = null;
    sleeper.irqsSeen = 0;
  }

  #learn(sleeper: Sleeper, episode: Episode, why: Explanation, ticking: boolean): void {
    const { nap, pulled, irqsSeen } = sleeper;
    const { at } = episode;
    const since = (this.record.firstWakeup ??= at);
    this.record.wakeups++;
    if (why.habit !== null) {
      this.#habits.learn(why.habit, 'runsTask', episode.ranTask);
      this.#habits.learn(why.habit, 'keepsTick', ticking);
    }
    // An owner that was waking anyway says nothing about the timer.
    if (pulled && (why.cause === 'ipi' || !isNear(pulled.at, at))) {
      this.#habits.learn(pulled.habit, 'wakesOwner', isNear(pulled.at, at));
    }
    if (nap && (isDue(nap.duty, at) || isNear(nap.duty, at))) {
      observe(this.record.dutiesKept, isNear(nap.duty, at));
    }
    if (irqsSeen > 0) observe(sleeper.irqsWake, why.cause === 'irq', irqsSeen);
    if (isStorm(this.record.weather, nsBetween(since, at))) return;
    learnBackground(sleeper.background, why, since, at);
    if (nap) {
      const surprised = !isKnownEarlier(why.knownSince, at);
      learnRisk(sleeper.risk, Math.max(0, nsBetween(nap.at, at)), surprised);
    }
  }
}

/** Several wakeups within a tick share the next one. It goes to the one known for longest. */
function ownerOfTick(owner: Explanation | null, why: Explanation): Explanation {
  if (!owner || owner.cause === 'tick' || why.cause === 'tick') return why;
  return isKnownEarlier(why.knownSince, owner.knownSince) ? why : owner;
}
