import type { Time } from '../../model/time.ts';
import type { HandlerContext } from './handler.ts';
import { cpuField, type RecordStatus, type TraceRecord } from '../record.ts';
import { isNever } from '../clocks/timer-clock.ts';

export interface SavedCpuStates {
  /** The trace has the `tmigr_cpu_*` events, which say more than `timer_base_idle` does. */
  hasTmigr: boolean;
  /** Until it is known to, the CPUs that `timer_base_idle` last reported as active. */
  reportedActive: number[];
}

const WAKE_STATE = 2 ** 32 - 1;
/** Only the CPUs that wake together at the very start of a trace need to be remembered. */
const MAX_REPORTED_ACTIVE = 64;

/** Reads sleeping and waking, stopping and restarting the tick, pulling, and hotplug. */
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

  /** Another recording may have other events enabled. */
  beginRecording(): void {
    this.#state.hasTmigr = false;
  }

  cpuIdle(record: TraceRecord): RecordStatus {
    const { out, pulls } = this.#context;
    const { fields } = record;
    const state = fields.number('state') ?? (fields.word('state') === '-1' ? WAKE_STATE : -1);
    const cpu = cpuField(record, 'cpu_id');
    if (cpu === undefined || state < 0 || state > WAKE_STATE) return 'unreadable';
    const { ts } = record;
    pulls.end(record.cpu, ts);
    out.emit(state === WAKE_STATE ? { type: 'wake', cpu, ts } : { type: 'sleep', cpu, ts, state });
    return 'read';
  }

  baseIdle(record: TraceRecord): RecordStatus {
    const isIdle = record.fields.number('is_idle');
    const cpu = cpuField(record, 'cpu');
    if (cpu === undefined || isIdle === undefined) return 'unreadable';
    const { hasTmigr, reportedActive } = this.#state;
    if (hasTmigr) return 'ignored';
    this.#takeReportedActive(cpu);
    if (!isIdle && reportedActive.push(cpu) > MAX_REPORTED_ACTIVE) reportedActive.shift();
    this.#context.out.emit({ type: isIdle ? 'idle' : 'active', cpu, ts: record.ts });
    return 'read';
  }

  tmigrIdle(record: TraceRecord): RecordStatus {
    const { out, clock, pulls } = this.#context;
    const cpu = cpuField(record, 'cpu');
    const next = clock.field(record, 'nextevt');
    if (cpu === undefined || next === undefined) return 'unreadable';
    const { ts } = record;
    this.#state.hasTmigr = true;
    this.#takeReportedActive(cpu);
    pulls.end(record.cpu, ts);
    const nextGlobal = this.#placeNext(next, record);
    if (nextGlobal === undefined) out.emit({ type: 'idle', cpu, ts });
    else out.emit({ type: 'idle', cpu, ts, nextGlobal });
    return 'read';
  }

  tmigrActive(record: TraceRecord): RecordStatus {
    const cpu = cpuField(record, 'cpu');
    if (cpu === undefined) return 'unreadable';
    this.#state.hasTmigr = true;
    // `timer_base_idle` is logged first, so at the start of a trace it has already said this.
    return this.#takeReportedActive(cpu) ? 'ignored' : this.#change(record, cpu, 'active');
  }

  hotplug(record: TraceRecord, type: 'online' | 'offline'): RecordStatus {
    const cpu = cpuField(record, 'cpu');
    return cpu === undefined ? 'unreadable' : this.#change(record, cpu, type);
  }

  pullBegins(record: TraceRecord): RecordStatus {
    const owner = cpuField(record, 'cpu');
    if (owner === undefined || record.fields.mayBeTruncated('cpu')) return 'unreadable';
    this.#context.pulls.begin(record.cpu, owner, record.ts);
    return 'read';
  }

  /** `tmigr_update_events`, which matters only as the end of a pull. */
  pullEnds(record: TraceRecord): RecordStatus {
    const { clock, pulls } = this.#context;
    if (pulls.ownerFor(record.cpu) === undefined) return 'ignored';
    const next = clock.field(record, 'nextevt');
    if (next === undefined) return 'unreadable';
    pulls.end(record.cpu, record.ts, this.#placeNext(next, record));
    return 'read';
  }

  /** A line that the kernel never logs in the course of a pull. */
  outsidePull(record: TraceRecord): RecordStatus {
    this.#context.pulls.end(record.cpu, record.ts);
    return 'ignored';
  }

  #change(record: TraceRecord, cpu: number, type: 'active' | 'online' | 'offline'): RecordStatus {
    const { out, pulls } = this.#context;
    pulls.end(record.cpu, record.ts);
    pulls.endFor(cpu, record.ts);
    out.emit({ type, cpu, ts: record.ts });
    return 'read';
  }

  #placeNext(next: Time, record: TraceRecord): Time | null | undefined {
    if (isNever(next)) return null;
    this.#context.jiffies.observeTick(next);
    return this.#context.clock.place(next, record);
  }

  #takeReportedActive(cpu: number): boolean {
    const index = this.#state.reportedActive.indexOf(cpu);
    if (index >= 0) this.#state.reportedActive.splice(index, 1);
    return index >= 0;
  }
}
