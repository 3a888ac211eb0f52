/** Counts what the events of a batch can add to a host, without applying them. */
import { lateAfter } from '../../../model/apply/late.ts';
import { eventsOf } from '../../../model/columns.ts';
import {
  inTimeOrder,
  IRQ_KINDS,
  type Batch,
  type EventType,
  type HostEvent,
  type TimerEvent,
} from '../../../model/events.ts';
import { MIN_SILENCE_NS } from '../../../model/gaps/constants.ts';
import type { HostState } from '../../../model/host-state.ts';
import { MAX_INTERVAL_NS } from '../../../model/interrupts/constants.ts';
import { MAX_TIMER_GROUPS } from '../../../model/next-wakeup/constants.ts';
import { isBefore, laterOf, nsBetween, type Time } from '../../../model/time.ts';
import { statsKeyOf } from '../../../model/timers/timer-stats.ts';
import { forEachEndedTimer } from './timers.ts';

/** Upper bounds, for one CPU or for the whole host. */
export class Additions {
  irqs = 0;
  /** The different pairs of irq and kind, those of them that are no origin in the report, and the new irqs. */
  differentIrqs = 0;
  irqOrigins = 0;
  newIrqs = 0;
  /** An interrupt comes too long after the last for the history to go on. */
  hasLongInterval = false;
  /** The events that need a CPU's sleep state. */
  sleepEvents = 0;
  /** The wakeups whose cause is settled. */
  wakeups = 0;
  taskSwitches = 0;
  wakings = 0;
  armings = 0;
  /** The events that end a timer, and those of them that run it. */
  ends = 0;
  expiries = 0;
  gaps = 0;
  /** The rest are counted only for the whole host. */
  namesTasks = false;
  /** The different names of the timers that can be learned from. */
  timerNames = 0;
  armingCpus = 0;
  offlineCpus = 0;
}

export interface BatchAdditions {
  host: Additions;
  /** For each CPU that the batch can change. */
  byCpu: Map<number, Additions>;
  /** By id: the timers that it leaves pending. */
  armed: Map<string, TimerEvent>;
  /** Its timers are in so few groups that none of those is dropped while it is applied. */
  hasFewGroups: boolean;
  longestName: number;
  /** The host's earliest and latest time afterwards. */
  from: Time;
  to: Time;
}

type Counter = {
  [Key in keyof Additions]: Additions[Key] extends number ? Key : never;
}[keyof Additions];

/** What each type of event counts towards. A type that adds new state needs a row in `parts.ts` too. */
const COUNTERS: Record<EventType, readonly Counter[]> = {
  irq: ['irqs'],
  vector: ['sleepEvents', 'wakeups'],
  sleep: ['sleepEvents'],
  wake: ['sleepEvents', 'wakeups'],
  switch: ['sleepEvents', 'wakeups'],
  waking: ['wakings'],
  idle: ['sleepEvents'],
  active: ['sleepEvents', 'wakeups'],
  timer: ['armings'],
  timerCancel: ['ends'],
  timerExpire: ['sleepEvents', 'wakeups', 'ends', 'expiries'],
  pull: ['sleepEvents', 'wakeups', 'ends', 'expiries'],
  online: [],
  offline: ['offlineCpus'],
  lost: ['gaps'],
  resume: ['gaps'],
};

export function additionsOf(state: HostState, batch: Batch): BatchAdditions {
  const events = inTimeOrder(eventsOf(batch));
  const first = events[0]?.ts ?? batch.now ?? state.clock;
  const startedAt = state.observation.startedAt ?? first;
  const additions: BatchAdditions = {
    host: new Additions(),
    byCpu: new Map(),
    armed: new Map(),
    hasFewGroups: hasFewGroups(events),
    longestName: state.longestName,
    from: isBefore(first, startedAt) ? first : startedAt,
    to: laterOf(laterOf(state.clock, batch.now ?? first), events.at(-1)?.ts ?? first),
  };
  for (const event of events) countEvent(state, additions, event);
  countIrqs(state, additions, events);
  countGaps(state, additions, events);
  countOpenWakeups(state, additions);
  sumUp(additions);
  additions.host.namesTasks ||= state.recorder.hasTasks;
  additions.host.timerNames = countTimerNames(state, additions.host, events);
  return additions;
}

/** The half of the groups that was used last always stays. One place is for a timer whose kind is changed. */
function hasFewGroups(events: readonly HostEvent[]): boolean {
  const groups = new Set<string>();
  for (const event of events) {
    if (event.type !== 'timer') continue;
    const { name, kind, cpu, pid } = event;
    groups.add(`${kind === 'highres' ? `${cpu}/${pid}` : ''}:${name ?? kind}`);
    if (groups.size >= MAX_TIMER_GROUPS / 2) return false;
  }
  return true;
}

function onCpu({ byCpu }: BatchAdditions, cpu: number): Additions {
  let own = byCpu.get(cpu);
  if (!own) byCpu.set(cpu, (own = new Additions()));
  return own;
}

