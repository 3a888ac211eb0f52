/**
 * Counts one CPU's wakeups and sleeps into its windows.
 *
 * Time awake is counted, and time asleep is the rest of the observed time. At the start and after a gap,
 * it is not known which the CPU is, and its first sleep or wakeup shows that in hindsight.
 */
import type { SLEEP_SOURCES } from '../answers.ts';
import { gapsSoFar } from '../gaps/observation.ts';
import { gapsBeforeNs, lastGapEnd } from '../gaps/observed-time.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { judgeSleep } from '../idle-states.ts';
import { HOST_LIMITS } from '../limits.ts';
import { type Time, isBefore, laterOf, nsBetween } from '../time.ts';
import { isBusy } from '../wakeups/busy.ts';
import { BUSY_AFTER_INTERRUPTS } from '../wakeups/constants.ts';
import { STOPPED_AFTER_TICKS } from './constants.ts';
import type { Evidence } from './origins.ts';
import {
  type CpuWindow,
  type Origin,
  type CpuCounts,
  addAt,
  copyCpuCounts,
  countLength,
  countOrigin,
  countState,
  dropUnused,
  indexOfOrigin,
  indexOfTask,
  mergeWindows,
  newCpuCounts,
  newWindow,
  pack,
  sleepsOf,
  unpack,
} from './cpu-counts.ts';
import {
  firstIndexAt,
  indexAt,
  isInWindow,
  lastWindowAt,
  lengthAt,
  startOf,
  widen,
  windowOf,
} from './windows.ts';

/** This is plain data, and is saved as it stands. */
export interface CpuReportState extends Evidence {
  /** The events that its wakeups were counted from. When better ones come, it starts afresh... */
  sleepsFrom: (typeof SLEEP_SOURCES)[number];
  /** ...and this is when, if that dropped any wakeups. */
  restartedAt: Time | null;
  /** It has been seen to sleep, wake or run. */
  isKnown: boolean;
  /** Both are null while it is not known whether it sleeps. */
  awakeSince: Time | null;
  sleep: { at: Time; state: number | null } | null;
  /** When its state last became unknown. */
  unknownSince: Time | null;
  counted: CpuCounts;
}

export function newReportState(
  sleepsFrom: CpuReportState['sleepsFrom'],
  restartedAt: Time | null,
): CpuReportState {
  return {
    sleepsFrom,
    restartedAt,
    isKnown: false,
    awakeSince: null,
    sleep: null,
    unknownSince: null,
    wakeup: null,
    handler: null,
    firstTimer: null,
    beforeTick: null,
    counted: newCpuCounts(),
  };
}

/** Its other fields are replaced, and never changed in place. */
export function copyReportState(reportState: CpuReportState): CpuReportState {
  const { wakeup, counted } = reportState;
  return { ...reportState, wakeup: wakeup && { ...wakeup }, counted: copyCpuCounts(counted) };
}

export function fallAsleep(
  host: HostState,
  cpu: Cpu,
  reportState: CpuReportState,
  at: Time,
  state?: number,
): void {
  // Two sleeps in a row: the wakeup between them was not reported.
  if (reportState.sleep) countTimeInState(host, cpu, reportState, at);
  else countAwake(host, cpu, reportState, at);
  const index = state !== undefined && state < HOST_LIMITS.idleStates ? state : null;
  reportState.isKnown = true;
  reportState.sleep = { at, state: index };
  reportState.awakeSince = reportState.firstTimer = reportState.handler = null;
}

export function wake(host: HostState, cpu: Cpu, reportState: CpuReportState, at: Time): void {
  const { sleep } = reportState;
  let isTooDeep = false;
  if (sleep) {
    countTimeInState(host, cpu, reportState, at);
    const sleeps = sleepsOf(windowAt(host, cpu, reportState.counted, at));
    const sleptNs = Math.max(0, nsBetween(sleep.at, at));
    countLength(sleeps, sleptNs);
    const verdict =
      sleep.state === null ? null : judgeSleep(host.idleStates.of(cpu.cpu), sleep.state, sleptNs);
    if (verdict) countState(sleeps, sleep.state!, verdict);
    isTooDeep = verdict === 'tooDeep';
    if (reportState.beforeTick && sleptNs > STOPPED_AFTER_TICKS * host.likelyTickNs)
      reportState.beforeTick = null;
  }
  reportState.isKnown = true;
  reportState.sleep = null;
  reportState.awakeSince ??= at;
  reportState.wakeup = { at, sleptAt: sleep?.at ?? null, isTooDeep, ran: null, sender: null };
}

/** Counts the sleep or the awake time that is under way, up to `at`. From then on its state is unknown. */
export function countUpTo(host: HostState, cpu: Cpu, reportState: CpuReportState, at: Time): void {
  if (reportState.sleep) countTimeInState(host, cpu, reportState, at);
  else if (isAwake(host, cpu, reportState)) {
    countAwake(host, cpu, reportState, at);
    reportState.isKnown = true;
  }
  reportState.sleep = reportState.awakeSince = reportState.beforeTick = null;
  reportState.unknownSince = at;
}

