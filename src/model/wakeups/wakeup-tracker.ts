/** Follows CPUs as they sleep and wake, gathers the evidence about each wakeup, and learns from it. */
import type { IrqEvent, IrqKind, TimerEvent, WakingEvent } from '../events.ts';
import { lastGapEnd, observedTime } from '../gaps/observed-time.ts';
import { plainCopy } from '../plain-copy.ts';
import { type DecayingRatio, newRatio, observe } from '../statistics.ts';
import { type Time, compareTimes, nsBetween } from '../time.ts';
import { isDue } from '../timers/expiry.ts';
import { type TimerStats, UNSEEN_TIMER_KEY } from '../timers/timer-stats.ts';
import { newWakeupRate } from './bursts.ts';
import {
  type Attribution,
  type AwakePeriod,
  type ExpiryEvidence,
  type SleepEntry,
  attributeWakeup,
  isKnownEarlier,
  isNear,
  newAwakePeriod,
} from './cause.ts';
import { AFTER_WAKE_NS, MIN_OBSERVED_NS, MIN_WAKEUPS, NEAR_NS } from './constants.ts';
import { FollowUps, type SavedFollowUps } from './follow-ups.ts';
import { learnHazard } from './hazard.ts';
import { countIpi, effectOf } from './irq-effects.ts';
import {
  type ObservationView,
  type HostRates,
  endLateStart,
  learnRates,
  learnSleptThrough,
} from './learn-rates.ts';
import { Migrations, type SavedMigrations } from './migrations.ts';
import type { CpuSleepState } from './sleep-state.ts';
import { type SavedOffspring, Offspring } from './offspring.ts';
import { type SavedWakers, Wakers } from './wakers.ts';
import { logWakeup } from './wakeup-log.ts';

/** What is known of the wakeups of a whole host. It is plain data, and is saved as it stands. */
interface HostWakeupStats extends HostRates {
  /** While false, the host has reported no sleep, and each timer expiry or vector is a wakeup. */
  reportsSleep: boolean;
  /** Of the wakeup duties that came due, those that a CPU woke for. Few do before Linux 6.9. */
  dutiesKept: DecayingRatio;
}

type NumberedInterrupt = Pick<IrqEvent, 'irq' | 'name'>;

/** Is told of each wakeup, once its cause is settled. */
type WakeupListener = (cpu: number, period: AwakePeriod, why: Attribution) => void;

export interface SavedWakeupTracker {
  hostStats: HostWakeupStats;
  followUps: SavedFollowUps;
  migrations?: SavedMigrations;
  wakers?: SavedWakers;
  offspring?: SavedOffspring;
}

export class WakeupTracker {
  readonly hostStats: HostWakeupStats;
  readonly followUps: FollowUps;
  readonly migrations: Migrations;
  readonly wakers: Wakers;
  readonly offspring: Offspring;
  readonly #timerStats: TimerStats;
  readonly #observed: ObservationView;
  readonly #listener: WakeupListener;

  constructor(
    timerStats: TimerStats,
    observed: ObservationView,
    listener: WakeupListener,
    saved?: SavedWakeupTracker,
  ) {
    this.#listener = listener;
    this.#observed = observed;
    this.#timerStats = timerStats;
    this.followUps = new FollowUps(saved?.followUps);
    this.migrations = new Migrations(saved?.migrations);
    this.wakers = new Wakers(saved?.wakers);
    this.offspring = new Offspring(saved?.offspring);
    this.hostStats = plainCopy(saved?.hostStats) ?? {
      reportsSleep: false,
      firstWakeup: null,
      wakeups: 0,
      wakeupRate: newWakeupRate(),
      dutiesKept: newRatio(),
    };
  }

  save(): SavedWakeupTracker {
    return {
      hostStats: structuredClone(this.hostStats),
      followUps: this.followUps.save(),
      migrations: this.migrations.save(),
      wakers: this.wakers.save(),
      offspring: this.offspring.save(),
    };
  }

