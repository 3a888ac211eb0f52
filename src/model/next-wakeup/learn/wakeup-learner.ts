/**
 * Learns from each wakeup whether anything had predicted it, and how well.
 *
 * It keeps the host's latest expiries. Once the evidence about a wakeup is in, the wakeup is counted
 * for each of them that it followed. That gives its lead time, with which its sleep joins the sample.
 */
import { observedTime } from '../../gaps/observed-time.ts';
import type { Cpu, HostState } from '../../host-state.ts';
import { plainCopy } from '../../plain-copy.ts';
import { type DecayingRatio, newRatio, observe } from '../../statistics.ts';
import { type Time, compareTimes, isBefore, nsBetween } from '../../time.ts';
import { ON_TIME_NS } from '../../timers/constants.ts';
import { soonerOf } from '../../timers/expiry.ts';
import { type OwnedTimer, type Timer, queueOf } from '../../timers/pending.ts';
import type { SavedTimer, TimerLoader, TimerSaver } from '../../timers/saved-timers.ts';
import { nsToNextTick } from '../../timers/tick.ts';
import { type AwakePeriod, type SleepEntry, isNear } from '../../wakeups/cause.ts';
import { AFTER_WAKE_NS, NEAR_NS } from '../../wakeups/constants.ts';
import {
  AFTER_TICK_SHARE,
  BEFORE_TICK_NS,
  EXPLAINS_FROM,
  FOLLOWS_SLEEP_NS,
  FOLLOWS_WITHIN_NS,
  KEPT_EXPIRIES,
  MIN_FOLLOW_CHANCE,
  TASK_STARTS_NS,
} from '../constants.ts';
import { addSpan, countVector } from './activity.ts';
import { learnAwakePeriod } from './awake-periods.ts';
import { type CpuHistory, newHistory } from './cpu-history.ts';
import {
  type Latencies,
  type SavedLatencies,
  depthOf,
  learnLatency,
  newLatencies,
  saveLatencies,
} from './latency.ts';
import { RecentExpiries, type RecentExpiry } from './recent-expiries.ts';
import { type RecurrenceOutcomes, learnRecurrences } from './recurrences.ts';
import { learnSleep } from './sleeps.ts';
import {
  type HowWoken,
  type TimerProfile,
  OWNER,
  followsOf,
  learnExpiry,
  learnWakeup,
  learningGroupOf,
  repeatsOf,
} from './timer-profile.ts';

/** What is learned over all the CPUs. */
export interface HostOutcomes {
  /** The sleeps that have been learned from. */
  sleeps: number;
  latencies: Latencies;
  /** Of the highres timers that came due on a sleeping CPU, those that woke it. */
  timersWake: Record<'tick' | 'highres', DecayingRatio>;
  recurrences: RecurrenceOutcomes;
}

export interface SavedWakeupLearner {
  outcomes: Omit<HostOutcomes, 'latencies'> & { latencies: SavedLatencies };
  expiries: RecentExpiry<SavedTimer>[];
}

/** An expiry that a wakeup may have followed from. `key` stands for the woken CPU in the timer's profiles. */
interface Followed {
  timer: Timer;
  key: number;
  how: HowWoken;
  chance: number;
  strength: number;
}

const NOT_FOLLOWED = { leadNs: 0, isRepeat: false };

export class WakeupLearner {
  readonly outcomes: HostOutcomes;
  readonly #state: HostState;
  readonly #expiries: RecentExpiries;

