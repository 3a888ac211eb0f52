/** The pending timers as a simulation takes them: earliest first, and only as many as it can use. */
import { NS_PER_MS, nsBetween } from '../time.ts';
import { isSameExpiry, isStale } from '../timers/expiry.ts';
import { habitName } from '../timers/habits.ts';
import { ON_TIME_NS } from '../timers/lives.ts';
import { queueOf } from '../timers/pending.ts';
import type { Plan } from './plan.ts';

/** Steps of simulation that may be spent before reaching a given time. */
export type WorkLimit = (atNs: number) => number;

/** A timer that is less likely to fire than this is left out, unless it is the next of its CPU. */
export const NEGLIGIBLE = 0.01;
/** Timers this far past the horizon still decide whether a CPU keeps its tick. */
const MARGIN_NS = 100 * NS_PER_MS;

export interface Due {
  readonly cpu: number;
  readonly atNs: number;
  readonly queue: 'global' | 'pinned' | 'highres';
  readonly name: string | null;
  readonly habit: string;
  /** That it is not cancelled first. */
  readonly chance: number;
  /** Null unless it re-arms steadily. */
  readonly periodNs: number | null;
}

/** `completeToNs` is where the work limit cut the list short, or Infinity. */
export function duesOf(
  plan: Plan,
  horizonNs: number,
  limit: WorkLimit,
): { dues: Due[]; completeToNs: number } {
  const { timers, habits } = plan.state;
  const dues = unseenDues(plan);
  let taken = 0;
  for (const { cpu, timer } of timers.pending.inOrder()) {
    const inNs = nsBetween(plan.now, timer.expires);
    if (inNs > horizonNs + MARGIN_NS) break;
    if (inNs >= 0 && ++taken > limit(inNs)) return { dues, completeToNs: inNs };
    const queue = queueOf(timer);
    const heir = plan.heirOf(cpu);
    if (queue === 'tick' || queue === 'deferrable') continue;
    if (!heir || heir.sleepsFromNs === Infinity) continue;
    const periodNs = timer.steady ? timer.periodNs : null;
    let atNs = Math.max(0, inNs);
    if (inNs < 0 && periodNs) atNs = (periodNs + (inNs % periodNs)) % periodNs;
    else if (isPast(plan, inNs) || isStale(timer.expires, plan.now)) continue;
    const habit = habitName(timer);
    const chance = periodNs ? 1 : habits.fires(habit, inNs);
    dues.push({
      cpu: heir.cpu,
      atNs,
      queue: queueIn(plan, queue),
      name: timer.name,
      habit,
      chance,
      periodNs,
    });
  }
  return { dues, completeToNs: Infinity };
}

/** On a host that reports expiries, what is well overdue has happened unreported, or will not. */
export function isPast(plan: Plan, inNs: number): boolean {
  return plan.state.timers.reportsExpiries && inNs < -ON_TIME_NS;
}

/** Expiries that idle CPUs have queued for timers whose arming was never reported. */
function unseenDues(plan: Plan): Due[] {
  const { hierarchy, pending } = plan.state.timers;
  const dues: Due[] = [];
  for (const cpu of plan.cpus.keys()) {
    const { queued } = hierarchy.seat(cpu);
    const heir = plan.heirOf(cpu);
    if (!queued || !heir || heir.sleepsFromNs === Infinity || isStale(queued, plan.now)) continue;
    const inNs = nsBetween(plan.now, queued);
    if (isPast(plan, inNs) || isSameExpiry(queued, pending.first(cpu, 'global')?.expires ?? null))
      continue;
    const queue = queueIn(plan, 'global');
    const habit = habitName(null);
    dues.push({
      cpu: heir.cpu,
      atNs: Math.max(0, inNs),
      queue,
      name: null,
      habit,
      chance: 1,
      periodNs: null,
    });
  }
  return dues;
}

function queueIn({ timerModel }: Plan, queue: Due['queue']): Due['queue'] {
  return queue === 'global' && timerModel === 'local' ? 'pinned' : queue;
}
