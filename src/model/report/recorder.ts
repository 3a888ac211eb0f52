/** Takes the events that the report needs, and keeps its counts. It changes no forecast's numbers. */
import { causeOfIrq } from '../answers.ts';
import type { ColumnCursor } from '../columns.ts';
import type { EventType, IrqColumns, IrqEvent, SwitchEvent, WakingEvent } from '../events.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { plainCopy } from '../plain-copy.ts';
import { type Time, addNs, isBefore, laterOf, nsBetween } from '../time.ts';
import type { Timer } from '../timers/pending.ts';
import { isTickTimer } from '../timers/tick.ts';
import { isBusy } from '../wakeups/busy.ts';
import { type Attribution, type AwakePeriod, attributeWakeup } from '../wakeups/cause.ts';
import { AFTER_WAKE_NS } from '../wakeups/constants.ts';
import { LOGGED_LATE_NS, NAMES_KEPT_NS, REPORT_SPANS, type SpanLimits } from './constants.ts';
import {
  type CpuReportState,
  copyReportState,
  countUpTo,
  countWakeup,
  fallAsleep,
  newReportState,
  unknownFrom,
  wake,
  windowAt,
} from './cpu-state.ts';
import {
  type Handler,
  type Waking,
  addWaking,
  nextBeforeTick,
  originOf,
  senderOf,
} from './origins.ts';
import { type CpuWindow, type Origin, countOrigin, indexOfOrigin } from './cpu-counts.ts';
import {
  type CountingWindow,
  type EventWindow,
  countEvents,
  eventWindowsOf,
  loadEventWindows,
  mergeCountingWindows,
} from './event-counts.ts';
import { type SourceShares, learnShares } from './task-shares.ts';
import {
  type Windows,
  indexAt,
  lastWindowAt,
  lengthAt,
  newWindows,
  startOf,
  widen,
  windowOf,
} from './windows.ts';

export interface SavedRecorder {
  /** For a host that an earlier release saved, its clock then. Nothing before that was counted. */
  upgradedAt: Time | null;
  events: Windows<EventWindow>;
  /** Oldest first. */
  wakings: Waking[];
  hasWakings: boolean;
  /** Some event has named a task. */
  hasTasks: boolean;
  shares: SourceShares[];
}

export class Recorder {
  /** `Host` sets this. */
  limits: SpanLimits = REPORT_SPANS.recent;
  readonly #host: HostState;
  readonly #state: Omit<SavedRecorder, 'events'>;
  readonly #events: Windows<CountingWindow>;

