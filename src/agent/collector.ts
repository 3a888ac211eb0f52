import { setImmediate as nextTurn } from 'node:timers/promises';
import type { HostEvent } from '../model/events.ts';
import { isBefore, type Time } from '../model/time.ts';
import type { Log } from './log.ts';
import type { LossLog } from './loss-log.ts';
import type { PipeReader } from './readers/pipe-reader.ts';
import type { BatchSender } from './sender.ts';

export interface CollectorOptions {
  reader: PipeReader;
  sender: Pick<BatchSender, 'add' | 'beginWindow' | 'endWindow' | 'hasFullBatch'>;
  /** Starts to send, and does not wait. */
  send: () => void;
  /** By CPU, how many records the kernel has overwritten since the start. */
  overruns: () => ReadonlyMap<number, number>;
  /** Called between chunks, when little of the heap is in use. */
  limitHeap?: () => void;
  losses: LossLog;
  log: Log;
}

/** Moves events from the kernel's buffers to the sender's backlog, a chunk at a time. */
export class Collector {
  readonly #options: CollectorOptions;
  /** By CPU, how many of those a `lost` event has counted. */
  readonly #counted = new Map<number, number>();
  /** The start of the window, until an event has passed it. Tracing was on a little sooner. */
  #from: Time | undefined;
  /** The sender has yet to be told of the window. That waits for a drain, to keep the work outside it. */
  #isWindowNew = false;

  constructor(options: CollectorOptions) {
    this.#options = options;
  }

  get busiestCpuBytes(): number {
    return this.#options.reader.busiestCpuBytes;
  }

  /** Nothing was watched before `start`, by choice. */
  beginWindow(start: Time): void {
    this.#from = start;
    this.#isWindowNew = true;
  }

  /** Tracing is off, and the events up to `end` have been drained. */
  endWindow(end: Time): void {
    this.#options.reader.skipGap();
    this.#options.sender.endWindow(end);
  }

  /**
   * Takes the events up to `until`. Resolves to false if `signal` cut that short. `rest` is awaited
   * after each chunk, and is told how long that took.
   */
  async drain(
    until: Time,
    signal: AbortSignal,
    rest: (workMs: number) => Promise<unknown> = nextTurn,
  ): Promise<boolean> {
    const { reader, sender, send, limitHeap, losses, log } = this.#options;
    let isEmpty = true;
    let isWhole = true;
    let startMs = performance.now();
    if (this.#from && this.#isWindowNew) sender.beginWindow(this.#from);
    this.#isWindowNew = false;
    for (const chunk of reader.drain(until)) {
      const { hz, warnings } = chunk;
      const events = this.#inWindow(chunk.events);
      if (chunk.hasGap) this.#countOverruns(events);
      sender.add({ events, hz });
      for (const warning of warnings) log.warn(warning);
      isEmpty &&= events.length === 0;
      if (sender.hasFullBatch) send();
      limitHeap?.();
      // A request moves only while the event loop turns, and a drain may follow the last at once.
      await rest(performance.now() - startMs);
      startMs = performance.now();
      isWhole = !signal.aborted;
      if (!isWhole) break;
    }
    // Events move the host clock by themselves.
    if (isEmpty && isWhole) sender.add({ events: [], now: until });
    losses.warn();
    return isWhole;
  }

  #inWindow(events: readonly HostEvent[]): readonly HostEvent[] {
    const from = this.#from;
    if (!from) return events;
    const first = events.findIndex(({ ts }) => !isBefore(ts, from));
    if (first < 0) return [];
    this.#from = undefined;
    return events.slice(first);
  }

  /** A `lost` event has a count only if the kernel's page had room for one, so all are taken from its totals. */
  #countOverruns(events: readonly HostEvent[]): void {
    const overruns = this.#options.overruns();
    for (const event of events) {
      if (event.type !== 'lost') continue;
      const total = overruns.get(event.cpu) ?? 0;
      const count = total - (this.#counted.get(event.cpu) ?? 0);
      this.#counted.set(event.cpu, total);
      if (total > 0) event.count = count > 0 ? count : undefined;
      this.#options.losses.add('kernel', count);
    }
  }
}