  /** Whether enough has been seen to give rates. */
  hasRates(clock: Time): boolean {
    const { firstWakeup, wakeups } = this.hostStats;
    if (!firstWakeup || wakeups < MIN_WAKEUPS) return false;
    return (
      nsBetween(firstWakeup, observedTime(this.#observed.hostGaps(), clock)) >= MIN_OBSERVED_NS
    );
  }

  sleep(state: CpuSleepState, entry: SleepEntry): void {
    this.hostStats.reportsSleep = true;
    this.followUps.endRun(state.cpu, entry.at);
    this.wakers.slept(state.cpu, entry.ticking);
    this.#closePeriod(state, entry.ticking);
    if (!state.asleep || !state.since) state.since = entry.at;
    state.asleep = true;
    state.sleepEntry = entry;
  }

  wake(state: CpuSleepState, ts: Time): void {
    this.hostStats.reportsSleep = true;
    if (!state.asleep) {
      // Two wakeups in a row: the sleep between them was not reported.
      this.#closePeriod(state, false);
      state.sleepEntry = null;
      state.asleep = true;
    }
    const period = this.#periodAt(state, ts)!;
    period.wokeAt = ts;
    // A CPU that polls while it sleeps is woken by a write to memory, with no interrupt at all.
    if (!period.interrupt && !period.timer) period.sentBy = this.wakers.takeSender(state.cpu, ts);
    this.wakers.woke(state.cpu);
    state.asleep = false;
    state.since = ts;
  }

  /** A wakeup that is known only from its first event. The CPU goes on counting as asleep. */
  wakeBriefly(state: CpuSleepState, ts: Time): void {
    this.hostStats.reportsSleep = true;
    this.#closePeriod(state, false);
    state.awakePeriod = newAwakePeriod(ts, ts);
    this.wakers.woke(state.cpu);
    state.since = ts;
  }

  /** An interrupt that came while the CPU ran a task, and so woke nothing. */
  interruptInTask(state: CpuSleepState, ts: Time, kind: IrqKind, isNumbered: boolean): void {
    (state.interruptsInTask ??= { since: ts, count: 0 }).count++;
    if (this.hostStats.reportsSleep) {
      if (kind === 'device') state.irqsSeen++;
      return;
    }
    if (isNumbered) observe(state.irqsWake, false);
    // The timers that it runs join this period, which has no wakeup and so is dropped.
    this.#closePeriod(state, false);
    state.awakePeriod = newAwakePeriod(ts, null);
  }

  /** `numbered` is absent for a vector. */
  interrupt(state: CpuSleepState, ts: Time, kind: IrqKind, numbered?: NumberedInterrupt): void {
    const { reportsSleep } = this.hostStats;
    if (!reportsSleep) {
      // The share is 1 until an interrupt has come in a task, and only then is it kept.
      if (numbered && state.irqsWake[1] > 0) observe(state.irqsWake, true);
      if (state.interruptsInTask) state.awakePeriod = null;
    }
    state.interruptsInTask = null;
    if (!state.since) state.interruptsWhileUnknown++;
    if (kind === 'device') {
      if (!reportsSleep) return;
      state.irqsSeen++;
    }
    const period = this.#periodAt(state, ts);
    const isFirst = !!period && !period.interrupt;
    if (!isFirst && kind !== 'device') return;
    const irq = numbered?.irq ?? null;
    if (kind === 'device' && irq !== null) this.wakers.interrupt(state, irq, ts, isFirst);
    if (!isFirst) return;
    period.interrupt = { kind, irq, name: numbered?.name ?? null };
    if (kind !== 'ipi' || period.timer || !reportsSleep) return;
    const { cpu, pulled } = state;
    if (pulled && isNear(pulled.at, ts)) this.followUps.beginRun(cpu, pulled);
    else {
      period.senderExpiry = this.followUps.learnIpi(cpu, ts);
      period.sentBy ??= this.wakers.takeSender(cpu, ts);
    }
  }

  /** The CPU ran a timer of its own. True if that was a global one, which no other CPU pulled. */
  localExpiry(state: CpuSleepState, expiry: ExpiryEvidence, isGlobal: boolean): boolean {
    this.offspring.expired(state.cpu, expiry, this.#observed.hostGaps());
    const period = this.#periodAt(state, expiry.at);
    if (!period || period.timer) return false;
    period.timer = expiry;
    if (this.hostStats.reportsSleep) this.followUps.beginRun(state.cpu, expiry);
    // It woke for a global timer with neither a tick nor a duty, so no other CPU pulled that timer.
    const { sleepEntry: entry } = state;
    if (!isGlobal || !entry || entry.ticking || isNear(entry.duty, expiry.at)) return false;
    this.#timerStats.learn(expiry.statsKey, 'wakesOwner', true);
    return true;
  }

  /** `runner` pulled a timer of `owner`'s. Within one pull, a known timer outranks an unseen one. */
  remoteExpiry(runner: CpuSleepState, owner: CpuSleepState, expiry: ExpiryEvidence): void {
    this.offspring.expired(owner.cpu, expiry, this.#observed.hostGaps());
    const period = this.#periodAt(runner, expiry.at);
    if (period && !period.remoteExpiry?.statsKey) period.remoteExpiry = expiry;
    if (!owner.asleep) return;
    if (owner.pulled && isNear(owner.pulled.at, expiry.at)) {
      if (expiry.statsKey === UNSEEN_TIMER_KEY) return;
    } else if (owner.pulled) {
      // The owner has slept through the previous pull.
      this.#timerStats.learn(owner.pulled.statsKey, 'wakesOwner', false);
      learnSleptThrough(this.hostStats, owner, this.#observed, owner.pulled);
    }
    owner.pulled = expiry;
  }

  /** A CPU is waking a task. `waker` is null if nothing is known of that CPU's sleeps. */
  waking(event: WakingEvent, waker: CpuSleepState | null): void {
    if (event.pid) this.migrations.seen(event.pid, event.target, event.ts);
    this.wakers.waking(event, waker);
  }

  /** A task arms a highres timer on the CPU where it runs. A wheel timer may go to any CPU. */
  timerArmed(event: TimerEvent): void {
    if (event.kind !== 'highres') return this.wakers.wheelTimerArmed(event);
    if (event.pid) this.migrations.seen(event.pid, event.cpu, event.ts);
    this.wakers.highresTimerArmed(event);
  }

  /** The CPU ran the tick's own timer. */
  tickExpiry(state: CpuSleepState, ts: Time): void {
    const period = this.#periodAt(state, ts);
    if (period) period.ranTick = true;
  }

  /** The evidence at hand may be incomplete, so no wakeup is learned from it. */
  dropEvidence(state: CpuSleepState): void {
    state.awakePeriod = state.sleepEntry = state.pulled = state.tickStartedBy = null;
    state.irqsSeen = 0;
    this.followUps.endRun(state.cpu, null);
    this.wakers.slept(state.cpu, false);
  }

  /** After a gap, it is unknown whether the CPU sleeps. A wakeup under way has still happened. */
  forget(state: CpuSleepState): void {
    this.#closePeriod(state, false);
    this.dropEvidence(state);
    state.asleep = true;
    state.since = null;
    state.interruptsWhileUnknown = 0;
    endLateStart(state);
  }

  /** The host's usual rate has lacked some CPU's wakeups, which must not be taken for a burst. */
  relearnBursts(): void {
    this.hostStats.wakeupRate.samples = 0;
  }

  /**
   * The awake period for which an event at `ts` is evidence. On a sleeping CPU it may begin a new
   * one. Null for an event that comes well after the wakeup, and so cannot have caused it.
   */
  #periodAt(state: CpuSleepState, ts: Time): AwakePeriod | null {
    const { awakePeriod: period } = state;
    if (period?.wokeAt) {
      if (nsBetween(period.wokeAt, ts) <= AFTER_WAKE_NS) return period;
      if (!state.asleep) return null;
      // `apply-sleeps.ts` says where a derived wakeup ends.
      if (state.source === 'switch') return period;
      this.#closePeriod(state, false);
    } else if (period && nsBetween(period.at, ts) <= NEAR_NS) {
      return period;
    }
    if (!state.asleep) return null;
    return (state.awakePeriod = newAwakePeriod(ts, this.hostStats.reportsSleep ? null : ts));
  }

  /** Settles the cause of the wakeup under way. `ticking`: the CPU now sleeps with its tick running. */
  #closePeriod(state: CpuSleepState, ticking: boolean): void {
    const { awakePeriod: period } = state;
    state.awakePeriod = null;
    if (!period?.wokeAt) return;
    const why = attributeWakeup(period, state);
    // A CPU's first wakeup, with no sleep before it, is only where the recording began.
    // So is one that ends a gap: the time in which it came was not observed.
    const isKnown = state.sleepEntry ?? state.log.lastAt ?? !this.hostStats.reportsSleep;
    const gapEnd = lastGapEnd(this.#observed.cpuGaps(state.cpu));
    const counts = isKnown && (!gapEnd || compareTimes(gapEnd, period.at) !== 0);
    logWakeup(state.log, period.wokeAt, why);
    this.#listener(state.cpu, period, why);
    if (counts) this.#learn(state, period, why, ticking);
    if (why.cause === 'ipi') countIpi(state.ipiSources, period.sentBy ?? null);
    if (why.cause === 'irq' && this.wakers.wokeTask(state, period)) {
      const effect = effectOf(state.irqEffects, why.irq);
      if (effect) effect.wokeTask++;
      // The tick is the task's, and would not follow the irq to another CPU.
      why.irq = null;
    }
    state.tickStartedBy = ticking ? starterOfTick(state.tickStartedBy, why) : null;
    state.pulled = null;
    state.irqsSeen = 0;
  }

  #learn(state: CpuSleepState, period: AwakePeriod, why: Attribution, ticking: boolean): void {
    const { sleepEntry: entry, pulled, irqsSeen } = state;
    const { at } = period;
    if (why.statsKey !== null) {
      this.#timerStats.learn(why.statsKey, 'runsTask', period.ranTask);
      this.#timerStats.learn(why.statsKey, 'keepsTick', ticking);
    }
    // An owner that woke for another cause just then does not show whether the pull would wake it.
    if (pulled && (why.cause === 'ipi' || !isNear(pulled.at, at))) {
      this.#timerStats.learn(pulled.statsKey, 'wakesOwner', isNear(pulled.at, at));
    }
    if (pulled && !isNear(pulled.at, at))
      learnSleptThrough(this.hostStats, state, this.#observed, pulled);
    if (entry && (isDue(entry.duty, at) || isNear(entry.duty, at))) {
      observe(this.hostStats.dutiesKept, isNear(entry.duty, at));
    }
    if (irqsSeen > 0) observe(state.irqsWake, why.cause === 'irq', irqsSeen);
    const onHost = observedTime(this.#observed.hostGaps(), at);
    const wasInBurst = learnRates(this.hostStats, state, this.#observed, at, onHost, why);
    if (why.knownSince) this.offspring.countWakeup(onHost);
    if (entry && !wasInBurst) {
      const wasUnpredicted = !isKnownEarlier(why.knownSince, at);
      learnHazard(state.hazard, Math.max(0, nsBetween(entry.at, at)), wasUnpredicted);
    }
  }
}

/** Several wakeups can come before one tick. It is put down to the one that was known earliest. */
function starterOfTick(starter: Attribution | null, why: Attribution): Attribution {
  if (!starter || starter.cause === 'tick' || why.cause === 'tick') return why;
  return isKnownEarlier(why.knownSince, starter.knownSince) ? why : starter;
}
