/**
 * Decides the cause of a wakeup, in `attributeWakeup`.
 *
 * No trace event says why a CPU woke. So `wakeup-tracker.ts` gathers the events around each wakeup
 * into an `AwakePeriod`, and the cause is inferred from those and from how the CPU fell asleep.
 */
import type { Cause } from '../answers.ts';
import type { IrqKind } from '../events.ts';
import { type Time, isBefore, nsBetween } from '../time.ts';
import type { Expiry } from '../timers/expiry.ts';
import { type Timer, timeoutNsOf } from '../timers/pending.ts';
import { statsKeyOf } from '../timers/timer-stats.ts';
import { NEAR_NS } from './constants.ts';

/**
 * The time from which a forecast could have predicted something. For a timer that is when it was
 * armed, and for a device interrupt it is the interrupt itself. Null means at any earlier time, as
 * for a periodic timer.
 */
export type KnownSince = Time | null;

/** A timer's expiry, as evidence for the wakeups that follow from it. */
export interface ExpiryEvidence {
  at: Time;
  name: string | null;
  statsKey: string;
  /** How far ahead the timer was armed. */
  timeoutNs: number;
  knownSince: KnownSince;
  /** The name of the task that armed it. An earlier release did not save this. */
  task?: string | null;
}

/** The state in which a CPU fell asleep. */
export interface SleepEntry {
  at: Time;
  /** It had not stopped its tick. */
  ticking: boolean;
  /** Its wakeup duty, and since when it has held that same one. */
  duty: Expiry;
  dutySince: Time;
}

/** The evidence about one wakeup, gathered from just before it until the CPU sleeps again. */
export interface AwakePeriod {
  /** The time of its first event. An interrupt is often logged before the wakeup that it causes. */
  at: Time;
  /** Null until the wakeup itself is reported. If it never is, the evidence is dropped. */
  wokeAt: Time | null;
  /** The first interrupt. */
  interrupt: { kind: IrqKind; irq: number | null; name: string | null } | null;
  /** The first timer of its own that the CPU ran. */
  timer: ExpiryEvidence | null;
  /** A timer that it pulled from another CPU. */
  remoteExpiry: ExpiryEvidence | null;
  /** Another CPU's timer, whose task is known to send this CPU an IPI. */
  senderExpiry: ExpiryEvidence | null;
  /** It ran the tick's own timer. */
  ranTick: boolean;
  /** It restarted its tick, which a CPU does to run a task. */
  ranTask: boolean;
  /** A `waking` event showed that it woke a task of its own. */
  wokeTask?: boolean;
  /** The CPU that seems to have sent its IPI, and the irq for which it did. */
  sentBy?: { cpu: number; irq: number | null } | null;
}

/** What was known of a CPU before it woke. */
export interface BeforeWakeup {
  /** Null if its falling asleep was not seen. */
  sleepEntry: SleepEntry | null;
  /** The latest of its timers that another CPU pulled while it slept. */
  pulled: ExpiryEvidence | null;
  /** The earlier wakeup that started the tick, if the CPU fell asleep with the tick running. */
  tickStartedBy: Attribution | null;
}

/** The cause of some wakeups, with the irq or timer behind them where that is known. */
export interface WakeupOrigin {
  cause: Cause;
  name: string | null;
  /** For a `tick`, this is the irq whose wakeup started the tick, unless it did so for a task. */
  irq: number | null;
}

export interface Attribution extends WakeupOrigin {
  /** The timer statistics that this wakeup is a sample for, if any. */
  statsKey: string | null;
  knownSince: KnownSince;
}

/**
 * Each wakeup gets one cause, so that a timer's interrupt is never counted beside the timer. The
 * first of these that applies decides:
 *
 * 1. `irq`: the first interrupt was a device's.
 * 2. `timer`: the CPU ran a timer of its own.
 * 3. `tick` or `pull`: it had set up this wakeup as it fell asleep, and no IPI came first.
 * 4. `ipi`, with a timer's name: another CPU has just pulled that timer of this CPU's, or has just
 *    run a timer whose task is known to wake this CPU.
 * 5. `timer`, with no name: the first interrupt was a timer interrupt.
 * 6. `ipi`, with no name: anything else, a wakeup with no evidence at all included.
 */
export function attributeWakeup(period: AwakePeriod, before: BeforeWakeup): Attribution {
  const { at, interrupt, timer, senderExpiry } = period;
  const { pulled } = before;
  if (interrupt?.kind === 'device') return causedBy('irq', at, interrupt.name, interrupt.irq);
  if (timer) return fromExpiry('timer', timer);
  const planned = interrupt?.kind === 'ipi' ? null : plannedWakeup(period, before);
  if (planned) return planned;
  if (pulled && isNear(pulled.at, at)) return fromExpiry('ipi', pulled);
  if (senderExpiry) return causedBy('ipi', senderExpiry.knownSince, senderExpiry.name);
  return causedBy(interrupt?.kind === 'timer' ? 'timer' : 'ipi', at);
}

/** The wakeups that a CPU sets up as it falls asleep: its next tick, or its wakeup duty. */
function plannedWakeup(period: AwakePeriod, before: BeforeWakeup): Attribution | null {
  const { at, remoteExpiry, ranTick } = period;
  const { sleepEntry: entry, tickStartedBy: starter } = before;
  if (!entry) return null;
  if (entry.ticking) {
    // A forecast predicts the one tick that follows a timer, as early as it predicts that timer.
    const knownSince = starter && starter.statsKey !== null ? starter.knownSince : entry.at;
    return causedBy('tick', knownSince, null, starter?.irq);
  }
  if (remoteExpiry) {
    const { name, knownSince } = remoteExpiry;
    const earlier = isKnownEarlier(knownSince, entry.dutySince) ? knownSince : entry.dutySince;
    return causedBy('pull', earlier, name);
  }
  if (isNear(entry.duty, at)) return causedBy('pull', entry.dutySince);
  return ranTick ? causedBy('tick', entry.at) : null;
}

function fromExpiry(cause: Cause, { name, statsKey, knownSince }: ExpiryEvidence): Attribution {
  return { cause, name, irq: null, statsKey, knownSince };
}

function causedBy(
  cause: Cause,
  knownSince: KnownSince,
  name: string | null = null,
  irq: number | null = null,
): Attribution {
  return { cause, name, irq, statsKey: null, knownSince };
}

export function newAwakePeriod(at: Time, wokeAt: Time | null): AwakePeriod {
  return {
    at,
    wokeAt,
    interrupt: null,
    timer: null,
    remoteExpiry: null,
    senderExpiry: null,
    ranTick: false,
    ranTask: false,
    wokeTask: false,
    sentBy: null,
  };
}

/** A null timer is one that was armed before the reports began. */
export function evidenceOf(timer: Timer | null, at: Time): ExpiryEvidence {
  return {
    at,
    name: timer?.name ?? null,
    statsKey: statsKeyOf(timer),
    timeoutNs: timer ? timeoutNsOf(timer) : 0,
    knownSince: !timer || timer.isPeriodic ? null : timer.armedAt,
    task: timer?.task ?? null,
  };
}

export function isKnownEarlier(a: KnownSince, b: KnownSince): boolean {
  return b !== null && (a === null || isBefore(a, b));
}

export function isNear(a: Time | null | undefined, b: Time): boolean {
  return !!a && Math.abs(nsBetween(a, b)) <= NEAR_NS;
}
