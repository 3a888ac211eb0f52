import { addNs, isBefore, NS_PER_MS, nsBetween, type Time } from '../model/time.ts';
import type { Collector } from './collector.ts';
import type { DrainInterval } from './drain-interval.ts';
import type { Instance } from './instance.ts';
import type { Log } from './log.ts';
import type { Pacer } from './pacer.ts';
import type { EventBudget } from './sampling/budget.ts';
import { loadBetween, type Load } from './sampling/load.ts';
import type { TracingSwitch } from './sampling/tracing-switch.ts';
import type { WindowPlan } from './sampling/window-plan.ts';
import type { BatchSender } from './sender.ts';

export interface WatcherOptions {
  instance: Pick<Instance, 'now' | 'recordCounts'>;
  tracing: Pick<TracingSwitch, 'on' | 'off' | 'rest'>;
  collector: Pick<Collector, 'drain' | 'beginWindow' | 'endWindow' | 'busiestCpuBytes'>;
  interval: DrainInterval;
  budget: EventBudget;
  plan: WindowPlan;
  /** Starts to send, and does not wait: the kernel's buffers fill up however slow the service is. */
  send: () => void;
  sender: Pick<BatchSender, 'whenIdle' | 'isEmpty' | 'takesSamples'>;
  /** Aborted when the agent is to stop, and `deadline` once it may read no more. */
  stop: AbortSignal;
  deadline: AbortSignal;
  pacer: Pacer;
  log: Pick<Log, 'warn'>;
}

/**
 * How far before the present a batch ends. One CPU can log an event about another, so a batch must
 * end at the same time on all CPUs, and none of them may still be writing a record from before it.
 */
const SETTLE_MS = 50;
/** The same after tracing has been turned off, when only the records that were begun can follow. */
const SETTLE_OFF_MS = 10;
/** How long a window waits for the requests before it. A service that hangs must not stop the watching. */
const MAX_SEND_WAIT_MS = 1000;
/** How often a pause looks whether a retry is due. */
const RETRY_EVERY_MS = 1000;
/** What a sudden load has left in the buffers is read with rests of this many times the work. */
const REST_PER_WORK = 2;

/** Decides when the machine is traced, and when the buffers are drained: all the time, or in windows. */
export class Watcher {
  readonly #options: WatcherOptions;
  /** The trace clock and each CPU's count of records, when the load was last measured. */
  #measured!: { at: Time; counts: number[] };

  constructor(options: WatcherOptions) {
    this.#options = options;
  }

  /** Resolves after `stop`, with tracing off and the buffers read. */
  async run(): Promise<void> {
    const { budget, stop } = this.#options;
    if (budget.share === 1) await this.#watchAll(false);
    while (!stop.aborted) await (budget.share === 1 ? this.#watchAll(true) : this.#watchWindow());
  }

  /** Drains and sends again and again, until the budget calls for sampling or the agent stops. */
  async #watchAll(followsWindow: boolean): Promise<void> {
    const { instance, collector, interval, budget, plan, send, sender, stop, pacer } =
      this.#options;
    const start = this.#begin(followsWindow);
    let drainMs = 0;
    for (;;) {
      send();
      await pacer.sleep(interval.sleepMsAfter(drainMs));
      if (stop.aborted) return this.#end(instance.now());
      const startMs = pacer.nowMs();
      const now = instance.now();
      // The kernel's counts show a sudden load before any of it has been decoded.
      const load = this.#measure(now);
      budget.observe(load, startMs, sender.takesSamples);
      if (budget.share < 1) {
        plan.restart();
        plan.observe(load);
        return this.#end(now, (workMs) => pacer.sleep(REST_PER_WORK * workMs));
      }
      const until = addNs(now, -SETTLE_MS * NS_PER_MS);
      if (followsWindow && !isBefore(start, until)) continue;
      await collector.drain(until, stop);
      interval.observe(collector.busiestCpuBytes, load.ms);
      drainMs = pacer.nowMs() - startMs;
    }
  }

  /** The agent sleeps through the window, so that it records none of its own work. */
  async #watchWindow(): Promise<void> {
    const { instance, tracing, budget, plan, sender, stop, pacer } = this.#options;
    const { startMs, lengthMs, recordsBefore } = plan.next(budget.share, pacer.nowMs());
    tracing.rest(recordsBefore);
    await this.#sendUntil(startMs);
    if (stop.aborted) return;
    this.#begin(true);
    await pacer.sleep(lengthMs);
    const end = instance.now();
    await this.#end(end);
    if (stop.aborted) return;
    const load = this.#measure(end);
    plan.observe(load);
    budget.observe(load, pacer.nowMs(), sender.takesSamples);
  }

  /** Sends what waits, with any retries that fall due, and sleeps for the rest of the pause. */
  async #sendUntil(endMs: number): Promise<void> {
    const { send, sender, stop, pacer } = this.#options;
    do {
      send();
      const requests = sender.whenIdle();
      if (requests) await pacer.sleep(MAX_SEND_WAIT_MS, requests);
      const leftMs = Math.ceil(endMs - pacer.nowMs());
      if (leftMs > 0) await pacer.sleep(sender.isEmpty ? leftMs : Math.min(leftMs, RETRY_EVERY_MS));
      // A timer can fire a millisecond early.
    } while (endMs - pacer.nowMs() > 1 && !stop.aborted);
  }

  /**
   * The clock is read after tracing is on, as it is before tracing goes off. So all of the time between
   * was watched, even if the agent was held up.
   */
  #begin(isWindow: boolean): Time {
    const { instance, tracing, collector } = this.#options;
    const counts = instance.recordCounts();
    tracing.on();
    const at = instance.now();
    this.#measured = { at, counts };
    if (isWindow) collector.beginWindow(at);
    return at;
  }

  async #end(end: Time, rest?: (workMs: number) => Promise<void>): Promise<void> {
    const { tracing, collector, deadline, pacer, log } = this.#options;
    tracing.off();
    await pacer.sleep(SETTLE_OFF_MS);
    if (await collector.drain(end, deadline, rest)) collector.endWindow(end);
    else log.warn("The last events in the kernel's buffers could not be read in time.");
  }

  #measure(at: Time): Load {
    const before = this.#measured;
    const counts = this.#options.instance.recordCounts();
    this.#measured = { at, counts };
    return loadBetween(before.counts, counts, nsBetween(before.at, at) / NS_PER_MS);
  }
}
