/** Takes the events that the report needs, and keeps its counts. It changes no forecast's numbers. */
import { causeOfIrq } from '../answers.ts';
import type { ColumnCursor } from '../columns.ts';
import type { EventType, IrqColumns, IrqEvent, SwitchEvent, WakingEvent } from '../events.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { type Time, addNs, isBefore, laterOf, nsBetween } from '../time.ts';
import type { Timer } from '../timers/pending.ts';
import { isTickTimer } from '../timers/tick.ts';
import { isBusy } from '../wakeups/busy.ts';
import { type Attribution, type AwakePeriod, attributeWakeup } from '../wakeups/cause.ts';
import { AFTER_WAKE_NS } from '../wakeups/constants.ts';
import { LOGGED_LATE_NS, NAMES_KEPT_NS, REPORT_SPANS, type SpanLimits } from './constants.ts';
import {
  type CpuRecord,
  copyRecord,
  countUpTo,
  countWakeup,
  fallAsleep,
  newRecord,
  unknownFrom,
  wake,
  windowAt,
} from './cpu-record.ts';
import {
  type Handler,
  type Waking,
  addWaking,
  nextBeforeTick,
  originOf,
  senderOf,
} from './origins.ts';
import { type CpuWindow, type Origin, addAt, indexOfOrigin } from './tally.ts';
import { type SourceShares, learnShares } from './task-shares.ts';
import {
  type Window,
  type Windows,
  indexAt,
  lengthAt,
  newWindows,
  startOf,
  widen,
  windowOf,
} from './windows.ts';

