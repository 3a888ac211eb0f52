/**
 * Names what is behind a wakeup, in `originOf`.
 *
 * `../wakeups/cause.ts` has decided the cause, as a forecast needs it. A reader needs more: the task that
 * armed the timer, whatever sent the IPI, and whatever left the tick running.
 */
import type { WakingEvent } from '../events.ts';
import { type Time, nsBetween } from '../time.ts';
import { type Attribution, type AwakePeriod, type BeforeWakeup, isNear } from '../wakeups/cause.ts';
import { WAKES_TASK_WITHIN_NS } from '../wakeups/constants.ts';
import {
  ENTERS_SLEEP_WITHIN_NS,
  LEAVES_SLEEP_WITHIN_NS,
  LOGGED_LATE_NS,
  RECENT_WAKINGS,
  SLEEPERS_TIMERS,
} from './constants.ts';
import { type Origin, isNamed, unnamed } from './cpu-counts.ts';

/** An interrupt or a timer that a CPU has run. */
export interface Handler extends Origin {
  at: Time;
}

/** A `waking` event, as the origin of the IPI that it may send. */
export interface Waking extends Origin {
  at: Time;
  cpu: number;
  target: number;
  pid: number | null;
}

/** A wakeup that is yet to be counted. */
export interface OpenWakeup {
  at: Time;
  /** When the sleep before it began, if that was seen. */
  sleptAt: Time | null;
  isTooDeep: boolean;
  /** The first task that was switched in. */
  ran: string | null;
  sender: Waking | null;
}

/** What one CPU has shown of the origin of its wakeups. This is plain data, and is saved as it stands. */
export interface Evidence {
  wakeup: OpenWakeup | null;
  /** The latest, while a `waking` event may still be its doing. */
  handler: Handler | null;
  /** Since it fell asleep, the first timer that can wake a CPU, whether or not its arming was seen. */
  firstTimer: Handler | null;
  /** What the next tick would follow. Null once the tick has been stopped. */
  beforeTick: Origin | null;
}

/** A waking is the doing of the task that it names, or else of the handler that has just run there. */
export function addWaking(wakings: Waking[], event: WakingEvent, handler: Handler | null): void {
  const { ts: at, cpu, target, pid = null, byTask } = event;
  const by =
    !byTask && handler && nsBetween(handler.at, at) <= WAKES_TASK_WITHIN_NS ? handler : null;
  const irq = by?.irq ?? null;
  const name = by?.name ?? null;
  const task = byTask ?? by?.task ?? null;
  if (wakings.push({ cause: 'ipi', irq, name, task, at, cpu, target, pid }) > RECENT_WAKINGS) {
    wakings.shift();
  }
}

/**
 * The first waking from another CPU during the sleep that `wakeup` ends. With the `pid` of the task that
 * then ran, it is the waking of that task. Without one, it is a waking of a task that last ran on `cpu`,
 * which the scheduler may have put elsewhere.
 */
export function senderOf(
  wakings: readonly Waking[],
  cpu: number,
  { at, sleptAt }: OpenWakeup,
  pid?: number,
): Waking | null {
  let first: Waking | null = null;
  for (let i = wakings.length - 1; i >= 0; i--) {
    const waking = wakings[i]!;
    if (nsBetween(waking.at, at) > LEAVES_SLEEP_WITHIN_NS) break;
    if (sleptAt && nsBetween(waking.at, sleptAt) > ENTERS_SLEEP_WITHIN_NS) break;
    if (waking.cpu === cpu || nsBetween(at, waking.at) > LOGGED_LATE_NS) continue;
    if (pid === undefined) {
      if (waking.target === cpu) first = waking;
    } else if (waking.pid === pid) {
      return waking;
    }
  }
  return first;
}

/**
 * By cause, the origin is:
 *
 * - `irq`: that irq.
 * - `timer` and `pull`: the timer's function, and the task that armed it.
 * - `ipi`: the task, irq or timer on another CPU that woke a task for this one.
 * - `tick`: the task that the CPU last woke to run, or else the origin of the wakeup that the tick follows.
 *
 * A wakeup with no evidence at all is an `ipi` only where timer interrupts would have shown
 * (`seesVectors`): a CPU that polls while it sleeps is woken with no interrupt. Elsewhere it is `unknown`.
 */
export function originOf(
  why: Attribution,
  period: AwakePeriod,
  { pulled }: BeforeWakeup,
  { wakeup, firstTimer, beforeTick }: Evidence,
  seesVectors: boolean,
): Origin {
  const { cause, name, irq } = why;
  const { interrupt, timer, remoteExpiry, ranTick, sentBy } = period;
  if (cause === 'irq') return { cause, irq, name: null, task: null };
  const ownTimer = firstTimer && isNear(firstTimer.at, period.at) ? firstTimer : null;
  const hasEvidence = !!(interrupt ?? timer ?? remoteExpiry ?? ownTimer) || ranTick;
  if (wakeup?.sender && (cause === 'ipi' || !hasEvidence)) {
    if (isNamed(wakeup.sender) || name === null) return wakeup.sender;
  }
  if (cause === 'tick' && beforeTick)
    return { cause, irq: beforeTick.irq, name: beforeTick.name, task: beforeTick.task };
  if (name !== null) {
    const expiry = cause === 'timer' ? timer : cause === 'pull' ? remoteExpiry : pulled;
    const task = expiry?.name === name ? expiry.task : undefined;
    return { cause, irq: null, name, task: task ?? (timer && sleeperOf(name, wakeup)) };
  }
  if (ownTimer && interrupt?.kind !== 'ipi') {
    const task = ownTimer.task ?? sleeperOf(ownTimer.name, wakeup);
    return { cause: cause === 'pull' ? cause : 'timer', irq: null, name: ownTimer.name, task };
  }
  if (cause !== 'ipi') return unnamed(cause);
  if (!hasEvidence && !seesVectors) return unnamed('unknown');
  // `sentBy` may rest on timing alone. Where tasks are named, only a `waking` event is trusted.
  return { cause, irq: wakeup?.ran ? null : (sentBy?.irq ?? null), name: null, task: null };
}

/** What a tick would follow, after a wakeup of this origin. */
export function nextBeforeTick(
  { wakeup, beforeTick }: Evidence,
  { cause, irq, name, task }: Origin,
  period: AwakePeriod,
): Origin {
  // With no `switch` events to say so, a task that its own timer has woken is taken to have run.
  const ran = wakeup?.ran ?? (cause === 'timer' && isSleepersTimer(name) ? task : null);
  if (ran) return { cause: 'tick', irq: null, name: null, task: ran };
  if (cause === 'tick') return beforeTick ?? unnamed(cause);
  // A wakeup that runs no task leaves the tick as it was.
  const mayHaveRunTask = period.wokeTask || (cause !== 'irq' && !beforeTick?.task);
  if (beforeTick && isNamed(beforeTick) && !mayHaveRunTask) return beforeTick;
  return { cause: 'tick', irq, name, task: null };
}

/** Where the arming of a sleeping task's timer was not seen, the task that then ran had armed it. */
function sleeperOf(name: string | null, wakeup: OpenWakeup | null): string | null {
  return isSleepersTimer(name) ? (wakeup?.ran ?? null) : null;
}

function isSleepersTimer(name: string | null): boolean {
  return name !== null && SLEEPERS_TIMERS.includes(name);
}
