/** The pending timers as a simulation takes them: earliest first, and only as many as it can use. */
import { NS_PER_MS, nsBetween } from '../time.ts';
import { STALE_NS, isSameExpiry } from '../timers/expiry.ts';
import { habitName } from '../timers/habits.ts';
import { ON_TIME_NS } from '../timers/lives.ts';
import { type Owned, queueOf, sleepNsOf } from '../timers/pending.ts';
import type { Routine } from '../wakeups/routines.ts';
import { type Plan, canWake } from './plan.ts';

/** Steps of simulation that may be spent before reaching a given time. */
export type WorkLimit = (atNs: number) => number;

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
  /** That it fires if its CPU sleeps until then. */
  readonly chanceIfFirst: number;
  /** Null unless it re-arms steadily. */
  readonly periodNs: number | null;
  readonly routine: Routine | undefined;
}

/** `completeToNs` is where the work limit cut the list short, or Infinity. */
export function duesOf(
  plan: Plan,
  horizonNs: number,
  limit: WorkLimit,
): { dues: Due[]; completeToNs: number } {
  const dues = unseenDues(plan);
  let taken = 0;
  for (const owned of plan.state.timers.pending.inOrder()) {
    const inNs = nsBetween(plan.now, owned.timer.expires);
    if (inNs > horizonNs + MARGIN_NS) break;
    if (++taken > limit(inNs)) return { dues, completeToNs: Math.max(0, inNs) };
    const due = dueOf(plan, owned, inNs);
    if (due) dues.push(due);
  }
  return { dues, completeToNs: Infinity };
}

/** Null for a timer that will wake nobody. */
function dueOf(plan: Plan, { cpu, timer }: Owned, inNs: number): Due | null {
  const { habits, watch } = plan.state;
  const queue = queueOf(timer);
  const heir = plan.heirOf(cpu);
  if (queue === 'tick' || queue === 'deferrable' || !canWake(heir)) return null;
  const periodNs = timer.steady ? timer.periodNs : null;
  let atNs = Math.max(0, inNs);
  if (isPast(plan, inNs) || (periodNs && inNs < -periodNs)) {
    if (!periodNs) return null;
    atNs = (periodNs + (inNs % periodNs)) % periodNs;
  }
  const habit = habitName(timer);
  const chance = periodNs ? 1 : habits.fires(habit, inNs);
  return {
    cpu: heir.cpu,
    atNs,
    queue: queueIn(plan, queue),
    name: timer.name,
    habit,
    chance,
    // Only its own CPU can stop the interrupt of a highres timer.
    chanceIfFirst: queue === 'highres' ? 1 : chance,
    periodNs,
    routine: watch.routines.find(cpu, habit, sleepNsOf(timer)),
  };
}

/** What is well overdue has happened unreported, or never will. */
export function isPast({ state }: Plan, inNs: number): boolean {
  return -inNs > (state.timers.reportsExpiries ? ON_TIME_NS : STALE_NS);
}

/** Expiries that idle CPUs have queued for timers whose arming was never reported. */
function unseenDues(plan: Plan): Due[] {
  const { hierarchy, pending } = plan.state.timers;
  const dues: Due[] = [];
  for (const cpu of plan.cpus.keys()) {
    const { queued } = hierarchy.seat(cpu);
    const heir = plan.heirOf(cpu);
    const known = pending.first(cpu, 'global')?.expires ?? null;
    if (!queued || !canWake(heir) || isSameExpiry(queued, known)) continue;
    const inNs = nsBetween(plan.now, queued);
    if (isPast(plan, inNs)) continue;
    dues.push({
      cpu: heir.cpu,
      atNs: Math.max(0, inNs),
      queue: queueIn(plan, 'global'),
      name: null,
      habit: habitName(null),
      chance: 1,
      chanceIfFirst: 1,
      periodNs: null,
      routine: undefined,
    });
  }
  return dues;
}

function queueIn({ timerModel }: Plan, queue: Due['queue']): Due['queue'] {
  return queue === 'global' && timerModel === 'local' ? 'pinned' : queue;
}
