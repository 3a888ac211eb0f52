/**
 * Gives each timer one id for the whole trace, though Perfetto numbers it anew in every pass.
 *
 * Within a pass, the number says which timer an event is about. At its first event in a later pass,
 * a timer is recognised by what the event says:
 *
 * | event             | is of                                                                        |
 * | ----------------- | ---------------------------------------------------------------------------- |
 * | an expiry         | the pending timer with that function which is due                            |
 * | a start           | the CPU's tick, the task's own sleep timer, or one that has ended and is alike |
 * | a cancel          | the timer that the next start or expiry with its number shows, or else the    |
 * |                   | sleep timer of the task that is running. Any other cancel is missed           |
 */
import { NS_PER_MS, NS_PER_S, nsBetween, TIME_ZERO, type Time } from '../../../model/time.ts';
import { isTickTimer } from '../../../model/timers/tick.ts';
import { ticksBetween } from '../../clocks/readings.ts';
import type { TraceRecord } from '../../record.ts';
import { SLEEP_TIMERS } from '../../tracepoints/tasks.ts';
import { MAX_NUMBERED } from './passes.ts';

export type TimerAction = 'start' | 'cancel' | 'expire';

interface Timer {
  readonly id: string;
  /** `cancelled` is for one of which nothing is known but a cancel, and which may be another. */
  state: 'pending' | 'ended' | 'cancelled';
  /** The pass of its last event. */
  pass: number;
  /** Where and by whom it was last armed. */
  cpu: number;
  pid: number | undefined;
  /** How far ahead it was armed, in ticks or in nanoseconds. */
  timeout: number;
  /** For a wheel timer, the tick at which it runs. */
  dueTick: number;
  /** For a highres timer, the earliest and the latest time at which it should run. */
  earliest: Time;
  latest: Time;
}

/** Of one function. Beyond this, the oldest is forgotten. */
const MAX_ALIKE = 1024;
/** Of numbers, timers and owners. When there are more, the older half or all are forgotten. */
const MAX_KNOWN = 65_536;
/** A timer that is overdue by more than this has probably been cancelled unseen. */
const OVERDUE_NS = 2 * NS_PER_MS;
/** Timeouts that differ by less than this share are alike. */
const TIMEOUT_TOLERANCE = 0.05;

/** For one kind of timer: those on the wheel, or highres ones. */
export class TimerIds {
  /** Timers were seen in more than one pass. */
  isRenumbered = false;
  readonly #isWheel: boolean;
  #firstPass: number | undefined;
  #count = 0;
  /** How far the monotonic clock is behind the trace clock, which counts suspends too. */
  #clockLagNs = 0;
  /** By pass and number. A map that is full becomes `#olderNumbers`. */
  #numbers = new Map<number, Timer>();
  #olderNumbers = new Map<number, Timer>();
  /** By the name of their function, which is empty where it is unknown. The oldest comes first. */
  readonly #byFunction = new Map<string, Timer[]>();
  #listed = 0;
  /** A CPU has one tick timer, and a task one timer to sleep on. */
  readonly #ticks = new Map<number, Timer>();
  readonly #sleeps = new Map<number, Timer>();

  constructor(kind: 'wheel' | 'highres') {
    this.#isWheel = kind === 'wheel';
  }

