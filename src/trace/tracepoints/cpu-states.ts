import type { WakingEvent } from '../../model/events.ts';
import { HOST_LIMITS } from '../../model/limits.ts';
import type { Time } from '../../model/time.ts';
import { isNever } from '../clocks/timer-clock.ts';
import type { RecordStatus, TraceRecord } from '../record.ts';
import { HAS_CPU_IDLE, RUNS_TASK } from './cpu-flags.ts';
import { cpuField, timeField, type HandlerContext } from './handler.ts';

export interface SavedCpuStates {
  /** The recording has shown a `tmigr_cpu_*` record of a CPU going idle or active. */
  hasTmigr: boolean;
  /** The CPUs whose last `idle` or `active` event was an `active` from `timer_base_idle`. */
  reportedActive: number[];
  /** The recording has shown a `sched_waking` record. */
  hasWaking?: boolean;
}

/** The `state` with which `cpu_idle` reports a wakeup: -1 in 32 bits. Tools print it either way. */
const WAKE_STATE = 2 ** 32 - 1;
/** Only the CPUs that wake together at the very start of a trace need to be remembered. */
const MAX_REPORTED_ACTIVE = 64;

/**
 * Handles the tracepoints of a CPU's state: sleeping and waking, stopping and restarting the tick,
 * hotplug, and pulling another CPU's timers.
 *
 * Both `timer_base_idle` and the `tmigr_cpu_*` tracepoints report the tick's stops and restarts.
 * Only the latter give the next global timer, so `timer_base_idle` is used until the first of them
 * appears, and is ignored from then on.
 */
export class CpuStates {
  readonly #state: SavedCpuStates;
  readonly #context: HandlerContext;

  constructor(saved: SavedCpuStates | undefined, context: HandlerContext) {
    this.#state = saved ?? { hasTmigr: false, reportedActive: [] };
    this.#context = context;
  }

  save(): SavedCpuStates {
    return this.#state;
  }

  /** The next recording may have been made without the `tmigr_cpu_*` tracepoints. */
  beginRecording(): void {
    this.#state.hasTmigr = false;
    delete this.#state.hasWaking;
    this.#context.flags.clearAll(RUNS_TASK);
  }

  /** `cpu_idle: state=1 cpu_id=3`: the CPU enters that sleep state, or wakes. */
  cpuIdle(record: TraceRecord): RecordStatus {
    const { out, pulls, flags } = this.#context;
    const { fields } = record;
    const state = fields.number('state') ?? (fields.word('state') === '-1' ? WAKE_STATE : -1);
    const cpu = cpuField(record, 'cpu_id');
    if (cpu === undefined || state < 0 || state > WAKE_STATE) return 'unreadable';
    const { ts } = record;
    flags.set(cpu, HAS_CPU_IDLE);
    pulls.end(record.cpu, ts);
    out.emit(state === WAKE_STATE ? { type: 'wake', cpu, ts } : { type: 'sleep', cpu, ts, state });
    return 'read';
  }

  /**
   * `sched_switch` stands in for `cpu_idle` on a CPU that has shown none. A switch between two
   * tasks is news only while the CPU is not known to run one. Where tasks are named, a switch
   * from the idle task is news on every CPU: it says what the wakeup was for.
   */
  schedSwitch(record: TraceRecord): RecordStatus {
    const { out, flags, tasks, givesFromTask } = this.#context;
    const { cpu, ts } = record;
    const task = tasks.switchTask(record);
    const hasCpuIdle = flags.has(cpu, HAS_CPU_IDLE);
    if (hasCpuIdle && !tasks.areNamed) return 'ignored';
    const next = record.fields.nextPid();
    if (next === undefined) return 'unreadable';
    const toIdle = next === 0;
    if (tasks.areNamed && !toIdle && record.pid === 0) {
      if (next > HOST_LIMITS.pid) return 'unreadable';
      if (!hasCpuIdle) flags.set(cpu, RUNS_TASK);
      out.emit({ type: 'switch', cpu, ts, toIdle, ...(task !== undefined && { task }), pid: next });
      return 'read';
    }
    if (hasCpuIdle) return 'read';
    if (toIdle) flags.clear(cpu, RUNS_TASK);
    else if (flags.has(cpu, RUNS_TASK) && record.pid !== 0) return 'read';
    else flags.set(cpu, RUNS_TASK);
    const fromTask = !toIdle && !!record.pid && (givesFromTask || tasks.areNamed);
    out.emit({ type: 'switch', cpu, ts, toIdle, ...(fromTask && { fromTask }) });
    return 'read';
  }

  /** `sched_waking: comm=nginx pid=316 prio=120 target_cpu=002`: the record's CPU wakes that task. */
  schedWaking(record: TraceRecord): RecordStatus {
    const status = this.#emitWaking(record);
    if (status === 'read') this.#state.hasWaking = true;
    return status;
  }

  /** `sched_wakeup` is logged later in the same wake, so it only stands in for `sched_waking`. */
  schedWakeup(record: TraceRecord): RecordStatus {
    return this.#state.hasWaking ? 'ignored' : this.#emitWaking(record);
  }

