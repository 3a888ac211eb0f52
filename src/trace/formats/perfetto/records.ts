/** Makes a record of each event, and fills in what Perfetto leaves to its reader. */
import { compareTimes, TIME_ZERO, type Time } from '../../../model/time.ts';
import type { RecordContext, RecordOrigin, TraceRecord } from '../../record.ts';
import { contextOf } from '../ring-buffer/binary-record.ts';
import type { Bundle } from './bundle.ts';
import { asPid, EventFields } from './fields.ts';
import { IGNORED, LAYOUTS, SCHED_SWITCH, SCHED_WAKING } from './layouts.ts';
import { COMPACT_SWITCHES, CompactRun, type EventRun, type Run } from './runs.ts';
import type { Survey } from './survey.ts';
import { TimerIds, type TimerAction } from './timer-ids.ts';
import { BYTES, varintTag } from './wire.ts';

// The fields of `FtraceEvent`.
const PID = varintTag(2);
const COMMON_FLAGS = varintTag(5);
const GENERIC = 327;
/** From this number on, a field is a generic event that its bundle describes. */
const FIRST_DESCRIBED = 65_536;

/** By tracepoint: the field that holds the timer's address, and what happens to the timer. */
const TIMER_EVENTS = new Map<string, [key: 'timer' | 'hrtimer', action: TimerAction]>([
  ['timer_start', ['timer', 'start']],
  ['timer_cancel', ['timer', 'cancel']],
  ['timer_expire_entry', ['timer', 'expire']],
  ['hrtimer_start', ['hrtimer', 'start']],
  ['hrtimer_start_expired', ['hrtimer', 'cancel']],
  ['hrtimer_cancel', ['hrtimer', 'cancel']],
  ['hrtimer_expire_entry', ['hrtimer', 'expire']],
]);

/** The record of one event at a time. It is given the events of all CPUs in time order. */
export class EventRecord implements TraceRecord {
  cpu = 0;
  ts: Time = TIME_ZERO;
  name = '';
  pid: number | undefined;
  context: RecordContext | undefined;
  readonly fields = new EventFields();
  readonly origin: RecordOrigin;
  readonly #survey: Survey;
  /** By CPU, the pid of the task that it runs, where that is known. A compact event does not say. */
  readonly #running = new Map<number, number | undefined>();
  readonly #timerIds = { timer: new TimerIds('wheel'), hrtimer: new TimerIds('highres') };
  /** By tracepoint, the sequence that gave the first event with this record's CPU and time. */
  readonly #sources = new Map<string, number>();

  constructor(survey: Survey) {
    this.#survey = survey;
    const clockStartsAtBoot = !survey.warnings.has('unknownClock');
    this.origin = { clockStartsAtBoot, mayMisprintFlags: false };
  }

  /** Becomes the record of the event that `run` is at. */
  read(run: Run): void {
    const { bundle, ts } = run;
    const { cpu } = bundle;
    const isSameMoment = cpu === this.cpu && compareTimes(ts, this.ts) === 0;
    this.cpu = cpu;
    this.ts = ts;
    this.pid = this.context = undefined;
    if (run instanceof CompactRun) this.#readCompact(run);
    else this.#readEvent(run);
    this.name = this.fields.layout.name;
    if (this.#survey.hasSeveralSources && this.#isRepeat(bundle, isSameMoment)) this.name = '';
    if (this.name === '') return;
    this.#followTask();
    const timerEvent = TIMER_EVENTS.get(this.name);
    if (timerEvent) this.#identifyTimer(bundle, timerEvent[0], timerEvent[1]);
  }

  /** After a gap, nothing says what the CPU runs. */
  forgetCpu(cpu: number): void {
    this.#running.delete(cpu);
  }

  #readEvent({ bundle, at, end }: EventRun): void {
    const { wire } = bundle;
    this.fields.begin(IGNORED, wire);
    wire.pos = at;
    let pid: number | undefined;
    for (let tag; (tag = wire.readTag(end));) {
      if (tag === PID) pid = wire.readNumber();
      else if (tag === COMMON_FLAGS) this.context = contextOf(wire.readNumber());
      else if ((tag & 7) !== BYTES) wire.skipValue(tag, end);
      else this.#readTracepoint(bundle, tag >>> 3, wire.readEnd(end));
    }
    this.pid = asPid(pid);
    if (this.fields.layout.name === 'sched_switch') {
      this.pid ??= asPid(this.fields.number('prev_pid'));
    }
    // With no pid, it is of the running task, or else has a 0 that was left out.
    if (pid === undefined) this.pid ??= this.#running.get(this.cpu) ?? 0;
  }