  constructor(host: HostState, saved: SavedRecorder | undefined, savedAt: Time | null) {
    this.#host = host;
    const copy = plainCopy(saved);
    this.#events = loadEventWindows(copy?.events ?? newWindows());
    this.#state = {
      upgradedAt: copy ? copy.upgradedAt : savedAt,
      wakings: copy?.wakings ?? [],
      hasWakings: copy?.hasWakings ?? false,
      hasTasks: copy?.hasTasks ?? false,
      shares: copy?.shares ?? [],
    };
  }

  save(): SavedRecorder {
    return { ...structuredClone(this.#state), events: this.events };
  }

  /** When counting began. */
  get from(): Time {
    const { observation, clock } = this.#host;
    return this.#state.upgradedAt ?? observation.startedAt ?? clock;
  }

  get hasTasks(): boolean {
    return this.#state.hasTasks;
  }

  get wakingCount(): number {
    return this.#state.wakings.length;
  }

  get shares(): readonly SourceShares[] {
    return this.#state.shares;
  }

  /** A copy. */
  get events(): Windows<EventWindow> {
    return eventWindowsOf(this.#events);
  }

  /** A copy of a CPU's report state, with all that is under way counted as if it ended at the host clock. */
  settled(cpu: Cpu): CpuReportState {
    const reportState = copyReportState(this.#currentReportState(cpu));
    this.#countOpenWakeup(cpu, reportState);
    if (reportState.sleepsFrom === 'interrupts') return reportState;
    const isOver = cpu.loss ?? (reportState.sleep ? null : cpu.offlineAt);
    countUpTo(this.#host, cpu, reportState, isOver ? this.#lastSeen(cpu) : this.#host.clock);
    return reportState;
  }

  countEvent(type: EventType, ts: Time): void {
    countEvents(this.#eventWindowAt(ts), type, 1);
  }

  sleep(cpu: Cpu, ts: Time, state?: number): void {
    fallAsleep(this.#host, cpu, this.#reportStateOf(cpu), ts, state);
  }

  wake(cpu: Cpu, ts: Time): void {
    const reportState = this.#reportStateOf(cpu);
    wake(this.#host, cpu, reportState, ts);
    const { wakings } = this.#state;
    if (wakings.length > 0)
      reportState.wakeup!.sender = senderOf(wakings, cpu.cpu, reportState.wakeup!);
  }

  /**
   * The CPU is known to be awake from `ts` on, whether or not it was seen to wake. If it `wasRunning` a
   * task just before, then it was also awake for as long as its state has been unknown.
   */
  running(cpu: Cpu, ts: Time, wasRunning: boolean): void {
    const reportState = this.#reportStateOf(cpu);
    if (reportState.sleep) countUpTo(this.#host, cpu, reportState, ts);
    else if (wasRunning) reportState.awakeSince ??= unknownFrom(this.#host, cpu, reportState);
    reportState.awakeSince ??= ts;
    reportState.isKnown = true;
  }

  /**
   * A CPU that was reported offline shows at `ts` that it runs. Call this before that event is applied.
   * Its silence counts as asleep, but as no sleep of any length or state.
   */
  runsAgain(cpu: Cpu, ts: Time): void {
    const reportState = this.#reportStateOf(cpu);
    if (reportState.sleepsFrom === 'interrupts' || reportState.sleep) return;
    countUpTo(this.#host, cpu, reportState, this.#lastSeen(cpu));
    reportState.unknownSince = ts;
  }

  /** A gap begins. Call this before the evidence about the CPU's wakeup is dropped. */
  gap(cpu: Cpu): void {
    const reportState = cpu.forReport && this.#reportStateOf(cpu);
    if (!reportState || reportState.sleepsFrom === 'interrupts') return;
    this.#countOpenWakeup(cpu, reportState);
    countUpTo(this.#host, cpu, reportState, this.#lastSeen(cpu));
  }

  /** The cause of a CPU's wakeup has been settled. */
  attributed(cpu: Cpu, period: AwakePeriod, why: Attribution): void {
    const reportState = this.#reportStateOf(cpu);
    const ran = reportState.wakeup?.ran ?? null;
    const origin = this.#count(cpu, reportState, period, why);
    if (origin && this.#state.hasTasks)
      learnShares(this.#state.shares, why, period.wokeAt!, origin, ran);
  }

  /** On a host that reports no sleeps, an interrupt stands for a wakeup. */
  interruptAsWakeup(cpu: Cpu, { ts, irq, kind }: IrqEvent): void {
    const origin = { cause: causeOfIrq(kind), irq, name: null, task: null };
    countWakeup(this.#host, cpu, this.#reportStateOf(cpu), ts, origin);
  }

  /** Counts a whole batch of columns, whose times rise. It leaves the cursors as they are. */
  countColumns(columns: IrqColumns, cursors: readonly ColumnCursor[]): void {
    const { base, offsetNs } = columns;
    if (!this.#host.wakeups.hostStats.reportsSleep) {
      for (const cursor of cursors) this.#columnsAsWakeups(columns, cursor);
    }
    for (let i = 0; i < offsetNs.length;) {
      const window = this.#eventWindowAt(addNs(base, offsetNs[i]!));
      const endNs = nsBetween(base, startOf(window.index + 1, this.#events.lengthMs));
      const first = i++;
      while (i < offsetNs.length && offsetNs[i]! < endNs) i++;
      countEvents(window, 'irq', i - first);
    }
  }

  /** `irq` is null for any interrupt that is not a device's. */
  interrupt({ forReport: reportState }: Cpu, at: Time, irq: number | null): void {
    if (!reportState || !this.#state.hasWakings) return;
    reportState.handler = irq === null ? null : { cause: 'irq', irq, name: null, task: null, at };
  }

  /** `timer` is null if its arming was not seen. */
  expiry(cpu: Cpu, at: Time, timer: Timer | null, loggedName: string | undefined): void {
    const name = timer?.name ?? loggedName;
    if (name === undefined || isTickTimer(name)) return;
    const reportState = this.#reportStateOf(cpu);
    const handler: Handler = { cause: 'timer', irq: null, name, task: timer?.task ?? null, at };
    reportState.handler = handler;
    const isEarly = !reportState.wakeup || nsBetween(reportState.wakeup.at, at) <= AFTER_WAKE_NS;
    if (isEarly && timer?.kind !== 'deferrable') reportState.firstTimer ??= handler;
  }

  waking(cpu: Cpu, event: WakingEvent): void {
    const { forReport: reportState } = cpu;
    this.#state.hasWakings = true;
    if (event.byTask) this.#state.hasTasks = true;
    addWaking(this.#state.wakings, event, reportState?.handler ?? null);
    const woken = this.#host.cpus[event.target]?.forReport?.wakeup;
    if (woken && !woken.sender && !woken.ran && nsBetween(woken.at, event.ts) <= LOGGED_LATE_NS) {
      woken.sender = senderOf(this.#state.wakings, event.target, woken);
    }
    // Once a handler has woken a task here, it is likelier that task which wakes the next.
    if (reportState && event.target === cpu.cpu && !this.#state.hasTasks)
      reportState.handler = null;
  }

  timerArmedByTask(): void {
    this.#state.hasTasks = true;
  }

  switched(cpu: Cpu, { task, pid, toIdle }: SwitchEvent): void {
    if (task === undefined || toIdle) return;
    this.#state.hasTasks = true;
    const reportState = this.#reportStateOf(cpu);
    const { wakeup } = reportState;
    reportState.handler = null;
    if (!wakeup || wakeup.ran !== null) return;
    wakeup.ran = task;
    if (pid) wakeup.sender = senderOf(this.#state.wakings, cpu.cpu, wakeup, pid) ?? wakeup.sender;
  }

  /** As `interruptAsWakeup`, for one CPU's part of the columns. */
  #columnsAsWakeups(columns: IrqColumns, cursor: ColumnCursor): void {
    const cpu = this.#host.cpu(cursor.cpu);
    const { base, offsetNs, irq } = columns;
    const { counted } = this.#reportStateOf(cpu);
    const origin: Origin = { cause: 'irq', irq: null, name: null, task: null };
    let window: CpuWindow | undefined;
    let windowEndNs = -1;
    for (let i = cursor.index; i < irq.length; i = cursor.next[i]!) {
      if (!window || offsetNs[i]! >= windowEndNs) {
        window = windowAt(this.#host, cpu, counted, addNs(base, offsetNs[i]!));
        windowEndNs = nsBetween(base, startOf(window.index + 1, counted.lengthMs));
      }
      origin.irq = irq[i]!;
      const index = indexOfOrigin(counted, origin, this.limits.names);
      countOrigin(window, index);
    }
  }

  #countOpenWakeup(cpu: Cpu, reportState: CpuReportState): void {
    const { sleepState } = cpu;
    const period = sleepState?.awakePeriod;
    if (period?.wokeAt) this.#count(cpu, reportState, period, attributeWakeup(period, sleepState!));
  }

  /** Returns null for a period that only stood in for a wakeup, before the host reported its sleeps. */
  #count(
    cpu: Cpu,
    reportState: CpuReportState,
    period: AwakePeriod,
    why: Attribution,
  ): Origin | null {
    if (!reportState.wakeup && reportState.sleepsFrom !== 'interrupts') return null;
    const origin = originOf(why, period, cpu.sleepState!, reportState, this.#host.reports.vectors);
    countWakeup(this.#host, cpu, reportState, reportState.wakeup?.at ?? period.wokeAt!, origin);
    reportState.beforeTick = nextBeforeTick(reportState, origin, period);
    reportState.wakeup = null;
    if (reportState.sleepsFrom === 'interrupts')
      reportState.firstTimer = reportState.beforeTick = null;
    return origin;
  }

  /** Before a gap, a busy CPU is taken to have run for as long as the host was watched. */
  #lastSeen(cpu: Cpu): Time {
    return isBusy(this.#host, cpu) ? this.#host.clock : (cpu.lastEventAt ?? this.from);
  }

  #reportStateOf(cpu: Cpu): CpuReportState {
    const { forReport } = cpu;
    if (forReport && forReport.sleepsFrom === this.#sleepsFrom(cpu)) return forReport;
    return (cpu.forReport = this.#currentReportState(cpu));
  }

  #sleepsFrom({ sleepState }: Cpu): CpuReportState['sleepsFrom'] {
    if (sleepState?.source) return sleepState.source;
    const { reports, wakeups } = this.#host;
    return reports.sleepAndWake ? 'sleep' : wakeups.hostStats.reportsSleep ? 'idle' : 'interrupts';
  }

  /** The CPU's report state, or a new one if it has none from the events that now give its sleeps. */
  #currentReportState(cpu: Cpu): CpuReportState {
    const { forReport: reportState, lastEventAt } = cpu;
    const sleepsFrom = this.#sleepsFrom(cpu);
    if (reportState?.sleepsFrom === sleepsFrom) return reportState;
    const last = reportState?.counted.origins.length ? reportState.counted.list.at(-1) : undefined;
    if (!last) return newReportState(sleepsFrom, reportState?.restartedAt ?? null);
    // Its last wakeup lies in that window, and no later than its last event.
    const end = startOf(last.index + 1, reportState!.counted.lengthMs);
    return newReportState(
      sleepsFrom,
      lastEventAt && isBefore(lastEventAt, end) ? lastEventAt : end,
    );
  }

  /** A host that stops naming its tasks must not keep the last names for good. */
  #forgetOldNames(now: Time): void {
    const isRecent = ({ at }: { at: Time }) => nsBetween(at, now) < NAMES_KEPT_NS;
    this.#state.wakings = this.#state.wakings.filter(isRecent);
    this.#state.shares = this.#state.shares.filter(isRecent);
  }

  #eventWindowAt(ts: Time): CountingWindow {
    return lastWindowAt(this.#events, ts) ?? this.#otherEventWindowAt(ts);
  }

  #otherEventWindowAt(ts: Time): CountingWindow {
    const events = this.#events;
    const latest = laterOf(ts, this.#host.clock);
    this.#forgetOldNames(ts);
    widen(events, lengthAt(this.limits, this.from, latest), mergeCountingWindows);
    const index = indexAt(ts, events.lengthMs);
    return windowOf(events, index, this.limits, () => ({ index, counts: [] }));
  }
}
