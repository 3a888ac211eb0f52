/** Watches CPUs sleep and wake, tells why each woke, and learns from it. */
import type { IrqKind } from '../events.ts';
import { type Odds, noOdds, observe } from '../odds.ts';
import { NS_PER_MS, type Time, nsBetween } from '../time.ts';
import { isDue } from '../timers/expiry.ts';
import type { Habits } from '../timers/habits.ts';
import { learnBackground } from './background.ts';
import { type Clue, type Episode, type Explanation, NEAR_NS, type Nap } from './episode.ts';
import { explain, isNear } from './episode.ts';
import type { Sleeper } from './sleeper.ts';

export const PAST_WAKEUPS = 64;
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
  /** Of the wakeups that the hierarchy asked for, those that came. Few do before Linux 6.9. */
  dutiesKept: Odds;
}

export class WakeupWatch {
  readonly record: WatchRecord;
  readonly #habits: Habits;

  constructor(habits: Habits, saved?: WatchRecord) {
    this.#habits = habits;
    this.record = structuredClone(saved) ?? {
      reportsSleep: false,
      firstWakeup: null,
      wakeups: 0,
      dutiesKept: noOdds(),
    };
  }

  /** Since when the host has been watched, or null while that is too little to give rates. */
  watchedSince(clock: Time): Time | null {
    const { firstWakeup, wakeups } = this.record;
    if (!firstWakeup || wakeups < ENOUGH.wakeups) return null;
    return nsBetween(firstWakeup, clock) >= ENOUGH.spanNs ? firstWakeup : null;
  }

  sleep(sleeper: Sleeper, ts: Time, nap: Nap): void {
    this.record.reportsSleep = true;
    this.#close(sleeper, nap.ticking);
    if (!sleeper.asleep || !sleeper.since) sleeper.since = ts;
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

  interrupt(sleeper: Sleeper, ts: Time, kind: IrqKind, irq: number | null, name?: string): void {
    if (kind === 'device') {
      if (!this.record.reportsSleep) return;
      sleeper.irqsSeen++;
    }
    const episode = this.#episodeAt(sleeper, ts);
    if (episode) episode.interrupt ??= { kind, irq, name: name ?? null };
  }

  /** The CPU ran a timer of its own. */
  ran(sleeper: Sleeper, clue: Clue, isGlobal: boolean): void {
    const episode = this.#episodeAt(sleeper, clue.at);
    if (!episode || episode.timer) return;
    episode.timer = clue;
    const { nap } = sleeper;
    if (isGlobal && nap && !nap.ticking && !isNear(nap.duty, clue.at)) {
      this.#habits.learn(clue.habit, 'wakesOwner', true);
    }
  }

  /** Another CPU ran a timer of this one's. */
  pulled(owner: Sleeper, clue: Clue): void {
    if (!owner.asleep) return;
    if (owner.pulled && isNear(owner.pulled.at, clue.at)) {
      if (clue.habit === '') return;
    } else if (owner.pulled) {
      this.#habits.learn(owner.pulled.habit, 'wakesOwner', false);
    }
    owner.pulled = clue;
  }

  lost(sleeper: Sleeper): void {
    sleeper.episode = sleeper.nap = sleeper.pulled = sleeper.previous = null;
  }

  /** The wakeup for which an event at `ts` is evidence, if any. */
  #episodeAt(sleeper: Sleeper, ts: Time): Episode | null {
    const { episode } = sleeper;
    const { reportsSleep } = this.record;
    if (episode?.wokeAt) {
      if (nsBetween(episode.wokeAt, ts) <= AFTER_WAKE_NS) return episode;
      if (!sleeper.asleep) return null;
      this.#close(sleeper, false);
    } else if (episode && nsBetween(episode.at, ts) <= NEAR_NS) {
      return episode;
    }
    if (!sleeper.asleep) return null;
    const wokeAt = reportsSleep ? null : ts;
    return (sleeper.episode = { at: ts, wokeAt, interrupt: null, timer: null, ranTask: false });
  }

  #close(sleeper: Sleeper, ticking: boolean): void {
    const { episode } = sleeper;
    sleeper.episode = null;
    if (!episode?.wokeAt) return;
    const why = explain(episode, sleeper);
    const { past } = sleeper;
    if (past.push([episode.wokeAt, why.cause, why.name, why.irq]) > PAST_WAKEUPS) past.shift();
    // A wakeup with no sleep before it is only how a report begins.
    if (sleeper.nap || !this.record.reportsSleep) this.#learn(sleeper, episode, why, ticking);
    sleeper.previous = why;
    sleeper.pulled = null;
    sleeper.irqsSeen = 0;
  }

  #learn(sleeper: Sleeper, episode: Episode, why: Explanation, ticking: boolean): void {
    const { nap, pulled, irqsSeen } = sleeper;
    const { at } = episode;
    this.record.firstWakeup ??= at;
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
    if (why.cause !== 'irq') learnBackground(sleeper.background, why, at);
  }
}
