/** What a host answers, as plain JSON. Times are decimal strings, and durations are numbers. */
import type { EventType, IrqKind, TimerKind } from './events.ts';
import type { ModelName } from './predictors/registry.ts';

export const CAUSES = ['irq', 'timer', 'pull', 'tick', 'ipi'] as const;
export const CPU_STATES = ['active', 'idle', 'offline'] as const;
export const PATTERN_KINDS = ['learning', 'steady', 'repeating', 'bursts', 'irregular'] as const;

export type Cause = (typeof CAUSES)[number];
export type CpuState = (typeof CPU_STATES)[number];
export type ByCause = Record<Cause, number>;

/** What became of a batch. */
export interface BatchResult {
  now: string;
  accepted: number;
  late: number;
  counts: Partial<Record<EventType, number>>;
  warnings: string[];
}

/** Something that is expected to happen on a CPU. */
export interface Expected {
  cause: Cause;
  at: string;
  inNs: number;
  irq?: number;
  name?: string;
  /** The real time falls from `earliest` to `latest` four times in five. */
  earliest?: string;
  latest?: string;
  /** The chance that it happens at about this time. */
  confidence?: number;
}

/** What both `next-event` and a forecast say of each CPU, beside its next wakeup. */
export interface CpuLoad {
  /** The chance that it is asleep from `now` to the horizon. It is 0 for a CPU that never sleeps. */
  chanceToSleepThrough: number;
  /** Within the horizon, whether they wake it or find it awake. Vectors count too. */
  expectedInterrupts: number;
  /** Of the last few seconds, the share for which it was awake. Null if its events do not show that. */
  busyShare: number | null;
}

export interface NextEvent extends CpuLoad {
  cpu: number;
  /** Its next wakeup from any cause. A forecast has the same, as the CPU's `next`. */
  wakeup: Expected | null;
  /** It runs tasks without sleeping, so its interrupts and timers wake nothing. */
  busy: boolean;
  irq: Expected | null;
  timer: Expected | null;
  next: Expected | null;
}

export interface CpuDetail {
  cpu: number;
  state: CpuState;
  /** It has left the timer hierarchy, but still runs. */
  isolated: boolean;
  asleep: boolean;
  busy: boolean;
  /** False until it has reported a sleep or a wakeup, and again after a gap. `asleep` is then a guess. */
  sleepKnown: boolean;
  /** Of the host's last minute. */
  observedShare: number | null;
  /** The latest 16 spans for which it was not watched, oldest first. */
  gaps: { from: string; to: string }[];
  lastEventAt: string | null;
  pendingTimers: number;
  /** The earliest 1,000. */
  timers: { id: string; kind: TimerKind; name?: string; expires: string }[];
  /** The last 32, oldest first. */
  interrupts: { irq: number; ts: string; name?: string }[];
}

export interface IrqDetail {
  cpu: number;
  irq: number;
  name?: string;
  kind: IrqKind;
  /** False for a timer's irq, an IPI, and one of the host's `unmovableIrqs`. */
  movable: boolean;
  count: number;
  ratePerSecond: number;
  lastAt: string;
  /** One round of the pattern holds `period` interrupts and takes `periodNs`. */
  pattern: { kind: (typeof PATTERN_KINDS)[number]; period?: number; periodNs?: number };
  next: Expected | null;
}

/** The running hit rate, from 0 to 1, over a sample of the host's own predictions. */
export type Accuracy = Record<ModelName, { samples: number; hitRate: number | null }>;

/** The events from which a host's sleeps are known. All but the first stand in for those. */
export const SLEEP_SOURCES = ['sleep', 'switch', 'idle', 'interrupts'] as const;
export const EVENT_KINDS = [
  'sleeps',
  'interrupts',
  'vectors',
  'highresTimers',
  'wheelTimers',
  'tickStops',
] as const;
export const WARNING_CODES = [
  'gaps',
  'late',
  'out_of_order',
  'clock_change',
  'shared_name',
  'sampled',
] as const;

