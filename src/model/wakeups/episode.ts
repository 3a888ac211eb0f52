/** One wakeup and the evidence around it, from which its cause is told. */
import type { Cause } from '../answers.ts';
import type { IrqKind } from '../events.ts';
import { NS_PER_MS, type Time, isBefore, nsBetween } from '../time.ts';
import type { Expiry } from '../timers/expiry.ts';
import { habitName } from '../timers/habits.ts';
import { type Timer, sleepNsOf } from '../timers/pending.ts';

/** A CPU that wakes within this of some event is taken to have woken for it. */
export const NEAR_NS = NS_PER_MS;

/** From when a forecast could have foreseen something. Null is "from any time". */
export type KnownSince = Time | null;

/** What a timer's expiry says about the wakeups that come of it. */
export interface Clue {
  at: Time;
  name: string | null;
  habit: string;
  sleepNs: number;
  knownSince: KnownSince;
}

/** The state in which a CPU fell asleep. */
export interface Nap {
  at: Time;
  ticking: boolean;
  /** When it has to wake for the timers of others, and since when it has had to. */
  duty: Expiry;
  dutySince: Time;
}

export interface Episode {
  /** The time of its first evidence. */
  at: Time;
  wokeAt: Time | null;
  interrupt: { kind: IrqKind; irq: number | null; name: string | null } | null;
  /** A timer of the CPU's own that it ran. */
  timer: Clue | null;
  /** A timer that it ran for another CPU. */
  favour: Clue | null;
  /** The timer of another CPU whose task is known to wake this one. */
  echoOf: Clue | null;
  ranTick: boolean;
  ranTask: boolean;
}

export interface Origin {
  cause: Cause;
  name: string | null;
  /** The irq that it comes of: at once, or as the tick after the task that the irq woke. */
  irq: number | null;
}

export interface Explanation extends Origin {
  /** The timer name whose habits it shows. */
  habit: string | null;
  knownSince: KnownSince;
}

export interface Circumstances {
  nap: Nap | null;
  /** The latest timer that another CPU ran for this one. */
  pulled: Clue | null;
  /** The wakeup that the next tick is put down to. */
  tickOwedTo: Explanation | null;
}

export function newEpisode(at: Time, wokeAt: Time | null): Episode {
  return {
    at,
    wokeAt,
    interrupt: null,
    timer: null,
    favour: null,
    echoOf: null,
    ranTick: false,
    ranTask: false,
  };
}

/** A null timer is one that was armed before the reports began. */
export function clueOf(timer: Timer | null, at: Time): Clue {
  return {
    at,
    name: timer?.name ?? null,
    habit: habitName(timer),
    sleepNs: timer ? sleepNsOf(timer) : 0,
    knownSince: !timer || timer.steady ? null : timer.armedAt,
  };
}

export function isKnownEarlier(a: KnownSince, b: KnownSince): boolean {
  return b !== null && (a === null || isBefore(a, b));
}

export function isNear(a: Time | null | undefined, b: Time): boolean {
  return !!a && Math.abs(nsBetween(a, b)) <= NEAR_NS;
}

/** Each wakeup gets one cause, so a timer's interrupt is never counted beside the timer. */
export function explain(episode: Episode, circumstances: Circumstances): Explanation {
  const { at, interrupt, timer, echoOf } = episode;
  const { pulled } = circumstances;
  if (interrupt?.kind === 'device') {
    return { ...unnamed('irq', at), irq: interrupt.irq, name: interrupt.name };
  }
  if (timer) return fromClue('timer', timer);
  const planned = interrupt?.kind === 'ipi' ? null : plannedWakeup(episode, circumstances);
  if (planned) return planned;
  if (pulled && isNear(pulled.at, at)) return fromClue('ipi', pulled);
  if (echoOf) return { ...unnamed('ipi', echoOf.knownSince), name: echoOf.name };
  return unnamed(interrupt?.kind === 'timer' ? 'timer' : 'ipi', at);
}

/** The wakeups that a CPU sets up for itself as it falls asleep. */
function plannedWakeup(episode: Episode, { nap, tickOwedTo }: Circumstances): Explanation | null {
  if (!nap) return null;
  const { at, favour, ranTick } = episode;
  if (nap.ticking) {
    // A forecast foresees the one tick that follows a timer, as early as it does that timer.
    const knownSince = tickOwedTo && tickOwedTo.habit !== null ? tickOwedTo.knownSince : nap.at;
    return { ...unnamed('tick', knownSince), irq: tickOwedTo?.irq ?? null };
  }
  if (favour) {
    const isOlder = isKnownEarlier(favour.knownSince, nap.dutySince);
    return { ...unnamed('pull', isOlder ? favour.knownSince : nap.dutySince), name: favour.name };
  }
  if (isNear(nap.duty, at)) return unnamed('pull', nap.dutySince);
  return ranTick ? unnamed('tick', nap.at) : null;
}

function fromClue(cause: Cause, { name, habit, knownSince }: Clue): Explanation {
  return { cause, name, irq: null, habit, knownSince };
}

function unnamed(cause: Cause, knownSince: KnownSince): Explanation {
  return { cause, name: null, irq: null, habit: null, knownSince };
}
