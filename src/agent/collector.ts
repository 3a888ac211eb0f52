import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Time } from '../model/time.ts';
import type { Log } from './log.ts';
import type { LossLog } from './loss-log.ts';
import type { PipeReader } from './readers/pipe-reader.ts';
import type { BatchSender } from './sender.ts';

export interface CollectorOptions {
  reader: PipeReader;
  sender: Pick<BatchSender, 'add' | 'hasFullBatch'>;
  /** Starts to send, and does not wait. */
  send: () => void;
  /** How many records the kernel has overwritten since the start. */
  overruns: () => number;
  /** Called between chunks, when little of the heap is in use. */
  limitHeap?: () => void;
  losses: LossLog;
  log: Log;
}

/** Moves events from the kernel's buffers to the sender's backlog, a chunk at a time. */
export class Collector {
  readonly #options: CollectorOptions;
  #overruns = 0;

  constructor(options: CollectorOptions) {
    this.#options = options;
  }

  /** Takes the events up to `until`. Resolves to false if `signal` cut that short. */
  async drain(until: Time, signal: AbortSignal): Promise<boolean> {
    const { reader, sender, send, limitHeap, losses, log } = this.#options;
    let isEmpty = true;
    let hasGap = false;
    let isWhole = true;
    for (const { events, hz, warnings } of reader.drain(until)) {
      sender.add({ events, hz });
      for (const warning of warnings) log.warn(warning);
      isEmpty &&= events.length === 0;
      hasGap ||= events.some(({ type }) => type === 'lost');
      if (sender.hasFullBatch) send();
      limitHeap?.();
      // A request moves only while the event loop turns, and a drain may follow the last at once.
      await nextTurn();
      isWhole = !signal.aborted;
      if (!isWhole) break;
    }
    // Events move the host clock by themselves.
    if (isEmpty && isWhole) sender.add({ events: [], now: until });
    if (hasGap) this.#countOverruns();
    losses.warn();
    return isWhole;
  }

  /** A `lost` event has a count only if the kernel's page had room for one, so the kernel is asked. */
  #countOverruns(): void {
    const overruns = this.#options.overruns();
    this.#options.losses.add('kernel', overruns - this.#overruns);
    this.#overruns = overruns;
  }
}
