/** One arming of a timer. */
import type { TimerEvent, TimerKind } from '../events.ts';
import type { TimerProfile } from '../next-wakeup/learn/timer-profile.ts';
import { type Time, addNs, nsBetween } from '../time.ts';
import { isTickTimer } from './tick.ts';

/** The queues of one CPU. They follow the timers' kinds, with the tick's own timer set apart. */
export type TimerQueue = 'global' | 'pinned' | 'deferrable' | 'highres' | 'tick';

/** Only `newTimer` makes one, since V8 gives a spread copy another shape, which slows every reader. */
export interface Timer {
  readonly id: string;
  readonly kind: TimerKind;
  readonly name: string | null;
  readonly queue: TimerQueue;
  readonly expires: Time;
  readonly armedAt: Time;
  /** The task that armed it, or 0 if that is unknown. */
  readonly pid: number;
  /** That task's name, on a host that names its tasks. */
  readonly task: string | null;

  // `rearming.ts` sets these three as it is armed.
  /** The time to its expiry from that of its predecessor, or with none, from when it was armed. */
  periodNs: number;
  /** How many predecessors in a row had this same period. */
  streak: number;
  /** It is likely to be armed again and again with that period. */
  isPeriodic: boolean;

  /** What is learned of timers like it. `next-wakeup/learn/timer-profiles.ts` sets these as it is armed. */
  group: TimerProfile | null;
  series: TimerProfile | null;
}

/** A timer together with the CPU that it belongs to. */
export interface OwnedTimer {
  readonly timer: Timer;
  readonly cpu: number;
}

/** It is taken to have no predecessor. */
export function newTimer(
  id: string,
  kind: TimerKind,
  name: string | null,
  expires: Time,
  armedAt: Time,
  pid: number,
  task: string | null,
): Timer {
  return {
    id,
    kind,
    name,
    queue: queueFor(kind, name),
    expires,
    armedAt,
    pid,
    task,
    periodNs: Math.max(0, nsBetween(armedAt, expires)),
    streak: 0,
    isPeriodic: false,
    group: null,
    series: null,
  };
}

/** The timer that `event` arms. */
export function timerOf(event: TimerEvent, id = event.id, kind = event.kind): Timer {
  const { name = null, expires, ts, pid = 0, byTask = null } = event;
  return newTimer(id, kind, name, expires, ts, pid, byTask);
}

export function postponed(timer: Timer, ns: number): Timer {
  return copyOf(timer, timer.kind, addNs(timer.expires, ns), addNs(timer.armedAt, ns));
}

export function asPinned(timer: Timer): Timer {
  return copyOf(timer, 'pinned', timer.expires, timer.armedAt);
}

/** How far ahead it was armed. For a sleeping task's timer, that is how long the task sleeps. */
export function timeoutNsOf({ armedAt, expires }: Timer): number {
  return Math.max(0, nsBetween(armedAt, expires));
}

/** Two kinds have no statistics: the tick follows the CPU's state, and a deferrable wakes nobody. */
export function isLearned({ queue }: Timer): boolean {
  return queue !== 'tick' && queue !== 'deferrable';
}

/** A timer of unknown kind counts as pinned: expecting a wakeup too many beats missing one. */
function queueFor(kind: TimerKind, name: string | null): TimerQueue {
  if (kind === 'highres') return isTickTimer(name) ? 'tick' : 'highres';
  return kind === 'unknown' ? 'pinned' : kind;
}

function copyOf(timer: Timer, kind: TimerKind, expires: Time, armedAt: Time): Timer {
  const copy = newTimer(timer.id, kind, timer.name, expires, armedAt, timer.pid, timer.task);
  copy.periodNs = timer.periodNs;
  copy.streak = timer.streak;
  copy.isPeriodic = timer.isPeriodic;
  copy.group = timer.group;
  copy.series = timer.series;
  return copy;
}