  /** The id of the timer that has `number` in `pass`. `name` is that of its function. */
  idOf(action: TimerAction, record: TraceRecord, pass: number, number: number, name = ''): string {
    if (pass !== (this.#firstPass ??= pass)) this.isRenumbered = true;
    const key = pass * MAX_NUMBERED + number;
    const known = this.#numbers.get(key) ?? this.#olderNumbers.get(key);
    if (action === 'cancel') return this.#cancel(record, pass, key, known);

    if (action === 'expire' && !this.#isWheel) this.#readClock(record, name);
    let timer = known;
    if (!timer || timer.state === 'cancelled') {
      timer =
        action === 'expire'
          ? this.#findDue(record, pass, name)
          : this.#findArmed(record, pass, name, known !== undefined);
      timer ??= this.#list(known ?? this.#newTimer(pass), name);
      this.#number(key, timer);
    }
    timer.pass = pass;
    timer.state = action === 'start' ? 'pending' : 'ended';
    if (action === 'start') this.#noteStart(timer, record);
    if (isTickTimer(name)) this.#ticks.set(record.cpu, timer);
    else if (action === 'start' && record.pid && SLEEP_TIMERS.has(name)) {
      if (this.#sleeps.size === MAX_KNOWN) this.#sleeps.clear();
      this.#sleeps.set(record.pid, timer);
    }
    return timer.id;
  }

  #cancel({ pid }: TraceRecord, pass: number, key: number, known: Timer | undefined): string {
    if (known) {
      if (known.state === 'pending') known.state = 'ended';
      return known.id;
    }
    const unknown = this.#newTimer(pass);
    this.#number(key, unknown);
    // A task that runs is done with its sleep timer, even if this cancel is an interrupt's.
    const sleep = pid ? this.#sleeps.get(pid) : undefined;
    if (sleep?.state !== 'pending' || sleep.pid !== pid || sleep.pass === pass) return unknown.id;
    sleep.state = 'ended';
    return sleep.id;
  }

  #findDue({ cpu, fields }: TraceRecord, pass: number, name: string): Timer | undefined {
    if (isTickTimer(name)) return this.#ticks.get(cpu);
    if (this.#isWheel) {
      const tick = fields.jiffies('baseclk') ?? fields.jiffies('now') ?? 0;
      return this.#best(name, pass, 'pending', (timer) => {
        const lateTicks = ticksBetween(timer.dueTick, tick);
        // Another CPU's timer runs here only in a pull.
        return lateTicks < 0 ? Infinity : 2 * lateTicks + (timer.cpu === cpu ? 0 : 1);
      });
    }
    const now = fields.time('now') ?? TIME_ZERO;
    return this.#best(name, pass, 'pending', (timer) => {
      const lateNs = nsBetween(timer.latest, now);
      if (nsBetween(timer.earliest, now) < 0 || lateNs > NS_PER_S) return Infinity;
      // The kernel runs those that are due in the order of their latest times. A timer is nearly
      // always queued on the CPU that armed it.
      return (lateNs > OVERDUE_NS ? lateNs : -lateNs) + (timer.cpu === cpu ? 0 : NS_PER_S);
    });
  }

  /** `wasPending`: a cancel has come first, so the timer is being moved to another time. */
  #findArmed(record: TraceRecord, pass: number, name: string, wasPending: boolean) {
    const { cpu, pid } = record;
    if (isTickTimer(name)) return this.#ticks.get(cpu);
    if (pid && SLEEP_TIMERS.has(name)) {
      const sleep = this.#sleeps.get(pid);
      const isFree = sleep?.pass !== pass && (wasPending || sleep?.state !== 'pending');
      return isFree ? sleep : undefined;
    }
    const timeout = this.#timeoutOf(record);
    return this.#best(name, pass, wasPending ? 'pending' : 'ended', (timer) => {
      const change = Math.abs(timer.timeout - timeout) / (Math.abs(timeout) + 1);
      if (change > TIMEOUT_TOLERANCE && !wasPending) return Infinity;
      if (wasPending && this.#isOverdue(timer, record)) return Infinity;
      // Many highres timers belong to a CPU, whereas a wheel timer is told by its timeout.
      const isElsewhere = timer.cpu !== cpu;
      const distance = (timer.pid === pid ? 0 : 1) + (isElsewhere ? 1 : 0);
      const cost = change / (change + 1) + TIMEOUT_TOLERANCE * distance;
      return isElsewhere && !this.#isWheel ? cost + 1 : cost;
    });
  }

  /** The cheapest of the timers that this pass has not shown under another number. */
  #best(name: string, pass: number, state: Timer['state'], costOf: (timer: Timer) => number) {
    let best: Timer | undefined;
    let bestCost = Infinity;
    for (const timer of this.#byFunction.get(name) ?? []) {
      if (timer.state !== state || timer.pass === pass) continue;
      const cost = costOf(timer);
      if (cost < bestCost) [best, bestCost] = [timer, cost];
    }
    return best;
  }

  /** Whether a timer that seems pending should have run before the start in `record`. */
  #isOverdue(timer: Timer, { ts, fields }: TraceRecord): boolean {
    if (this.#isWheel) return ticksBetween(timer.dueTick, fields.jiffies('now') ?? 0) > 1;
    return nsBetween(timer.latest, ts) - this.#clockLagNs > OVERDUE_NS;
  }

  #readClock({ ts, fields }: TraceRecord, name: string): void {
    const lagNs = nsBetween(fields.time('now') ?? ts, ts);
    // Of all the clocks that timers are set on, the monotonic one is furthest behind.
    if (isTickTimer(name) || lagNs > this.#clockLagNs + NS_PER_MS) this.#clockLagNs = lagNs;
  }

  #noteStart(timer: Timer, record: TraceRecord): void {
    const { fields } = record;
    timer.cpu = record.cpu;
    timer.pid = record.pid;
    timer.timeout = this.#timeoutOf(record);
    if (this.#isWheel) {
      timer.dueTick = fields.jiffies('bucket_expiry') ?? fields.jiffies('expires') ?? 0;
    } else {
      timer.latest = fields.time('expires') ?? TIME_ZERO;
      timer.earliest = fields.time('softexpires') ?? timer.latest;
    }
  }

  #timeoutOf({ ts, fields }: TraceRecord): number {
    return this.#isWheel
      ? ticksBetween(fields.jiffies('now') ?? 0, fields.jiffies('expires') ?? 0)
      : nsBetween(ts, fields.time('expires') ?? ts) + this.#clockLagNs;
  }

  #newTimer(pass: number): Timer {
    return {
      id: `${this.#isWheel ? 'timer' : 'hrtimer'}-${++this.#count}`,
      state: 'cancelled',
      pass,
      cpu: 0,
      pid: undefined,
      timeout: 0,
      dueTick: 0,
      earliest: TIME_ZERO,
      latest: TIME_ZERO,
    };
  }

  #number(key: number, timer: Timer): void {
    if (this.#numbers.set(key, timer).size < MAX_KNOWN / 2) return;
    this.#olderNumbers = this.#numbers;
    this.#numbers = new Map();
  }

  #list(timer: Timer, name: string): Timer {
    if (this.#listed === MAX_KNOWN) {
      this.#byFunction.clear();
      this.#listed = 0;
    }
    let alike = this.#byFunction.get(name);
    if (!alike) this.#byFunction.set(name, (alike = []));
    if (alike.push(timer) <= MAX_ALIKE) {
      this.#listed += 1;
    } else {
      const ended = alike.findIndex(({ state }) => state === 'ended');
      alike.splice(Math.max(0, ended), 1);
    }
    return timer;
  }
}
