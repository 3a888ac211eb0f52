/** The pending timers as a simulation takes them: earliest first, and only as many as it can use. */
import type { Sliced } from '../../sliced.ts';
import { isBefore, nsBetween } from '../../time.ts';
import { ON_TIME_NS, STALE_NS } from '../../timers/constants.ts';
import { isSameExpiry } from '../../timers/expiry.ts';
import { wheelWakesFrom } from '../../timers/next-timer.ts';
import { type OwnedTimer, queueOf, timeoutNsOf } from '../../timers/pending.ts';
import { UNSEEN_TIMER_KEY, statsKeyOf } from '../../timers/timer-stats.ts';
import type { FollowUp } from '../../wakeups/follow-ups.ts';
import { isHousekeeping } from '../changes/housekeeping.ts';
import type { Targets } from '../changes/placement.ts';
import { HORIZON_MARGIN_NS } from '../constants.ts';
import { type CpuPlan, type Plan, canWake } from '../plan.ts';
import type { WorkLimit } from './event-queue.ts';

const TIMERS_BETWEEN_PAUSES = 256;

/** One expiry of a timer, with what has been learned about it. */
export interface SimulatedTimer {
  readonly cpu: number;
  /** The CPU that armed it, which differs if a what-if takes that offline. */
  readonly home: number;
  readonly atNs: number;
  readonly queue: 'global' | 'pinned' | 'highres';
  readonly name: string | null;
  readonly statsKey: string;
  /** The chance that it fires, and is not cancelled first. */
  readonly chance: number;
  /** The same, given that its CPU sleeps until then. */
  readonly chanceIfFirst: number;
  /** Null unless it is periodic. */
  readonly periodNs: number | null;
  readonly followUp: FollowUp | undefined;
}

/** `completeToNs` is where the work limit cut the list short, or Infinity if it did not. */
export function* timersOf(
  plan: Plan,
  horizonNs: number,
  limit: WorkLimit,
): Sliced<{ timers: SimulatedTimer[]; completeToNs: number }> {
  const timers = unseenTimers(plan);
  let moved = 0;
  let taken = 0;
  for (const owned of plan.state.timers.successors(plan.state.clock)) {
    const inNs = nsBetween(plan.now, owned.timer.expires);
    // Those that are not periodic are in the background until they are armed. A wheel timer that
    // its own function has not armed again at once depends on some other event.
    const { isPeriodic, kind } = owned.timer;
    const timer = isPeriodic && kind === 'highres' && simulatedTimerOf(plan, owned, inNs, 0);
    if (timer) timers.push(timer);
  }
  for (const owned of plan.state.timers.pending.inOrder()) {
    const inNs = nsBetween(plan.now, owned.timer.expires);
    if (inNs > horizonNs + HORIZON_MARGIN_NS) break;
    if (++taken > limit(inNs)) return { timers, completeToNs: Math.max(0, inNs) };
    if (taken % TIMERS_BETWEEN_PAUSES === 0) yield;
    // The timers of offline CPUs go to their recipients in turn.
    const timer = simulatedTimerOf(plan, owned, inNs, moved);
    if (!timer) continue;
    timers.push(timer);
    if (timer.cpu !== timer.home) moved++;
  }
  return { timers, completeToNs: Infinity };
}

/**
 * Null for a timer that will wake nobody. One that is a little overdue fires at once. One that is
 * well overdue is dropped, unless it is periodic, and then it keeps its phase.
 */
