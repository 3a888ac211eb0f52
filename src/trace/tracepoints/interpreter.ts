import { HOST_LIMITS } from '../../model/limits.ts';
import { nsBetween, type Time } from '../../model/time.ts';
import { Jiffies, type SavedJiffies } from '../clocks/jiffies.ts';
import type { SavedSuspends } from '../clocks/suspends.ts';
import { TimerClock, type SavedTimerClock } from '../clocks/timer-clock.ts';
import type { TraceOutput } from '../output.ts';
import type { Gap, RecordStatus, TraceRecord } from '../record.ts';
import { CpuFlags, RUNS_TASK, type SavedCpuFlags } from './cpu-flags.ts';
import { CpuStates, type SavedCpuStates } from './cpu-states.ts';
import { Gaps } from './gaps.ts';
import type { HandlerContext } from './handler.ts';
import { HighresTimers, type SavedHighresTimers } from './highres-timers.ts';
import { Interrupts, type SavedLatestIrqs } from './interrupts.ts';
import { Pulls, type SavedPulls } from './pulls.ts';
import { Resumes, STEP_BACK_NS } from './resumes.ts';
import { TRACEPOINTS, type Dispatch, type Handlers } from './table.ts';
import { Tasks, type SavedTasks } from './tasks.ts';
import { TimerEvents } from './timer-events.ts';
import { WheelTimers, type SavedWheelTimers } from './wheel-timers.ts';

/** A part that is absent starts afresh, so state from before a part was added still opens. */
export interface SavedTracepoints {
  clock?: SavedTimerClock;
  jiffies?: SavedJiffies;
  pulls?: SavedPulls;
  interrupts?: SavedLatestIrqs;
  cpus?: SavedCpuStates;
  wheel?: SavedWheelTimers;
  /** The stored name of `lastTs`. */
  ts?: Time | null;
  /** The gaps that wait for the time of the next record. */
  holes?: Gap[];
  isOverwritten?: boolean;
  flags?: SavedCpuFlags;
  highres?: SavedHighresTimers;
  suspends?: SavedSuspends;
  /** Only while task names are read. */
  tasks?: SavedTasks;
}

/** A map, since a trace may name an event `constructor`, which every object has. */
const DISPATCH = new Map<string, Dispatch>(Object.entries(TRACEPOINTS));

/**
 * Turns records into events, by handing each to the handler of its tracepoint. Every format of
 * records ends here. An interpreter serves one piece of a trace, and is given its records in time
 * order, or CPU by CPU. The interpreter of the next piece is made from its `save()`.
 */
export class TracepointInterpreter {
  readonly #context: HandlerContext;
  readonly #handlers: Handlers;
  readonly #hzSetting: number | null;
  /** The time of the last record, or null before the first. */
  #lastTs: Time | null;
  readonly #gaps: Gaps;
  readonly #resumes: Resumes;

  /**
   * `saved` is changed in place, so a caller that may need it again passes a copy. Without
   * `namesTasks`, no event has a task's name, and the names in `saved` are dropped.
   */
  constructor(
    saved: SavedTracepoints,
    out: TraceOutput,
    hzSetting: number | null,
    namesTasks = false,
    givesFromTask = false,
  ) {
    if (saved.tasks && !namesTasks) dropTaskNames(saved);
    const tasks = new Tasks(saved.tasks, namesTasks);
    const clock = new TimerClock(saved.clock);
    const jiffies = new Jiffies(saved.jiffies, clock, hzSetting);
    const flags = new CpuFlags(saved.flags);
    const pulls = new Pulls(saved.pulls, out);
    const context = { out, clock, jiffies, flags, tasks, pulls, givesFromTask };
    const timers = new TimerEvents(out, tasks);
    this.#context = context;
    this.#resumes = new Resumes(saved.suspends, out, clock, jiffies);
    this.#handlers = {
      interrupts: new Interrupts(saved.interrupts, context),
      cpus: new CpuStates(saved.cpus, context),
      wheel: new WheelTimers(saved.wheel, context, timers),
      highres: new HighresTimers(saved.highres, context, timers, this.#resumes),
    };
    this.#hzSetting = hzSetting;
    this.#lastTs = saved.ts ?? null;
    this.#gaps = new Gaps(saved.holes ?? [], saved.isOverwritten ?? false, flags, out);
  }

  save(): Required<Omit<SavedTracepoints, 'tasks'>> & SavedTracepoints {
    const tasks = this.#context.tasks.save();
    return {
      clock: this.#context.clock.save(),
      jiffies: this.#context.jiffies.save(),
      pulls: this.#context.pulls.save(),
      interrupts: this.#handlers.interrupts.save(),
      cpus: this.#handlers.cpus.save(),
      wheel: this.#handlers.wheel.save(),
      ts: this.#lastTs,
      holes: this.#gaps.waiting,
      isOverwritten: this.#gaps.isOverwritten,
      flags: this.#context.flags.save(),
      highres: this.#handlers.highres.save(this.#lastTs),
      suspends: this.#resumes.save(),
      ...(tasks && { tasks }),
    };
  }