  #readTracepoint(bundle: Bundle, field: number, end: number): void {
    const { wire } = bundle;
    const at = wire.pos;
    const layout = field < FIRST_DESCRIBED ? LAYOUTS.get(field) : bundle.layoutOf(field);
    wire.pos = at;
    if (layout) this.fields.read(layout, wire, end);
    else if (field === GENERIC) this.fields.readGeneric(wire, end);
    else if (field >= FIRST_DESCRIBED) this.#survey.warnings.add('undescribed');
    wire.pos = end;
  }

  #readCompact({ bundle, list, pids, details, flags }: CompactRun): void {
    const { fields } = this;
    if (list === COMPACT_SWITCHES) {
      fields.begin(SCHED_SWITCH, bundle.wire);
      fields.setNumber('next_pid', pids.value!);
      const nameAt = details.value === undefined ? undefined : bundle.taskNameAt(details.value);
      if (nameAt !== undefined) fields.setString('next_comm', nameAt);
    } else {
      fields.begin(SCHED_WAKING, bundle.wire);
      fields.setNumber('pid', pids.value!);
      fields.setNumber('target_cpu', details.value!);
      if (flags?.value !== undefined) this.context = contextOf(flags.value);
    }
  }

  /** Each data source gets its own copy of the events that it asks for. */
  #isRepeat({ pass }: Bundle, isSameMoment: boolean): boolean {
    if (!isSameMoment && this.#sources.size > 0) this.#sources.clear();
    if (this.name === '') return false;
    const source = this.#sources.get(this.name) ?? pass!.sequence;
    this.#sources.set(this.name, source);
    if (source !== pass!.sequence) this.#survey.warnings.add('repeats');
    return source !== pass!.sequence;
  }

  #followTask(): void {
    const { cpu } = this;
    if (this.name === 'sched_switch') {
      this.pid ??= this.#running.get(cpu);
      this.#running.set(cpu, this.fields.nextPid());
    } else if (this.pid === undefined) {
      this.pid = this.#running.get(cpu);
    } else if (this.#survey.hasCompactSwitches && this.#running.get(cpu) === undefined) {
      // Only in a trace with switches does a task run until the trace says otherwise.
      this.#running.set(cpu, this.pid);
    }
  }

  #identifyTimer(bundle: Bundle, key: 'timer' | 'hrtimer', action: TimerAction): void {
    const { fields } = this;
    const { names, warnings } = this.#survey;
    const { id: pass, sequence, symbols } = bundle.pass!;
    const functionNumber = fields.addressNumber('function');
    fields.functionName = functionNumber ? symbols?.nameOf(functionNumber, names) : undefined;
    const name = fields.word('function');
    // The pass in which a buffer begins may have lost its symbols, which the warning of that covers.
    const isExcused = functionNumber !== undefined && names.all.length > 0;
    if (action !== 'cancel' && !name && !isExcused) warnings.add('noSymbols');

    const number = fields.addressNumber(key);
    // Only Perfetto itself numbers timers anew, and it gives every packet a sequence.
    if (number === undefined || sequence === 0) return;
    const ids = this.#timerIds[key];
    fields.timerId = ids.idOf(action, this, pass, number, name);
    if (ids.isRenumbered) warnings.add('renumbered');
  }
}
