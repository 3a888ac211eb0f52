import { nsBetween, type Time } from '../../model/time.ts';
import { isTickTimer } from '../../model/timers/tick.ts';
import type { TraceRecord } from '../record.ts';
import { taskNameOf } from './task-names.ts';

/** What a CPU is running. It is saved as it is. */
interface Running {
  /** The task that its last `sched_switch` switched in. */
  pid?: number;
  name?: string;
  /** Its last interrupt or timer expiry, unless that is known to be over. */
  interruptedAt?: Time;
}

/** One entry for each CPU at most. */
export type SavedTasks = [cpu: number, running: Running][];

/** What follows an interrupt or a timer's expiry within this time is taken to be part of it. */
const INTERRUPT_NS = 200_000;
/** With names off, a piece is taken to have none after this many tasks in it have had none. */
const MAX_NAMELESS = 1000;

/** The scheduler arms these for its own ends, in whichever task happens to enter it. */
const SCHEDULER_TIMERS = new Set([
  'dl_task_timer',
  'dl_server_timer',
  'inactive_task_timer',
  'hrtick',
  'sched_rt_period_timer',
  'sched_cfs_period_timer',
  'sched_cfs_slack_timer',
]);
/** Only a task that is about to sleep arms these, however soon after an interrupt. */
export const SLEEP_TIMERS = new Set(['hrtimer_wakeup', 'process_timeout']);

/**
 * Follows which task runs on each CPU, and says whose doing a record is. With names off, it keeps
 * nothing and gives no name, and only notes whether there are any.
 */
export class Tasks {
  readonly areNamed: boolean;
  /** This piece has a name that an event could carry. */
  hasNames = false;
  readonly #byCpu: Map<number, Running>;
  #nameless = 0;

  constructor(saved: SavedTasks | undefined, areNamed: boolean) {
    this.areNamed = areNamed;
    this.#byCpu = new Map(areNamed ? saved : []);
  }

  save(): SavedTasks | undefined {
    return this.areNamed ? [...this.#byCpu] : undefined;
  }

  /** Takes a `sched_switch`, and gives the name of the task that is switched in. */
  switchTask({ cpu, fields }: TraceRecord): string | undefined {
    if (!this.areNamed && !this.#isLookingForNames) return undefined;
    const pid = fields.nextPid();
    const name = pid ? this.#note(taskNameOf(fields.nextTask())) : undefined;
    if (this.areNamed) this.#byCpu.set(cpu, { pid, name });
    return name;
  }

  /** Takes the record of an interrupt, or of a timer's expiry. */
  interrupt({ cpu, ts }: TraceRecord): void {
    if (!this.areNamed) return;
    const running = this.#byCpu.get(cpu);
    if (running) running.interruptedAt = ts;
    else this.#byCpu.set(cpu, { interruptedAt: ts });
  }

  /** The name of the task that does the waking, unless an interrupt or a timer does. */
  wakerOf(record: TraceRecord): string | undefined {
    if (!this.areNamed && !this.#isLookingForNames) return undefined;
    return this.#isInInterrupt(record) ? undefined : this.#runningAt(record);
  }

  /** The name of the task that arms a timer with this callback, unless it is not that task's own. */
  armerOf(record: TraceRecord, callback = ''): string | undefined {
    if (!this.areNamed && !this.#isLookingForNames) return undefined;
    if (isTickTimer(callback) || SCHEDULER_TIMERS.has(callback)) return undefined;
    const isOwn = record.context === undefined && SLEEP_TIMERS.has(callback);
    return isOwn ? this.#runningAt(record) : this.wakerOf(record);
  }

  /** After a gap, nothing says what the CPU runs. */
  forgetCpu(cpu: number): void {
    this.#byCpu.delete(cpu);
  }

  forgetAll(): void {
    this.#byCpu.clear();
  }

  get #isLookingForNames(): boolean {
    return !this.hasNames && this.#nameless < MAX_NAMELESS;
  }

  /**
   * A softirq may be the running task's own doing, as when it sends over loopback, or may follow a
   * device's interrupt on top of any task. Only an interrupt just before tells them apart. The same
   * goes for every record of a format that gives no context.
   */
  #isInInterrupt({ cpu, ts, context }: TraceRecord): boolean {
    if (context === 'hardirq') return true;
    const running = this.#byCpu.get(cpu);
    if (!running?.interruptedAt) return false;
    if (context !== 'task') return Math.abs(nsBetween(running.interruptedAt, ts)) <= INTERRUPT_NS;
    running.interruptedAt = undefined;
    return false;
  }

  /** The switch goes first, since a line's own column is filled in later, from a small cache. */
  #runningAt(record: TraceRecord): string | undefined {
    const running = this.#byCpu.get(record.cpu);
    const pid = record.pid ?? running?.pid;
    if (pid === 0) return undefined;
    const name = pid === running?.pid ? running?.name : undefined;
    return this.#note(name ?? taskNameOf(record.task));
  }

  #note(name: string | undefined): string | undefined {
    if (name === undefined) this.#nameless += 1;
    else this.hasNames = true;
    return this.areNamed ? name : undefined;
  }
}
