/** The report: what woke a host's CPUs over a span of time, as plain JSON. */
import { CAUSES, type DataQuality, type TaskWakeups } from '../answers.ts';
import type { EventType } from '../events.ts';

/** `unknown` is a wakeup with no sign of its cause, in a trace that lacks the events to show one. */
export const REPORT_CAUSES = [...CAUSES, 'unknown'] as const;
export type ReportCause = (typeof REPORT_CAUSES)[number];

export const FINDING_KINDS = [
  'task',
  'irq',
  'timer',
  'tick',
  'busy_cpu',
  'uneven_cpus',
  'too_deep',
  'too_shallow',
  'data',
] as const;

/**
 * A mean over the whole report. Its standard error is by the method of batch means: it comes from how
 * much the report's `windows` differ. It is null where there are too few of those.
 */
export interface Estimate {
  mean: number;
  standardError: number | null;
}

/** What is behind some wakeups. With none of `irq`, `name` and `task`, they have no named source. */
export interface ReportOrigin {
  cause: ReportCause;
  /** For an `ipi`, the irq on another CPU that sent it. For a `tick`, the irq that it followed. */
  irq?: number;
  /** The irq's name, or the timer's function. */
  name?: string;
  /** The task that armed the timer or sent the `ipi`. For a `tick`, the task that it followed. */
  task?: string;
}

export interface ReportSource extends ReportOrigin {
  wakeups: number;
  perSecond: Estimate;
  /** The sleeps that it ended before their state's target residency. */
  cutShort: number;
  /** The 8 CPUs that it woke most, with the most first. */
  cpus: { cpu: number; wakeups: number }[];
}

export interface ReportTask extends TaskWakeups {
  ranPerSecond: Estimate;
  causedPerSecond: Estimate;
  ticksPerSecond: Estimate;
  /** Of `caused` and `ticks`, the sleeps that ended before their state's target residency. */
  cutShort: number;
}

/** The use of one idle state. The name and the two times come from the `idleStates` setting. */
export interface ReportState {
  /** Its index, as `cpu_idle` gives it. */
  state: number;
  name?: string;
  targetResidencyUs?: number;
  exitLatencyUs?: number;
  entries: number;
  timeNs: number;
  /** The entries whose whole sleep was seen while `idleStates` listed this state. */
  judged: number;
  /** Of `judged`, those that ended before its target residency. Null if none was judged. */
  tooDeep: number | null;
  /** Of `judged`, those that outlasted the target residency of a deeper enabled state. */
  tooShallow: number | null;
}

/** The sleeps that lasted at least `fromNs` and less than `toNs`, and their time in all. */
export interface SleepBucket {
  fromNs: number;
  toNs: number | null;
  sleeps: number;
  timeNs: number;
}

export interface ReportCpu {
  cpu: number;
  /** The time for which it was watched. */
  observedNs: number;
  wakeups: number;
  perSecond: Estimate;
  byCause: Record<ReportCause, number>;
  /** Time offline counts as asleep. These two are null if its events do not show when it sleeps. */
  asleepNs: number | null;
  asleepShare: Estimate | null;
  /** Of the sleeps that were seen whole. Null if there was none. */
  meanSleepNs: number | null;
  longestSleepNs: number | null;
  states: ReportState[];
  /** Its 5 largest. */
  sources: (ReportOrigin & { wakeups: number })[];
}

/** Something that is worth acting on. */
export interface Finding {
  kind: (typeof FINDING_KINDS)[number];
  /** What was found, in a sentence. */
  summary: string;
  /** The figures that show it. */
  evidence: string;
  /** What to try. */
  advice: string;
  /** The wakeups a second that it accounts for, where it is about wakeups. */
  perSecond?: number;
  cpu?: number;
  irq?: number;
  name?: string;
  task?: string;
}

export interface Report {
  from: string;
  to: string;
  /** The time for which a CPU was watched, on average. Every rate leaves the gaps out. */
  observedNs: number;
  /** The number of spans of time that the standard errors rest on. */
  windows: number;
  /** The events, by type. */
  counts: Partial<Record<EventType, number>>;
  wakeups: number;
  perSecond: Estimate;
  byCause: Record<ReportCause, number>;
  /** The wakeups with no named source. */
  unnamed: number;
  /** The mean over the CPUs that show it. */
  asleepShare: Estimate | null;
  cpus: ReportCpu[];
  /** Up to 3 CPUs each: the most woken, the least asleep, and the least woken that mostly sleep. */
  mostWoken: number[];
  busiest: number[];
  quietest: number[];
  /** The largest first. Each wakeup is in exactly one. */
  sources: ReportSource[];
  /** By `ran` plus `caused`, the largest first. Empty unless the events named tasks. */
  tasks: ReportTask[];
  sleeps: SleepBucket[];
  /** Over all CPUs. States that share an index and differ in their settings are listed apart. */
  states: ReportState[];
  /** For each index that a CPU entered. `timeShare` is the mean over the CPUs. */
  stateRates: { state: number; entriesPerSecond: Estimate; timeShare: Estimate }[];
  /** The few that are most worth acting on, in that order. */
  findings: Finding[];
  /** `observedShare` is that of the report's own span. */
  quality: DataQuality;
  /** What else limits this report. */
  warnings: string[];
}