function simulatedTimerOf(
  plan: Plan,
  owned: OwnedTimer,
  inNs: number,
  turn: number,
): SimulatedTimer | null {
  const { cpu, timer } = owned;
  const { timerStats, wakeups } = plan.state;
  const queue = queueOf(timer);
  const target = inTurn(plan.placement.ofTasks(cpu), turn);
  if (queue === 'tick' || queue === 'deferrable' || !target) return null;
  if (target.cpu !== cpu && isHousekeeping(timer.name, timer.kind)) return null;
  if (!canWake(target) && !(target.isTickless && queue === 'global')) return null;
  const wheelFrom = queue === 'highres' ? null : wheelWakesFrom(plan.state, cpu);
  if (wheelFrom && isBefore(timer.expires, wheelFrom)) return null;
  const periodNs = timer.isPeriodic ? timer.periodNs : null;
  let atNs = Math.max(0, inNs);
  if (isWellOverdue(plan, inNs) || (periodNs && inNs < -periodNs)) {
    if (!periodNs) return null;
    atNs = (periodNs + (inNs % periodNs)) % periodNs;
  }
  const statsKey = statsKeyOf(timer);
  const chance = periodNs ? 1 : timerStats.chanceToFire(statsKey, inNs + plan.afterNs);
  return {
    cpu: target.cpu,
    home: cpu,
    atNs,
    queue: queueIn(plan, queue),
    name: timer.name,
    statsKey,
    chance,
    // Only its own CPU can stop the interrupt of a highres timer, and not while it sleeps.
    chanceIfFirst: queue === 'highres' && plan.afterNs === 0 ? 1 : chance,
    periodNs,
    followUp: wakeups.followUps.find(cpu, statsKey, timeoutNsOf(timer)),
  };
}

/**
 * A periodic timer's next expiry. The task of an offline CPU may end up on any recipient, so its timer goes
 * round them, and each gets its expected share.
 */
export function repeatOf(
  { placement }: Plan,
  timer: SimulatedTimer,
  periodNs: number,
): SimulatedTimer {
  const { cpu, home, queue, name, statsKey, chance, chanceIfFirst, followUp } = timer;
  const atNs = timer.atNs + periodNs;
  // Spreading `timer` here took a twentieth of a summary's time.
  const next = {
    cpu,
    home,
    atNs,
    queue,
    name,
    statsKey,
    chance,
    chanceIfFirst,
    periodNs,
    followUp,
  };
  if (cpu === home) return next;
  const recipients = placement.ofTasks(home);
  const recipient = inTurn(recipients, recipients.findIndex((plan) => plan.cpu === cpu) + 1)!;
  return canWake(recipient) ? { ...next, cpu: recipient.cpu } : next;
}

export function inTurn(targets: Targets, turn: number): CpuPlan | undefined {
  return targets[turn % targets.length];
}

/** An expiry so far before `now` that it has happened unreported, or never will. */
export function isWellOverdue({ state, afterNs }: Plan, inNs: number): boolean {
  if (afterNs > 0) return inNs < 0;
  return -inNs > (state.timers.reportsExpiries ? ON_TIME_NS : STALE_NS);
}

/** Expiries that idle CPUs have queued for timers whose arming was never reported. */
function unseenTimers(plan: Plan): SimulatedTimer[] {
  const { hierarchy, pending } = plan.state.timers;
  const timers: SimulatedTimer[] = [];
  for (const cpu of plan.cpus.keys()) {
    const { queued } = hierarchy.leaf(cpu);
    const target = inTurn(plan.placement.ofTasks(cpu), cpu);
    const known = pending.first(cpu, 'global')?.expires ?? null;
    if (!queued || !target || !canWake(target) || isSameExpiry(queued, known)) continue;
    const inNs = nsBetween(plan.now, queued);
    if (isWellOverdue(plan, inNs)) continue;
    timers.push({
      cpu: target.cpu,
      home: cpu,
      atNs: Math.max(0, inNs),
      queue: queueIn(plan, 'global'),
      name: null,
      statsKey: UNSEEN_TIMER_KEY,
      chance: 1,
      chanceIfFirst: 1,
      periodNs: null,
      followUp: undefined,
    });
  }
  return timers;
}

/** With no pulling, a global timer acts as a pinned one. */
function queueIn({ timerModel }: Plan, queue: SimulatedTimer['queue']): SimulatedTimer['queue'] {
  return queue === 'global' && timerModel === 'local' ? 'pinned' : queue;
}
