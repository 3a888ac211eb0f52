/** What hosts report: the types of event, and the batches that hold them. */
import { TIME_ZERO, type Time, compareTimes, isBefore } from './time.ts';

export const IRQ_KINDS = ['device', 'timer', 'ipi'] as const;
export const VECTOR_KINDS = ['timer', 'ipi', 'other'] as const;
/** `unknown` is a wheel timer from a tool that misprints its flags. */
export const TIMER_KINDS = ['global', 'pinned', 'deferrable', 'highres', 'unknown'] as const;

export type IrqKind = (typeof IRQ_KINDS)[number];
export type VectorKind = (typeof VECTOR_KINDS)[number];
export type TimerKind = (typeof TIMER_KINDS)[number];

interface OnCpu {
  cpu: number;
  ts: Time;
}

interface Interrupt extends OnCpu {
  /** It interrupted a task, and so woke nothing. A host that reports its sleeps need not say so. */
  inTask?: boolean;
}

/** A numbered interrupt. */
export interface IrqEvent extends Interrupt {
  type: 'irq';
  irq: number;
  kind: IrqKind;
  name?: string;
}

/** An interrupt with no irq number. */
export interface VectorEvent extends Interrupt {
  type: 'vector';
  name: string;
  kind: VectorKind;
}

/** The CPU entered or left a sleep state. Each `wake` is one wakeup. */
export interface SleepEvent extends OnCpu {
  type: 'sleep' | 'wake';
  state?: number;
}

/**
 * The scheduler switched the CPU to its idle task, or to any other. Sleeps are derived from these on
 * a CPU that reports no `sleep` and `wake`. On any CPU, one with a `task` says what a wakeup was for.
 */
export interface SwitchEvent extends OnCpu {
  type: 'switch';
  toIdle: boolean;
  /** Between two tasks. On a CPU's first switch, or its first after a gap, it shows that the CPU was awake. */
  fromTask?: boolean;
  /** The task that is switched in, where the idle task is switched out. */
  task?: string;
  pid?: number;
}

/**
 * `cpu` is waking a task that last ran on `target`. The scheduler usually leaves the task there, but
 * may choose another CPU.
 */
export interface WakingEvent extends OnCpu {
  type: 'waking';
  target: number;
  /** The task that is woken. This shows whether tasks move between CPUs. */
  pid?: number;
  /** The name of the task that does the waking. It is absent where an interrupt or a timer does. */
  byTask?: string;
}

/** The CPU stopped or restarted its tick. `nextGlobal` is null for none, and derived if absent. */
export interface TickEvent extends OnCpu {
  type: 'idle' | 'active';
  nextGlobal?: Time | null;
}

/** A timer was armed or re-armed on `cpu`. `expires` is final: it is not rounded again. */
export interface TimerEvent extends OnCpu {
  type: 'timer';
  id: string;
  expires: Time;
  kind: TimerKind;
  name?: string;
  /** The task that armed it. This tells apart the timers of sleeping tasks, which share one name. */
  pid?: number;
  /** The name of the task that armed it. It is absent where an interrupt or a timer did. */
  byTask?: string;
}

/**
 * A timer is gone. `cpu` is where that happened, which need not be its owner. The kernel logs a
 * cancel just before each expiry of a wheel timer, so such a pair means the same as the expiry.
 */
export interface TimerEndEvent extends OnCpu {
  type: 'timerCancel' | 'timerExpire';
  id: string;
  name?: string;
}

/** `cpu` ran the due global timers of the idle CPU `owner`, whose next one is `nextGlobal`. */
export interface PullEvent extends OnCpu {
  type: 'pull';
  owner: number;
  nextGlobal?: Time | null;
}

export interface HotplugEvent extends OnCpu {
  type: 'online' | 'offline';
}

/** The CPU's events from before `ts` were dropped, back to the last one that it reported. */
export interface LostEvent extends OnCpu {
  type: 'lost';
  count?: number;
  /** The sender chose not to watch until `ts`, so the gap is no fault. */
  sampled?: boolean;
}

/**
 * The host was suspended for the `suspendedNs` before `ts`, and its clock counted that time. The
 * pending timers did not, so they are all due that much later. `cpu` is where this was noticed.
 */
export interface ResumeEvent extends OnCpu {
  type: 'resume';
  suspendedNs: number;
}

/**
 * Every type of event. A new one is added here, and the compiler then names the places that have to
 * handle it. `docs/architecture.md` goes through them.
 */
export type HostEvent =
  | IrqEvent
  | VectorEvent
  | SleepEvent
  | SwitchEvent
  | WakingEvent
  | TickEvent
  | TimerEvent
  | TimerEndEvent
  | PullEvent
  | HotplugEvent
  | LostEvent
  | ResumeEvent;

export type EventType = HostEvent['type'];

/** The member of `HostEvent` that has this `type`. */
export type EventOf<Type, Event = HostEvent> = Event extends { type: infer Types }
  ? Type extends Types
    ? Event
    : never
  : never;

/** Device interrupts as equally long columns. Each time is whole nanoseconds after `base`. */
export interface IrqColumns {
  base: Time;
  offsetNs: readonly number[];
  cpu: readonly number[];
  irq: readonly number[];
}

/** The CPUs and irqs that some events name. With no irq, the lowest is above the highest. */
export interface NumberRanges {
  /** Among those that run an event, and those that a `pull` names. */
  highestCpu: number;
  lowestIrq: number;
  highestIrq: number;
}

/** The earliest and the latest of some times, in whole seconds. With no time, the oldest is after the newest. */
export interface Seconds {
  oldestS: number;
  newestS: number;
}

/** Events in time order that are read from the bytes of a binary batch, with no object for each. */
export interface BinaryEvents {
  readonly length: number;
  /** For the types that it has. */
  readonly counts: Readonly<Partial<Record<EventType, number>>>;
  readonly ranges: NumberRanges & Seconds;
  /**
   * Gives a function that returns the next event at each call. That is one object, which is filled
   * anew each time, and still has the fields of earlier events of other types. So it must not be kept.
   */
  reader(): () => HostEvent;
  /** The same events, each as an object of its own. */
  toArray(): HostEvent[];
}

/** What a host reports at once. It applies whole or not at all. */
export interface Batch {
  /** A new one clears the host's timing state. */
  bootId?: string;
  /** Moves the host clock when nothing happened. */
  now?: Time;
  /** The tick rate as the sender worked it out. The host's `hz` setting overrides it. */
  hz?: number;
  /** In any order. */
  events: readonly HostEvent[];
  irqs?: IrqColumns;
  /** @internal A batch that has these has no `events` and no `irqs`. */
  binary?: BinaryEvents;
}

/** Ties keep their order, and the batch itself is left as it is. */
export function inTimeOrder(events: readonly HostEvent[]): readonly HostEvent[] {
  let latest = TIME_ZERO;
  for (const { ts } of events) {
    if (isBefore(ts, latest)) return events.toSorted((a, b) => compareTimes(a.ts, b.ts));
    latest = ts;
  }
  return events;
}