export type WarningCode = (typeof WARNING_CODES)[number];

/** How good a host's data is, and so how far its answers can be trusted. */
export interface DataQuality {
  /** Of the last minute, the share for which its CPUs were watched. Null before any time has passed. */
  observedShare: number | null;
  /** Since it booted: the gaps other than by sampling, the events that it dropped, and the late events. */
  gaps: number;
  lost: number;
  late: number;
  /** Null before its first event. */
  sleepsFrom: (typeof SLEEP_SOURCES)[number] | null;
  /** The kinds of event that it has never sent, the tracepoints that give them, and what that costs. */
  lacks: { kind: (typeof EVENT_KINDS)[number]; tracepoints: string; cost: string }[];
  /** What is wrong at present. A warning goes once its cause has. */
  warnings: { code: WarningCode; message: string }[];
}

export interface HierarchyView {
  levels: number;
  groups: {
    id: string;
    level: number;
    /** Null on the levels that join nodes. */
    node: number | null;
    parent: string | null;
    cpus: number[];
    migratorCpu: number | null;
    nextExpiry: string | null;
  }[];
  cpus: { cpu: number; state: CpuState; nextGlobal: string | null; wakeup: string | null }[];
}

/** The latest wakeups of each CPU, oldest first; its interrupts, if the host reports no wakeups. */
export interface RecentWakeups {
  cpus: { cpu: number; wakeups: { cause: Cause; agoNs: number; irq?: number; name?: string }[] }[];
}

export interface TimeBucket {
  fromMs: number;
  toMs: number;
  expectedWakeups: number;
  byCause: ByCause;
}

/** One task's part in some wakeups. Tasks of the same name count as one. */
export interface TaskWakeups {
  task: string;
  /** The wakeups after which it was the first task to be switched in. */
  ran: number;
  /** Those that it brought about: by a timer that it armed, or by waking a task on a sleeping CPU. */
  caused: number;
  /** The ticks that woke a CPU because they were still running after it had run there. */
  ticks: number;
}

export interface WakeupSource {
  cause: Cause;
  name?: string;
  irq?: number;
  expectedWakeups: number;
  /** The 5 tasks with the largest part in these, on a host that names its tasks. */
  tasks?: TaskWakeups[];
}

export interface CpuForecast extends CpuLoad {
  cpu: number;
  /** It is not expected to sleep within the horizon, which is why it has no wakeups. */
  busy: boolean;
  expectedWakeups: number;
  byCause: ByCause;
  next: Expected | null;
  /** The first few wakeups, in order. */
  upcoming: Expected[];
}

export interface Forecast {
  now: string;
  /** Nothing is known of this much time before `now`. */
  afterMs: number;
  horizonMs: number;
  expectedWakeups: number;
  byCause: ByCause;
  cpus: CpuForecast[];
  /** Each group's longest window with all its CPUs asleep. */
  quiet: { group: string; from: string; forNs: number }[];
  timeline: TimeBucket[];
  /** The largest first. */
  sources: WakeupSource[];
  /** The 16 tasks with the largest part in the expected wakeups, on a host that names its tasks. */
  tasks?: TaskWakeups[];
  /** The work limit was reached at `simulatedMs`, and the counts past it are extrapolated. */
  truncated: boolean;
  simulatedMs: number;
}

/** The irq or timer behind a wakeup. */
export interface Label {
  irq?: number;
  name?: string;
}

/** An answer leaves out what is not known, and never gives it as null. */
export function labelled(name?: string | null, irq?: number | null): Label {
  const label: Label = {};
  if (typeof irq === 'number') label.irq = irq;
  if (typeof name === 'string') label.name = name;
  return label;
}

export function causeOfIrq(kind: IrqKind): Cause {
  return kind === 'device' ? 'irq' : kind;
}

export function perCause<T>(valueOf: (cause: Cause) => T): Record<Cause, T> {
  const values = {} as Record<Cause, T>;
  for (const cause of CAUSES) values[cause] = valueOf(cause);
  return values;
}