function countEvent(state: HostState, additions: BatchAdditions, event: HostEvent): void {
  const own = onCpu(additions, event.cpu);
  for (const counter of COUNTERS[event.type]) own[counter]++;
  switch (event.type) {
    case 'irq':
      if (event.inTask) own.sleepEvents++;
      return noteName(additions, event.name);
    case 'switch':
      if (event.task !== undefined) own.taskSwitches++;
      return noteTask(additions, event.task);
    case 'waking':
      return noteTask(additions, event.byTask);
    case 'pull':
      onCpu(additions, event.owner).sleepEvents++;
      return;
    case 'timer':
      additions.armed.set(event.id, event);
      noteName(additions, event.id);
      noteName(additions, event.name);
      return noteTask(additions, event.byTask);
    case 'timerCancel':
    case 'timerExpire': {
      // An end that is late, or is about an earlier use of the id, leaves the timer pending.
      const armedAt = state.timers.pending.get(event.id)?.armedAt ?? event.ts;
      const isLeftOut = lateAfter(state.cpus[event.cpu], event) ?? isBefore(event.ts, armedAt);
      if (!isLeftOut) additions.armed.delete(event.id);
      if (event.type === 'timerExpire') noteName(additions, event.name);
      return;
    }
    // The others hold no string that is kept, and name no second CPU.
    case 'vector':
    case 'sleep':
    case 'wake':
    case 'idle':
    case 'active':
    case 'online':
    case 'offline':
    case 'lost':
    case 'resume':
      return;
  }
}

function noteName(additions: BatchAdditions, name: string | undefined): void {
  additions.longestName = Math.max(additions.longestName, name?.length ?? 0);
}

function noteTask(additions: BatchAdditions, task: string | undefined): void {
  additions.host.namesTasks ||= task !== undefined;
  noteName(additions, task);
}

function countIrqs(
  state: HostState,
  additions: BatchAdditions,
  events: readonly HostEvent[],
): void {
  const seen = new Map<number, Set<number>>();
  for (const event of events) {
    if (event.type !== 'irq') continue;
    const { cpu, irq, kind } = event;
    let keys = seen.get(cpu);
    if (!keys) seen.set(cpu, (keys = new Set()));
    const key = irq * IRQ_KINDS.length + IRQ_KINDS.indexOf(kind);
    if (keys.has(key)) continue;
    keys.add(key);
    const own = onCpu(additions, cpu);
    const { interrupts, forReport } = state.cpus[cpu] ?? {};
    own.differentIrqs++;
    if (!interrupts?.has(irq)) own.newIrqs++;
    const origins = kind === 'device' ? forReport?.counted.origins : undefined;
    if (!origins?.some((known) => known.irq === irq && known.cause === 'irq')) own.irqOrigins++;
    own.hasLongInterval ||=
      nsBetween(interrupts?.lastAt ?? event.ts, additions.to) >= MAX_INTERVAL_NS;
  }
  // An interrupt is evidence about a wakeup once its CPU has a sleep state, or its host derives sleeps.
  const mayDerive =
    (state.reports.sleepAndWake && !state.reports.cpuIdle) ||
    events.some(({ type }) => type === 'switch');
  const hasExpiry = events.some(({ type }) => type === 'timerExpire');
  for (const cpu of seen.keys()) {
    const own = onCpu(additions, cpu);
    if (!mayDerive && !hasExpiry && own.sleepEvents === 0 && !state.cpus[cpu]?.sleepState) continue;
    own.sleepEvents += own.irqs;
    own.wakeups += own.irqs;
  }
}

/** A gap of the whole host is one of each CPU. It takes a report, or a silence. */
function countGaps(
  state: HostState,
  additions: BatchAdditions,
  events: readonly HostEvent[],
): void {
  const { startedAt, lostSince, gaps } = state.observation;
  let found = Number(lostSince !== null);
  let latest = startedAt ? state.clock : additions.from;
  for (const { type, ts } of events) {
    if (type === 'lost' || type === 'resume' || nsBetween(latest, ts) >= MIN_SILENCE_NS) found++;
    latest = laterOf(latest, ts);
  }
  additions.host.gaps = found;
  if (found > 0) for (const { cpu } of state.reportingCpus) onCpu(additions, cpu);
  const isBehind = events.length > 0 && isBefore(events[0]!.ts, state.clock);
  for (const [cpu, own] of additions.byCpu) {
    const known = state.cpus[cpu];
    // A CPU that is new, or is reported after the others, takes over the host's earlier gaps.
    const earlier = isBehind || !known?.lastEventAt ? gaps.spans.length : 0;
    own.gaps += found + earlier + Number(!!known?.loss);
  }
}

/** A wakeup that is under way can be settled by any event, and a brief one even by the host clock. */
function countOpenWakeups(state: HostState, additions: BatchAdditions): void {
  for (const cpu of state.brieflyAwake.keys()) onCpu(additions, cpu).sleepEvents++;
  for (const [cpu, own] of additions.byCpu) {
    if (state.cpus[cpu]?.sleepState?.awakePeriod) own.wakeups++;
  }
}

function sumUp({ host, byCpu }: BatchAdditions): void {
  const summed = ['sleepEvents', 'wakeups', 'wakings', 'armings', 'ends', 'expiries'] as const;
  for (const own of byCpu.values()) {
    for (const counter of summed) host[counter] += own[counter];
    host.armingCpus += Math.min(own.armings, 1);
    host.offlineCpus += Math.min(own.offlineCpus, 1);
  }
}

/** The names in the batch, those of the timers that it ends or that have ended, and one for each wakeup under way. */
function countTimerNames(state: HostState, host: Additions, events: readonly HostEvent[]): number {
  if (host.armings + host.ends + host.wakeups === 0) return 0;
  const names = new Set<string>();
  forEachEndedTimer(state, (timer) => names.add(statsKeyOf(timer)));
  for (const event of events) {
    // A pull can run any number of timers.
    if (event.type === 'pull' && state.timers.pending.countOn(event.owner) > 0) return Infinity;
    if (event.type === 'timer') names.add(event.name ?? event.kind);
    if ('id' in event) names.add(statsKeyOf(state.timers.pending.get(event.id) ?? null));
  }
  // One more is for the timers whose arming was not seen.
  return names.size + 1 + 2 * Math.min(host.wakeups, state.cpuCount);
}