export function countWakeup(
  host: HostState,
  cpu: Cpu,
  { counted, wakeup }: CpuReportState,
  at: Time,
  origin: Origin,
): void {
  const { names } = host.recorder.limits;
  const window = windowAt(host, cpu, counted, at);
  const index = indexOfOrigin(counted, origin, names);
  const task = wakeup?.ran ? indexOfTask(counted, wakeup.ran, names) : -1;
  countOrigin(window, index);
  if (wakeup?.isTooDeep) sleepsOf(window).cutShort = addAt(sleepsOf(window).cutShort, index, 1);
  if (task >= 0) sleepsOf(window).ran = addAt(sleepsOf(window).ran, task, 1);
}

/** Call this before taking the index of an origin or a task, which it may change. */
export function windowAt(host: HostState, cpu: Cpu, counted: CpuCounts, at: Time): CpuWindow {
  return lastWindowAt(counted, at) ?? otherWindowAt(host, cpu, counted, at);
}

function otherWindowAt({ recorder }: HostState, cpu: Cpu, counted: CpuCounts, at: Time): CpuWindow {
  const { limits, from, hasTasks } = recorder;
  const lengthMs = Math.max(counted.lengthMs, lengthAt(limits, from, at));
  const index = indexAt(at, lengthMs);
  if (hasTasks || lengthMs > counted.lengthMs || index < (counted.list[0]?.index ?? 0))
    unpack(counted);
  widen(counted, lengthMs, mergeWindows);
  const [oldest] = counted.list;
  const window = windowOf(counted, index, limits, () => {
    const gapsNs = gapsBeforeNs(gapsSoFar(cpu), startOf(index, lengthMs));
    return newWindow(index, gapsNs, counted.origins.length);
  });
  // Other names can wait until there is no room for them, but those of tasks are personal.
  if (hasTasks && oldest && !counted.list.includes(oldest)) dropUnused(counted);
  if (window === counted.list.at(-1)) pack(counted, firstIndexAt(limits, lengthMs, at));
  return window;
}

/** For a CPU whose state is unknown, when it was first or again watched. */
export function unknownFrom(host: HostState, cpu: Cpu, reportState: CpuReportState): Time {
  const start = reportState.unknownSince ?? reportState.restartedAt ?? host.recorder.from;
  return laterOf(start, lastGapEnd(cpu.gaps) ?? start);
}

function countAwake(host: HostState, cpu: Cpu, reportState: CpuReportState, to: Time): void {
  const from = reportState.awakeSince ?? unknownFrom(host, cpu, reportState);
  spread(host, cpu, reportState.counted, from, to, null);
}

function isAwake(host: HostState, cpu: Cpu, { awakeSince }: CpuReportState): boolean {
  return !!awakeSince || isBusy(host, cpu) || isAwakeSinceGap(cpu);
}

/** For how long nothing has shown whether the CPU sleeps. It is 0 if that is known. */
export function unknownNsOf(host: HostState, cpu: Cpu): number {
  const { forReport: reportState, offlineAt, loss } = cpu;
  if (!reportState || reportState.sleep || offlineAt || isAwake(host, cpu, reportState)) return 0;
  return nsBetween(loss?.at ?? unknownFrom(host, cpu, reportState), host.clock);
}

/** Since a gap, it has taken interrupts and not woken. `isBusy` waits for some CPU to sleep before it says so. */
function isAwakeSinceGap({ sleepState }: Cpu): boolean {
  if (sleepState?.source !== 'sleep' || sleepState.since) return false;
  return sleepState.interruptsWhileUnknown >= BUSY_AFTER_INTERRUPTS;
}

function countTimeInState(host: HostState, cpu: Cpu, reportState: CpuReportState, to: Time): void {
  const { at, state } = reportState.sleep!;
  if (state === null) return;
  spread(host, cpu, reportState.counted, at, to, state);
  countState(sleepsOf(windowAt(host, cpu, reportState.counted, laterOf(at, to))), state, 'entries');
}

/** Shares a span out among the windows that it covers, as time in an idle state or else as time awake. */
function spread(
  host: HostState,
  cpu: Cpu,
  counted: CpuCounts,
  from: Time,
  to: Time,
  state: number | null,
): void {
  if (!isBefore(from, to)) return;
  // This comes first, as it may make the windows longer.
  const last = windowAt(host, cpu, counted, to);
  if (isInWindow(from, last.index, counted.lengthMs)) addTime(last, state, nsBetween(from, to));
  else spreadOverSeveral(host, cpu, counted, from, to, state);
}

function spreadOverSeveral(
  host: HostState,
  cpu: Cpu,
  counted: CpuCounts,
  from: Time,
  to: Time,
  state: number | null,
): void {
  const { lengthMs } = counted;
  const first = indexAt(from, lengthMs);
  const last = indexAt(to, lengthMs);
  const kept = firstIndexAt(host.recorder.limits, lengthMs, to);
  const bound = last - 2 * host.recorder.limits.windows;
  for (let index = Math.max(first, kept, bound); index <= last; index++) {
    const start = laterOf(from, startOf(index, lengthMs));
    const end = index === last ? to : startOf(index + 1, lengthMs);
    addTime(windowAt(host, cpu, counted, start), state, nsBetween(start, end));
  }
}

function addTime(window: CpuWindow, state: number | null, ns: number): void {
  if (state === null) sleepsOf(window).awakeNs += ns;
  else countState(sleepsOf(window), state, 'timeNs', ns);
}