export interface EventWindow extends Window {
  counts: Partial<Record<EventType, number>>;
}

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
  readonly #state: SavedRecorder;

  constructor(host: HostState, saved: SavedRecorder | undefined, savedAt: Time | null) {
    this.#host = host;
    this.#state = structuredClone(saved) ?? {
      upgradedAt: savedAt,
      events: newWindows(),
      wakings: [],
      hasWakings: false,
      hasTasks: false,
      shares: [],
    };
  }

  save(): SavedRecorder {
    return structuredClone(this.#state);
  }

  /** When counting began. */
  get from(): Time {
    const { observation, clock } = this.#host;
    return this.#state.upgradedAt ?? observation.startedAt ?? clock;
  }

  get hasTasks(): boolean {
    return this.#state.hasTasks;
  }

  get shares(): readonly SourceShares[] {
    return this.#state.shares;
  }

  get events(): Windows<EventWindow> {
    return this.#state.events;
  }

  /** A copy of a CPU's record, with all that is under way counted as if it ended at the host clock. */
  settled(cpu: Cpu): CpuRecord {
    const record = copyRecord(this.#currentRecord(cpu));
    this.#countOpenWakeup(cpu, record);
    if (record.sleepsFrom === 'interrupts') return record;
    const isOver = cpu.loss ?? (record.sleep ? null : cpu.offlineAt);
    countUpTo(this.#host, cpu, record, isOver ? this.#lastSeen(cpu) : this.#host.clock);
    return record;
  }

  countEvent(type: EventType, ts: Time): void {
    const { counts } = this.#eventWindowAt(ts);
    counts[type] = (counts[type] ?? 0) + 1;
  }

  sleep(cpu: Cpu, ts: Time, state?: number): void {
    fallAsleep(this.#host, cpu, this.#recordOf(cpu), ts, state);
  }

  wake(cpu: Cpu, ts: Time): void {
    const record = this.#recordOf(cpu);
    wake(this.#host, cpu, record, ts);
    record.wakeup!.sender = senderOf(this.#state.wakings, cpu.cpu, record.wakeup!);
  }

  /**
   * The CPU is known to be awake from `ts` on, whether or not it was seen to wake. If it `wasRunning` a
   * task just before, then it was also awake for as long as its state has been unknown.
   */
  running(cpu: Cpu, ts: Time, wasRunning: boolean): void {
    const record = this.#recordOf(cpu);
    if (record.sleep) countUpTo(this.#host, cpu, record, ts);
    else if (wasRunning) record.awakeSince ??= unknownFrom(this.#host, cpu, record);
    record.awakeSince ??= ts;
    record.isKnown = true;
  }

  /**
   * A CPU that was reported offline shows at `ts` that it runs. Call this before that event is applied.
   * Its silence counts as asleep, but as no sleep of any length or state.
   */
  runsAgain(cpu: Cpu, ts: Time): void {
    const record = this.#recordOf(cpu);
    if (record.sleepsFrom === 'interrupts' || record.sleep) return;
    countUpTo(this.#host, cpu, record, this.#lastSeen(cpu));
    record.unknownSince = ts;
  }

  /** A gap begins. Call this before the evidence about the CPU's wakeup is dropped. */
  gap(cpu: Cpu): void {
    const record = cpu.forReport && this.#recordOf(cpu);
    if (!record || record.sleepsFrom === 'interrupts') return;
    this.#countOpenWakeup(cpu, record);
    countUpTo(this.#host, cpu, record, this.#lastSeen(cpu));
  }

  /** The cause of a CPU's wakeup has been settled. */
  attributed(cpu: Cpu, period: AwakePeriod, why: Attribution): void {
    const record = this.#recordOf(cpu);
    const ran = record.wakeup?.ran ?? null;
    const origin = this.#count(cpu, record, period, why);
    if (origin && this.#state.hasTasks)
      learnShares(this.#state.shares, why, period.wokeAt!, origin, ran);
  }

  /** On a host that reports no sleeps, an interrupt stands for a wakeup. */
  interruptAsWakeup(cpu: Cpu, { ts, irq, kind }: IrqEvent): void {
    const origin = { cause: causeOfIrq(kind), irq, name: null, task: null };
    countWakeup(this.#host, cpu, this.#recordOf(cpu), ts, origin);
  }

  /** Counts a whole batch of columns, whose times rise. It leaves the cursors as they are. */
  countColumns(columns: IrqColumns, cursors: readonly ColumnCursor[]): void {
    const { base, offsetNs } = columns;
    if (!this.#host.wakeups.hostStats.reportsSleep) {
      for (const cursor of cursors) this.#columnsAsWakeups(columns, cursor);
    }
    for (let i = 0; i < offsetNs.length;) {
      const { counts, index } = this.#eventWindowAt(addNs(base, offsetNs[i]!));
      const endNs = nsBetween(base, startOf(index + 1, this.#state.events.lengthMs));
      const first = i++;
      while (i < offsetNs.length && offsetNs[i]! < endNs) i++;
      counts.irq = (counts.irq ?? 0) + i - first;
    }
  }

  /** `irq` is null for any interrupt that is not a device's. */
  interrupt({ forReport: record }: Cpu, at: Time, irq: number | null): void {
    if (!record || !this.#state.hasWakings) return;
    record.handler = irq === null ? null : { cause: 'irq', irq, name: null, task: null, at };
  }

  /** `timer` is null if its arming was not seen. */
  expiry(cpu: Cpu, at: Time, timer: Timer | null, loggedName: string | undefined): void {
    const name = timer?.name ?? loggedName;
    if (name === undefined || isTickTimer(name)) return;
    const record = this.#recordOf(cpu);
    const handler: Handler = { cause: 'timer', irq: null, name, task: timer?.task ?? null, at };
    record.handler = handler;
    const isEarly = !record.wakeup || nsBetween(record.wakeup.at, at) <= AFTER_WAKE_NS;
    if (isEarly && timer?.kind !== 'deferrable') record.firstTimer ??= handler;
  }

  waking(cpu: Cpu, event: WakingEvent): void {
    const { forReport: record } = cpu;
    this.#state.hasWakings = true;
    if (event.byTask) this.#state.hasTasks = true;
    addWaking(this.#state.wakings, event, record?.handler ?? null);
    const woken = this.#host.cpus[event.target]?.forReport?.wakeup;
    if (woken && !woken.sender && !woken.ran && nsBetween(woken.at, event.ts) <= LOGGED_LATE_NS) {
      woken.sender = senderOf(this.#state.wakings, event.target, woken);
    }
    // Once a handler has woken a task here, it is likelier that task which wakes the next.
    if (record && event.target === cpu.cpu && !this.#state.hasTasks) record.handler = null;
  }

  timerArmedByTask(): void {
    this.#state.hasTasks = true;
  }

  switched(cpu: Cpu, { task, pid, toIdle }: SwitchEvent): void {
    if (task === undefined || toIdle) return;
    this.#state.hasTasks = true;
    const record = this.#recordOf(cpu);
    const { wakeup } = record;
    record.handler = null;
    if (!wakeup || wakeup.ran !== null) return;
    wakeup.ran = task;
    if (pid) wakeup.sender = senderOf(this.#state.wakings, cpu.cpu, wakeup, pid) ?? wakeup.sender;
  }

  /** As `interruptAsWakeup`, for one CPU's part of the columns. */
  #columnsAsWakeups(columns: IrqColumns, cursor: ColumnCursor): void {
    const cpu = this.#host.cpu(cursor.cpu);
    const { base, offsetNs, irq } = columns;
    const { counted } = this.#recordOf(cpu);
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
      addAt(window.byOrigin, index, 1);
    }
  }

  #countOpenWakeup(cpu: Cpu, record: CpuRecord): void {
    const { sleepState } = cpu;
    const period = sleepState?.awakePeriod;
    if (period?.wokeAt) this.#count(cpu, record, period, attributeWakeup(period, sleepState!));
  }

  /** Returns null for a period that only stood in for a wakeup, before the host reported its sleeps. */
  #count(cpu: Cpu, record: CpuRecord, period: AwakePeriod, why: Attribution): Origin | null {
    if (!record.wakeup && record.sleepsFrom !== 'interrupts') return null;
    const origin = originOf(why, period, cpu.sleepState!, record, this.#host.reports.vectors);
    countWakeup(this.#host, cpu, record, record.wakeup?.at ?? period.wokeAt!, origin);
    record.beforeTick = nextBeforeTick(record, origin, period);
    record.wakeup = null;
    if (record.sleepsFrom === 'interrupts') record.firstTimer = record.beforeTick = null;
    return origin;
  }

  /** Before a gap, a busy CPU is taken to have run for as long as the host was watched. */
  #lastSeen(cpu: Cpu): Time {
    return isBusy(this.#host, cpu) ? this.#host.clock : (cpu.lastEventAt ?? this.from);
  }

  #recordOf(cpu: Cpu): CpuRecord {
    return (cpu.forReport = this.#currentRecord(cpu));
  }

  /** The CPU's record, or a new one if it has none from the events that now give its sleeps. */
  #currentRecord({ forReport: record, sleepState, lastEventAt }: Cpu): CpuRecord {
    const { reports, wakeups } = this.#host;
    const ofHost = reports.sleepAndWake ? 'sleep' : wakeups.hostStats.reportsSleep ? 'idle' : null;
    const sleepsFrom = sleepState?.source ?? ofHost ?? 'interrupts';
    if (record?.sleepsFrom === sleepsFrom) return record;
    const last = record?.counted.origins.length ? record.counted.list.at(-1) : undefined;
    if (!last) return newRecord(sleepsFrom, record?.restartedAt ?? null);
    // Its last wakeup lies in that window, and no later than its last event.
    const end = startOf(last.index + 1, record!.counted.lengthMs);
    return newRecord(sleepsFrom, lastEventAt && isBefore(lastEventAt, end) ? lastEventAt : end);
  }

  /** A host that stops naming its tasks must not keep the last names for good. */
  #forgetOldNames(now: Time): void {
    const isRecent = ({ at }: { at: Time }) => nsBetween(at, now) < NAMES_KEPT_NS;
    this.#state.wakings = this.#state.wakings.filter(isRecent);
    this.#state.shares = this.#state.shares.filter(isRecent);
  }

  #eventWindowAt(ts: Time): EventWindow {
    const { events } = this.#state;
    const last = events.list[events.list.length - 1];
    if (last?.index === indexAt(ts, events.lengthMs)) return last;
    const latest = laterOf(ts, this.#host.clock);
    this.#forgetOldNames(ts);
    widen(events, lengthAt(this.limits, this.from, latest), mergeEventWindows);
    const index = indexAt(ts, events.lengthMs);
    return windowOf(events, index, this.limits, () => ({ index, counts: {} }));
  }
}

export function mergeEventWindows({ counts }: EventWindow, more: EventWindow): void {
  for (const type of Object.keys(more.counts) as EventType[]) {
    counts[type] = (counts[type] ?? 0) + more.counts[type]!;
  }
}
