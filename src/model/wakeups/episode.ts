/** One wakeup and the evidence around it, from which its cause is told. */
import type { Cause } from '../answers.ts';
import type { IrqKind } from '../events.ts';
import { NS_PER_MS, type Time, laterOf, nsBetween } from '../time.ts';
import type { Expiry } from '../timers/expiry.ts';
import { habitName } from '../timers/habits.ts';
import type { Timer } from '../timers/pending.ts';

/** A CPU that wakes within this of some event is taken to have woken for it. */
export const NEAR_NS = NS_PER_MS;

/** From when a forecast could have foreseen something. Null is "from any time". */
export type KnownSince = Time | null;

/** What a timer's expiry says about the wakeups that come of it. */
export interface Clue {
  at: Time;
  name: string | null;
  habit: string;
  knownSince: KnownSince;
}

/** The state in which a CPU fell asleep. */
export interface Nap {
  ticking: boolean;
  duty: Expiry;
  dutyKnownSince: KnownSince;
}

export interface Episode {
  /** The time of its first evidence. */
  at: Time;
  wokeAt: Time | null;
  interrupt: { kind: IrqKind; irq: number | null; name: string | null } | null;
  /** A timer of the CPU's own that it ran. */
  timer: Clue | null;
  ranTask: boolean;
}

export interface Explanation {
  cause: Cause;
  name: string | null;
  /** The irq that it comes of: at once, or as the tick after the task that the irq woke. */
  irq: number | null;
  /** The timer name whose habits it shows. */
  habit: string | null;
  knownSince: KnownSince;
}

export interface Circumstances {
  nap: Nap | null;
  /** The latest timer that another CPU ran for this one. */
  pulled: Clue | null;
  previous: Explanation | null;
}

export function clueOf(timer: Timer | null, at: Time): Clue {
  return {
    at,
    name: timer?.name ?? null,
    habit: habitName(timer),
    knownSince: knownSinceOf(timer),
  };
}

export function knownSinceOf(timer: Timer | null | undefined): KnownSince {
  return !timer || timer.steady ? null : timer.armedAt;
}

export function laterKnown(a: KnownSince, b: KnownSince): KnownSince {
  return a && b ? laterOf(a, b) : (a ?? b);
}

export function isNear(a: Time | null | undefined, b: Time): boolean {
  return !!a && Math.abs(nsBetween(a, b)) <= NEAR_NS;
}

/** Each wakeup gets one cause, so a timer's interrupt is never counted beside the timer. */
export function explain(episode: Episode, { nap, pulled, previous }: Circumstances): Explanation {
  const { at, interrupt, timer } = episode;
  const unforeseen = { name: null, irq: null, habit: null, knownSince: at };
  if (interrupt?.kind === 'device') {
    return { ...unforeseen, cause: 'irq', irq: interrupt.irq, name: interrupt.name };
  }
  if (timer) return fromClue('timer', timer);
  if (interrupt?.kind !== 'ipi') {
    if (nap && isNear(nap.duty, at)) {
      return { ...unforeseen, cause: 'pull', knownSince: nap.dutyKnownSince };
    }
    if (nap?.ticking) return tickAfter(previous, at);
  }
  if (pulled && isNear(pulled.at, at)) return fromClue('ipi', pulled);
  return { ...unforeseen, cause: interrupt?.kind === 'timer' ? 'timer' : 'ipi' };
}

function fromClue(cause: Cause, { name, habit, knownSince }: Clue): Explanation {
  return { cause, name, irq: null, habit, knownSince };
}

/** A forecast foresees the one tick that follows a timer, as early as it does that timer. */
function tickAfter(previous: Explanation | null, at: Time): Explanation {
  const knownSince = previous && previous.habit !== null ? previous.knownSince : at;
  return { cause: 'tick', name: null, irq: previous?.irq ?? null, habit: null, knownSince };
}