  constructor(state: HostState, loader: TimerLoader, saved?: SavedWakeupLearner) {
    this.#state = state;
    const outcomes = plainCopy(saved?.outcomes);
    this.outcomes = {
      sleeps: outcomes?.sleeps ?? 0,
      latencies: newLatencies(outcomes?.latencies),
      timersWake: outcomes?.timersWake ?? { tick: newRatio(), highres: newRatio() },
      recurrences: outcomes?.recurrences ?? {},
    };
    this.#expiries = new RecentExpiries(
      (saved?.expiries ?? []).map(({ timer, owner, runner, at, sleptAt }) => {
        return {
          timer: loader.timer(timer).timer,
          owner,
          runner,
          at: plainCopy(at),
          sleptAt: plainCopy(sleptAt),
        };
      }),
    );
  }

  save(saver: TimerSaver): SavedWakeupLearner {
    const latencies = saveLatencies(this.outcomes.latencies);
    return {
      outcomes: structuredClone({ ...this.outcomes, latencies }),
      expiries: this.expiries.map((expiry) => ({
        ...expiry,
        timer: saver.timer({ timer: expiry.timer, cpu: expiry.owner }),
      })),
    };
  }

  /** The timers that have just run, whose tasks may yet wake other CPUs. Oldest first. */
  get expiries(): readonly Readonly<RecentExpiry>[] {
    return this.#expiries.all();
  }

  vector(cpu: Cpu, ts: Time): void {
    const at = observedTime(cpu.gaps, ts);
    const history = historyOf(cpu, ts);
    history.vectors ??= { since: this.#countedSince(cpu, history, at), at, count: 0 };
    countVector(history.vectors, at);
  }

  /** `runner` has run a timer. */
  expiry(runner: Cpu, { timer, cpu: owner }: OwnedTimer, ts: Time): void {
    const history = historyOf(runner, ts);
    const wokeAt = runner.sleepState?.awakePeriod?.wokeAt;
    // All the evidence is in, and the expiries that the wakeup followed would not be kept for long.
    if (wokeAt && !runner.sleepState!.asleep && nsBetween(wokeAt, ts) > NEAR_NS) {
      this.#learnWakeup(runner, history);
    }
    const queue = queueOf(timer);
    if (queue === 'deferrable' || nsBetween(timer.expires, ts) > ON_TIME_NS) return;
    if (owner === runner.cpu && (queue === 'tick' || queue === 'highres')) {
      // It may have been armed from another CPU, or before the CPU's state was known.
      if (!history.planned?.hasRun)
        history.planned = { due: timer.expires, kind: queue, hasRun: true };
    }
    if (queue === 'tick') return;
    const group = learningGroupOf(timer);
    const isOwnerAsleep = this.#wasAsleep(owner, runner, ts);
    if (group) learnExpiry(group, isOwnerAsleep);
    if (timer.series) learnExpiry(timer.series, isOwnerAsleep);
    if (history.expiries < KEPT_EXPIRIES) history.expiries++;
    this.#expiries.add({ timer, owner, runner: runner.cpu, at: ts, sleptAt: null });
  }

  /** Call this as a CPU falls asleep, while its awake period is still open. */
  sleep(cpu: Cpu, ts: Time): void {
    const history = historyOf(cpu, ts);
    const { asleep, since } = cpu.sleepState!;
    this.#learnWakeup(cpu, history);
    if (since && !asleep) {
      const awakeNs = Math.max(0, nsBetween(since, ts));
      addSpan(history.awakeTime, awakeNs, true);
      learnAwakePeriod(history.awakePeriods, awakeNs);
    }
    history.planned = this.#plannedBy(cpu.cpu, ts);
    if (history.expiries === 0) return;
    this.#expiries.noteSleep(cpu.cpu, history.expiries, ts);
    history.expiries = 0;
  }

  #plannedBy(cpu: number, now: Time): CpuHistory['planned'] {
    const { pending } = this.#state.timers;
    const tick = pending.first(cpu, 'tick')?.expires ?? null;
    const due = soonerOf(pending.first(cpu, 'highres')?.expires ?? null, tick);
    return due && !isBefore(due, now)
      ? { due, kind: due === tick ? 'tick' : 'highres', hasRun: false }
      : null;
  }

  /** A CPU that runs a timer may have reported its wakeup just before. */
  #wasAsleep(cpu: number, runner: Cpu, ts: Time): boolean {
    const sleepState = this.#state.cpus[cpu]?.sleepState;
    if (!sleepState || sleepState.asleep) return true;
    const { since } = sleepState;
    return cpu === runner.cpu && !!since && nsBetween(since, ts) <= AFTER_WAKE_NS;
  }

  /** A CPU has been watched for as long as its host, unless it comes from a release that did not count vectors. */
  #countedSince({ sleepState }: Cpu, history: CpuHistory, at: Time): Time {
    const isFromRelease = !!sleepState?.log.lastAt && !history.learnedAt;
    return isFromRelease ? at : (this.#state.observation.startedAt ?? at);
  }

  #learnWakeup(cpu: Cpu, history: CpuHistory): void {
    const { awakePeriod: period, sleepEntry: entry } = cpu.sleepState!;
    const wokeAt = period?.wokeAt;
    if (!wokeAt || !entry || isBefore(wokeAt, entry.at)) return;
    if (history.learnedAt && compareTimes(history.learnedAt, wokeAt) === 0) return;
    history.learnedAt = wokeAt;
    this.outcomes.sleeps++;

    const lengthNs = nsBetween(entry.at, wokeAt);
    const afterTickNs = this.#afterTickNs(period.at);
    const isOnTick = afterTickNs !== null;
    const { wasLong, tickFollows } = history.awakePeriods;
    if (wasLong)
      observe(tickFollows, isOnTick && nsBetween(entry.at, period.at) <= this.#state.likelyTickNs);
    const isPlanned = this.#learnPlanned(history, period, entry, afterTickNs);
    const followed = this.#learnFollowed(cpu.cpu, period, entry.at, isPlanned, isOnTick);
    const byTimersNs = Math.max(isPlanned ? lengthNs + 1 : 0, followed.leadNs);
    const toNs = nsBetween(history.startedAt, wokeAt);
    const isPredicted = byTimersNs > 0;
    const sleep = {
      fromNs: toNs - lengthNs,
      toNs,
      isPredicted,
      isOnTick,
      period,
      before: cpu.sleepState!,
    };
    const byRecurrenceNs = learnRecurrences(history.recurrences, this.outcomes.recurrences, sleep);
    const predictedBy = byRecurrenceNs > 0 ? 'recurrence' : followed.isRepeat ? 'series' : 'other';
    learnSleep(
      history.sleeps,
      lengthNs,
      Math.max(byTimersNs, byRecurrenceNs),
      predictedBy,
      isOnTick,
    );
    addSpan(history.awakeTime, lengthNs, false);
  }

  /** True if the CPU had planned this wakeup when it fell asleep. */
  #learnPlanned(
    history: CpuHistory,
    period: AwakePeriod,
    entry: SleepEntry,
    afterTickNs: number | null,
  ): boolean {
    const { planned } = history;
    const wokeAt = period.wokeAt!;
    const depth = depthOf(nsBetween(entry.at, wokeAt));
    const isOther = period.interrupt !== null && period.interrupt.kind !== 'timer';
    if (planned) {
      const { timersWake } = this.outcomes;
      const wakes = planned.kind === 'tick' ? timersWake.tick : timersWake.highres;
      const latencyNs = nsBetween(planned.due, wokeAt);
      if (!planned.hasRun && latencyNs > NEAR_NS) {
        observe(wakes, false);
      } else if (!isOther && latencyNs > -BEFORE_TICK_NS) {
        this.#learnLatency(history, depth, latencyNs);
        observe(wakes, true);
        return true;
      }
    }

    // Where the tick's timer is not reported, the kernel's rules give the wakeups that it stands for.
    if (isOther || this.#state.timers.followsTick) return false;
    if (!entry.ticking && !isNear(entry.duty, period.at) && !period.timer) return false;
    if (afterTickNs !== null)
      this.#learnLatency(history, depth, afterTickNs + nsBetween(period.at, wokeAt));
    return true;
  }

  #learnLatency(history: CpuHistory, depth: keyof Latencies, latencyNs: number): void {
    learnLatency(history.latencies, depth, latencyNs);
    learnLatency(this.outcomes.latencies, depth, latencyNs);
  }

  /** Counts the wakeup for each expiry during its sleep that it followed, and returns its lead time. */
  #learnFollowed(
    cpu: number,
    period: AwakePeriod,
    sleptAt: Time,
    isPlanned: boolean,
    isOnTick: boolean,
  ): { leadNs: number; isRepeat: boolean } {
    const last = this.#expiries.length - 1;
    if (last < 0 || isBefore(this.#expiries.get(last).at, sleptAt)) return NOT_FOLLOWED;
    const wokeAt = period.wokeAt!;
    const irq = period.interrupt?.kind === 'device' ? period.interrupt.irq : null;
    let followed: Followed[] | null = null;
    let best = 0;
    for (let i = last; i >= 0; i--) {
      const expiry = this.#expiries.get(i);
      const { timer, owner, runner, at } = expiry;
      const agoNs = nsBetween(at, wokeAt);
      if (agoNs > FOLLOWS_WITHIN_NS) break;
      if (isBefore(at, sleptAt) || agoNs < (runner === cpu ? -AFTER_WAKE_NS : 0)) continue;
      const how =
        runner === cpu ? 'runs' : isPlanned ? null : this.#howFollowed(expiry, period, isOnTick);
      if (!how) continue;

      const key = cpu === owner ? OWNER : cpu;
      const known = followsOf(timer, key, how === 'runs' && timer.kind === 'highres' ? 1 : 0);
      const chance = !known ? 0 : how === 'runs' ? known.runs : known.soon + known.onTick;
      // The CPU's own timer is the likely reason, even the first time.
      const strength = key === OWNER && how !== 'onTick' ? Math.max(chance, EXPLAINS_FROM) : chance;
      const one: Followed = { timer, key, how, chance, strength };
      // Mostly there is just one, and a list that is pushed to takes room for many.
      if (followed) followed.push(one);
      else followed = [one];
      if (strength > best) best = strength;
    }
    if (!followed) return NOT_FOLLOWED;

    let leadNs = 0;
    let isRepeat = false;
    for (const { timer, key, how, chance, strength } of followed) {
      // Many timers expire on one tick. One that is known to wake this CPU explains the others away.
      if (how !== 'runs' && best >= EXPLAINS_FROM && 2 * strength < best) continue;
      if (chance >= MIN_FOLLOW_CHANCE) {
        const repeats = repeatsOf(timer.series);
        isRepeat ||= repeats !== null;
        const aheadNs = repeats ? repeats.count * repeats.periodNs : 0;
        leadNs = Math.max(leadNs, nsBetween(timer.armedAt, wokeAt) + aheadNs);
      }
      const delayNs = nsBetween(timer.expires, wokeAt);
      const group = learningGroupOf(timer);
      if (group) this.#learnWoken(group, key, how, delayNs, irq);
      if (timer.series) this.#learnWoken(timer.series, key, how, delayNs, irq);
    }
    return { leadNs, isRepeat };
  }

  #learnWoken(
    profile: TimerProfile,
    cpu: number,
    how: HowWoken,
    delayNs: number,
    irq: number | null,
  ): void {
    const known = profile.woken.length;
    learnWakeup(profile, cpu, how, delayNs, irq);
    if (profile.woken.length > known) this.#state.timers.pending.profiles.grew(profile);
  }

  /** How a wakeup may have followed from an expiry on another CPU, or null if it cannot have. */
  #howFollowed({ timer, sleptAt }: RecentExpiry, { at }: AwakePeriod, isOnTick: boolean) {
    const runningNs = nsBetween(timer.expires, at) - TASK_STARTS_NS;
    if (isOnTick && runningNs > 0 && runningNs <= this.#state.likelyTickNs) return 'onTick';
    return !sleptAt || nsBetween(sleptAt, at) <= FOLLOWS_SLEEP_NS ? 'soon' : null;
  }

  /** How long after a tick `at` is, or null if it is on none. Only wheel timers show the ticks' phase. */
  #afterTickNs(at: Time): number | null {
    const { reports, timers, likelyTickNs: tickNs } = this.#state;
    if (!reports.wheelTimers) return null;
    const toNextNs = nsToNextTick(at, timers.ticks.anchor, tickNs);
    if (toNextNs <= BEFORE_TICK_NS) return -toNextNs;
    return tickNs - toNextNs <= AFTER_TICK_SHARE * tickNs ? tickNs - toNextNs : null;
  }
}

function historyOf(cpu: Cpu, ts: Time): CpuHistory {
  return (cpu.history ??= newHistory(ts));
}
