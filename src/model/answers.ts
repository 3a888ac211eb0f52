/** What a host answers, as plain JSON. Times are decimal strings, and durations are numbers. */
import type { EventType, IrqKind, TimerKind } from './events.ts';
import type { ModelName } from './predictors/registry.ts';
import type { TimerModel } from './settings.ts';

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

export interface NextEvent {
  cpu: number;
  irq: Expected | null;
  timer: Expected | null;
  next: Expected | null;
}

export interface CpuDetail {
  cpu: number;
  state: CpuState;
  asleep: boolean;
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
  count: number;
  ratePerSecond: number;
  lastAt: string;
  /** One round of the pattern holds `period` interrupts and takes `periodNs`. */
  pattern: { kind: (typeof PATTERN_KINDS)[number]; period?: number; periodNs?: number };
  next: Expected | null;
}

/** The running hit rate, from 0 to 1, over a sample of the host's own predictions. */
export type Accuracy = Record<ModelName, { samples: number; hitRate: number | null }>;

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

export interface WakeupSource {
  cause: Cause;
  name?: string;
  irq?: number;
  expectedWakeups: number;
}

export interface Forecast {
  now: string;
  horizonMs: number;
  expectedWakeups: number;
  byCause: ByCause;
  cpus: {
    cpu: number;
    expectedWakeups: number;
    byCause: ByCause;
    next: Expected | null;
    /** The first few wakeups, in order. */
    upcoming: Expected[];
  }[];
  /** Each group's longest window with all its CPUs asleep. */
  quiet: { group: string; from: string; forNs: number }[];
  timeline: TimeBucket[];
  /** The largest first. */
  sources: WakeupSource[];
  /** The work limit was reached at `simulatedMs`, and the counts past it are extrapolated. */
  truncated: boolean;
  simulatedMs: number;
}

/** Changes to try on a copy of a host. */
export interface WhatIf {
  /** Moves `irq` to CPU `to`: from every CPU that has it, or only from `from`. */
  moveIrqs?: { irq: number; to: number; from?: number }[];
  offline?: number[];
  busy?: number[];
  timerModel?: TimerModel;
}

export interface WhatIfForecast {
  before: Forecast;
  after: Forecast;
  /** `after` minus `before`. */
  difference: {
    expectedWakeups: number;
    byCause: ByCause;
    cpus: { cpu: number; expectedWakeups: number }[];
    quiet: { group: string; forNs: number }[];
  };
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