  /** The tick rate that the trace shows, whatever the host's setting. */
  get learnedHz(): number | null {
    return this.#context.jiffies.learnedHz;
  }

  /** Whether the records so far had task names that events could carry, asked for or not. */
  get hasTaskNames(): boolean {
    return this.#context.tasks.hasNames;
  }

  /** Takes the records of every tracepoint, since even one that is ignored tells the time. */
  readRecord(record: TraceRecord): RecordStatus {
    const { cpu, ts } = record;
    if (!isCpu(cpu)) return 'unreadable';
    const lastTs = this.#lastTs ?? ts;
    const stepNs = nsBetween(lastTs, ts);
    this.#lastTs = ts;
    if (stepNs < -STEP_BACK_NS) this.#endCpuFile(lastTs, cpu);
    if (this.#resumes.concerns(stepNs)) this.#resumes.advance(record, lastTs, stepNs);
    const gaps = this.#gaps;
    if (gaps.owesStart(cpu)) gaps.add({ cpu });
    if (gaps.waiting.length > 0) this.#emitGaps(ts);
    this.#context.pulls.endOverdue(ts);
    return DISPATCH.get(record.name)?.(this.#handlers, record) ?? 'ignored';
  }

  /** The gap's `lost` event is emitted at the next record of any CPU, and takes its time. */
  readGap(gap: Gap): RecordStatus {
    if (!isCpu(gap.cpu)) return 'unreadable';
    if (this.#lastTs) {
      this.#context.pulls.end(gap.cpu, this.#lastTs);
      if (this.#gaps.isFull) this.#emitGaps(this.#lastTs);
    }
    this.#gaps.add(gap);
    return 'read';
  }

  /** The CPU's records start here, because its ring buffer overwrote the earlier ones. */
  readBufferStart(cpu: number): void {
    if (isCpu(cpu)) this.#gaps.startBuffer(cpu);
  }

  /**
   * The records that follow are of another recording, which may have other tracepoints enabled.
   * `isOverwritten`: its ring buffers have overwritten some records.
   */
  beginRecording(isOverwritten = false): void {
    this.#handlers.cpus.beginRecording();
    this.#context.tasks.forgetAll();
    this.#gaps.beginRecording(isOverwritten);
  }

  /** No record follows, so the gaps that wait for one take the time of the last. */
  endRecording(): void {
    if (this.#lastTs) this.#emitGaps(this.#lastTs);
  }

  /** Gives the warnings that hold at the end of a piece, and withdraws those that do not. */
  warnAtEnd(): void {
    const { out, jiffies } = this.#context;
    const { wheel, highres } = this.#handlers;
    if (wheel.isWaitingForHz) out.warn('unknownHz');
    if (this.#hzSetting && jiffies.learnedHz && jiffies.learnedHz !== this.#hzSetting) {
      out.warn('otherHz');
    }
    if (wheel.flagsVary) out.withdraw('misprintedFlags');
    highres.warnAtEnd();
  }

  /** Time steps back to a record of `nextCpu`. What was under way ends at the last record. */
  #endCpuFile(lastTs: Time, nextCpu: number): void {
    this.#context.pulls.endAll(lastTs);
    for (const gap of this.#gaps.waiting.splice(0)) {
      if (gap.cpu === nextCpu) this.#gaps.add(gap);
      else this.#emitGap(gap, lastTs);
    }
  }

  #emitGaps(ts: Time): void {
    for (const gap of this.#gaps.waiting.splice(0)) this.#emitGap(gap, ts);
  }

  #emitGap(gap: Gap, ts: Time): void {
    const { out, flags, tasks } = this.#context;
    const { interrupts, wheel, highres } = this.#handlers;
    interrupts.forgetLatest(gap.cpu);
    wheel.forgetCpu(gap.cpu);
    highres.forgetCpu(gap.cpu);
    tasks.forgetCpu(gap.cpu);
    flags.clear(gap.cpu, RUNS_TASK);
    out.emit({ type: 'lost', ts, ...gap });
  }
}

/** The timers whose events are yet to be emitted hold the names of the tasks that armed them. */
function dropTaskNames({ wheel, highres }: SavedTracepoints): void {
  for (const [, timer] of [...(wheel?.held ?? []), ...(highres?.expiries.movable ?? [])]) {
    delete timer.byTask;
  }
}

/** Checked here for every format, since a batch with any other CPU could not be read back. */
function isCpu(cpu: number): boolean {
  return Number.isInteger(cpu) && cpu >= 0 && cpu < HOST_LIMITS.cpus;
}