  /** `timer_base_idle: is_idle=1 cpu=3`: the CPU stops its tick, or with 0 restarts it. */
  timerBaseIdle(record: TraceRecord): RecordStatus {
    const isIdle = record.fields.number('is_idle');
    const cpu = cpuField(record, 'cpu');
    if (cpu === undefined || isIdle === undefined) return 'unreadable';
    const { hasTmigr, reportedActive } = this.#state;
    if (hasTmigr) return 'ignored';
    this.#removeReportedActive(cpu);
    if (!isIdle && reportedActive.push(cpu) > MAX_REPORTED_ACTIVE) reportedActive.shift();
    this.#context.out.emit({ type: isIdle ? 'idle' : 'active', cpu, ts: record.ts });
    return 'read';
  }

  /** `tmigr_cpu_idle: cpu=3 nextevt=…`: the CPU is idle, and its next global timer is `nextevt`. */
  tmigrIdle(record: TraceRecord): RecordStatus {
    const { out, clock, pulls } = this.#context;
    const cpu = cpuField(record, 'cpu');
    const next = timeField(record, 'nextevt', clock);
    if (cpu === undefined || next === undefined) return 'unreadable';
    const { ts } = record;
    this.#state.hasTmigr = true;
    this.#removeReportedActive(cpu);
    pulls.end(record.cpu, ts);
    const nextGlobal = this.#readNextGlobal(next, record);
    if (nextGlobal === undefined) out.emit({ type: 'idle', cpu, ts });
    else out.emit({ type: 'idle', cpu, ts, nextGlobal });
    return 'read';
  }

  /** `tmigr_cpu_active: cpu=3`: the CPU is no longer idle. */
  tmigrActive(record: TraceRecord): RecordStatus {
    const cpu = cpuField(record, 'cpu');
    if (cpu === undefined) return 'unreadable';
    this.#state.hasTmigr = true;
    // `timer_base_idle` is logged first, so at the start of a trace it has already given the event.
    return this.#removeReportedActive(cpu) ? 'ignored' : this.#emitState(record, cpu, 'active');
  }

  /** The CPU joins or leaves the timer hierarchy. */
  hotplug(record: TraceRecord, type: 'online' | 'offline'): RecordStatus {
    const cpu = cpuField(record, 'cpu');
    return cpu === undefined ? 'unreadable' : this.#emitState(record, cpu, type);
  }

  /**
   * `tmigr_handle_remote_cpu: cpu=3`: the record's CPU begins to pull the timers of CPU 3. The two
   * differ, so `cpuField` cannot tell a truncated number, and one that ends the text is refused.
   */
  handleRemoteCpu(record: TraceRecord): RecordStatus {
    const owner = cpuField(record, 'cpu');
    if (owner === undefined || record.fields.mayBeTruncated('cpu')) return 'unreadable';
    this.#context.pulls.begin(record.cpu, owner, record.ts);
    return 'read';
  }

  /** `tmigr_update_events` matters only during a pull. It ends it, with the owner's next timer. */
  updateEvents(record: TraceRecord): RecordStatus {
    const { clock, pulls } = this.#context;
    if (pulls.ownerFor(record.cpu) === undefined) return 'ignored';
    const next = timeField(record, 'nextevt', clock);
    if (next === undefined) return 'unreadable';
    pulls.end(record.cpu, record.ts, this.#readNextGlobal(next, record));
    return 'read';
  }

  /** `tmigr_handle_remote` is never logged during a pull, so it shows that the last one is over. */
  handleRemote(record: TraceRecord): RecordStatus {
    this.#context.pulls.end(record.cpu, record.ts);
    return 'ignored';
  }

  /** One task that wakes another on its own CPU says nothing of any sleep, and gives no event. */
  #emitWaking(record: TraceRecord): RecordStatus {
    const { cpu, ts, fields } = record;
    const task = fields.wokenTask();
    if (!task || task.targetCpu >= HOST_LIMITS.cpus || task.pid > HOST_LIMITS.pid)
      return 'unreadable';
    if (task.targetCpu === cpu && record.pid) return 'read';
    const event: WakingEvent = { type: 'waking', cpu, ts, target: task.targetCpu, pid: task.pid };
    const byTask = this.#context.tasks.wakerOf(record);
    if (byTask !== undefined) event.byTask = byTask;
    this.#context.out.emit(event);
    return 'read';
  }

  #emitState(
    record: TraceRecord,
    cpu: number,
    type: 'active' | 'online' | 'offline',
  ): RecordStatus {
    const { out, pulls } = this.#context;
    pulls.end(record.cpu, record.ts);
    pulls.endForOwner(cpu, record.ts);
    out.emit({ type, cpu, ts: record.ts });
    return 'read';
  }

  /**
   * A `nextevt` on the trace clock: null if there is no timer, and undefined if it cannot be
   * converted yet. Global timers expire on ticks, so it also gives the phase of the ticks.
   */
  #readNextGlobal(next: Time, record: TraceRecord): Time | null | undefined {
    if (isNever(next)) return null;
    this.#context.jiffies.observeTick(next);
    return this.#context.clock.toTraceClock(next, record);
  }

  /** Returns whether the CPU was in the list. */
  #removeReportedActive(cpu: number): boolean {
    const index = this.#state.reportedActive.indexOf(cpu);
    if (index >= 0) this.#state.reportedActive.splice(index, 1);
    return index >= 0;
  }
}
