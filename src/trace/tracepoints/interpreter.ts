import { HOST_LIMITS } from '../../model/limits.ts';
import type { Time } from '../../model/time.ts';
import type { HandlerContext } from './handler.ts';
import { CpuStates, type SavedCpuStates } from './cpu-states.ts';
import { HighresTimers } from './highres-timers.ts';
import { Interrupts, type SavedInterrupts } from './interrupts.ts';
import { Jiffies, type SavedJiffies } from '../clocks/jiffies.ts';
import type { TraceOutput } from '../output.ts';
import { Pulls, type SavedPulls } from './pulls.ts';
import type { RecordStatus, TraceRecord } from '../record.ts';
import { TimerClock, type SavedTimerClock } from '../clocks/timer-clock.ts';
import { TimerEvents } from './timer-events.ts';
import { WheelTimers, type SavedWheelTimers } from './wheel-timers.ts';

/** Events that were dropped on a CPU. The line that says so has no time of its own. */
export interface Gap {
  cpu: number;
  count?: number;
}

/** Each part starts afresh when it is absent, which is how a later release adds one. */
export interface SavedTracepoints {
  clock?: SavedTimerClock;
  jiffies?: SavedJiffies;
  pulls?: SavedPulls;
  interrupts?: SavedInterrupts;
  cpus?: SavedCpuStates;
  wheel?: SavedWheelTimers;
  /** The time of the last record. */
  ts?: Time | null;
  /** The holes that came before any record, and so wait for a time. */
  holes?: Gap[];
}

interface Readers {
  interrupts: Interrupts;
  cpus: CpuStates;
  wheel: WheelTimers;
  highres: HighresTimers;
}

const MAX_WAITING_HOLES = 64;

/** Every tracepoint that is read. The kernel's own answers, such as `wakeup=`, never are. */
const TRACEPOINTS = new Map<string, (readers: Readers, record: TraceRecord) => RecordStatus>([
  ['irq_handler_entry', (to, record) => to.interrupts.handlerEntry(record)],
  ['local_timer_entry', (to, record) => to.interrupts.vector(record, 'local_timer', 'timer')],
  ['reschedule_entry', (to, record) => to.interrupts.vector(record, 'reschedule', 'ipi')],
  ['call_function_entry', (to, record) => to.interrupts.vector(record, 'call_function', 'ipi')],
  [
    'call_function_single_entry',
    (to, record) => to.interrupts.vector(record, 'call_function_single', 'ipi'),
  ],
  ['irq_work_entry', (to, record) => to.interrupts.vector(record, 'irq_work', 'ipi')],
  ['ipi_entry', (to, record) => to.interrupts.ipiEntry(record)],
  ['cpu_idle', (to, record) => to.cpus.cpuIdle(record)],
  ['timer_base_idle', (to, record) => to.cpus.baseIdle(record)],
  ['tmigr_cpu_idle', (to, record) => to.cpus.tmigrIdle(record)],
  ['tmigr_cpu_new_timer_idle', (to, record) => to.cpus.tmigrIdle(record)],
  ['tmigr_cpu_active', (to, record) => to.cpus.tmigrActive(record)],
  ['tmigr_cpu_online', (to, record) => to.cpus.hotplug(record, 'online')],
  ['tmigr_cpu_available', (to, record) => to.cpus.hotplug(record, 'online')],
  ['tmigr_cpu_offline', (to, record) => to.cpus.hotplug(record, 'offline')],
  ['tmigr_cpu_unavailable', (to, record) => to.cpus.hotplug(record, 'offline')],
  ['tmigr_handle_remote_cpu', (to, record) => to.cpus.pullBegins(record)],
  ['tmigr_update_events', (to, record) => to.cpus.pullEnds(record)],
  ['tmigr_handle_remote', (to, record) => to.cpus.outsidePull(record)],
  ['timer_start', (to, record) => to.wheel.start(record)],
  ['timer_cancel', (to, record) => to.wheel.cancel(record)],
  ['timer_expire_entry', (to, record) => to.wheel.expire(record)],
  ['hrtimer_start', (to, record) => to.highres.start(record)],
  ['hrtimer_cancel', (to, record) => to.highres.cancel(record)],
  ['hrtimer_expire_entry', (to, record) => to.highres.expire(record)],
]);

/** Turns records into events, by handing each to the reader of its tracepoint. */
export class TracepointInterpreter {
  readonly #context: HandlerContext;
  readonly #readers: Readers;
  readonly #holes: Gap[];
  readonly #hzSetting: number | null;
  #ts: Time | null;

  /** Takes `saved` over, and changes it. */
  constructor(saved: SavedTracepoints, out: TraceOutput, hzSetting: number | null) {
    const clock = new TimerClock(saved.clock);
    const jiffies = new Jiffies(saved.jiffies, clock, hzSetting);
    const context = { out, clock, jiffies, pulls: new Pulls(saved.pulls, out) };
    const timers = new TimerEvents(out);
    this.#context = context;
    this.#readers = {
      interrupts: new Interrupts(saved.interrupts, out),
      cpus: new CpuStates(saved.cpus, context),
      wheel: new WheelTimers(saved.wheel, context, timers),
      highres: new HighresTimers(context, timers),
    };
    this.#holes = saved.holes ?? [];
    this.#hzSetting = hzSetting;
    this.#ts = saved.ts ?? null;
  }

  save(): SavedTracepoints {
    return {
      clock: this.#context.clock.save(),
      jiffies: this.#context.jiffies.save(),
      pulls: this.#context.pulls.save(),
      interrupts: this.#readers.interrupts.save(),
      cpus: this.#readers.cpus.save(),
      wheel: this.#readers.wheel.save(),
      ts: this.#ts,
      holes: this.#holes,
    };
  }

  get learnedHz(): number | null {
    return this.#context.jiffies.learnedHz;
  }

  readRecord(record: TraceRecord): RecordStatus {
    if (record.cpu >= HOST_LIMITS.cpus) return 'unreadable';
    this.#ts = record.ts;
    if (this.#holes.length > 0) for (const hole of this.#holes.splice(0)) this.readGap(hole);
    this.#context.pulls.endOverdue(record.ts);
    return TRACEPOINTS.get(record.name)?.(this.#readers, record) ?? 'ignored';
  }

  readGap(hole: Gap): RecordStatus {
    if (hole.cpu >= HOST_LIMITS.cpus) return 'unreadable';
    const ts = this.#ts;
    if (ts === null) {
      if (this.#holes.length < MAX_WAITING_HOLES) this.#holes.push(hole);
      return 'read';
    }
    this.#readers.interrupts.close(hole.cpu);
    this.#context.pulls.end(hole.cpu, ts);
    this.#context.out.emit({ type: 'lost', ts, ...hole });
    return 'read';
  }

  beginRecording(): void {
    this.#readers.cpus.beginRecording();
  }

  /** Warns of what is still wrong at the end of a text. */
  endText(): void {
    const { out, jiffies } = this.#context;
    if (this.#readers.wheel.isHolding) out.warn('unknownHz');
    if (this.#hzSetting && jiffies.learnedHz && jiffies.learnedHz !== this.#hzSetting) {
      out.warn('otherHz');
    }
  }
}
