import type { Batch, LostEvent } from '../model/events.ts';
import { laterOf, type Time } from '../model/time.ts';
import { CHUNK_EVENTS } from './readers/pipe-reader.ts';

/**
 * The batches that wait to be sent, oldest first. When they hold too many events, the oldest are
 * dropped, since a forecast needs the newest. The newest batch is kept whatever its size. Every
 * event that is dropped is counted in a `lost` event of its CPU, which leads the next batch taken.
 * No CPU was watched meanwhile, so each has such an event, and all have the same time.
 */
export class Backlog {
  readonly #maxEvents: number;
  readonly #batches: Batch[] = [];
  /** The machine's CPUs, with those that have come online since the start. */
  readonly #cpus: Set<number>;
  /** The end of the gap before the first batch, if there is one. */
  #gapEnd: Time | undefined;
  /** By CPU, how many events were dropped in that gap. */
  readonly #dropped = new Map<number, number>();
  #events = 0;
  /** The latest tick rate of any batch, kept here since that batch may be merged or dropped. */
  #hz: number | undefined;

  constructor(maxEvents: number, cpus: readonly number[]) {
    this.#cpus = new Set(cpus);
    this.#maxEvents = maxEvents;
  }

  get isEmpty(): boolean {
    return this.#batches.length === 0;
  }

  /** Returns how many events were dropped to make room. */
  add(batch: Batch): number {
    this.#hz = batch.hz ?? this.#hz;
    for (const { cpu } of batch.events) this.#cpus.add(cpu);
    // A batch with no events only moves the clock, which the next one does as well.
    if (this.#batches.at(-1)?.events.length === 0) this.#batches.pop();
    this.#batches.push(batch);
    const before = (this.#events += batch.events.length);
    while (this.#events > this.#maxEvents && this.#batches.length > 1)
      this.markLost(this.#shift()!);
    return before - this.#events;
  }

  /**
   * Removes the oldest batches and joins them, up to `CHUNK_EVENTS`, so that a slow service can
   * catch up in few requests. The `lost` events that are owed come first.
   */
  take(): Batch {
    let batch: Batch = { events: this.#takeGap() };
    do {
      const next = this.#shift();
      if (next) batch = { ...next, events: batch.events.concat(next.events) };
    } while (batch.events.length + (this.#batches[0]?.events.length ?? Infinity) <= CHUNK_EVENTS);
    return this.#hz === undefined ? batch : { ...batch, hz: this.#hz };
  }

  /** Notes that these events, which are older than all that wait, will never be sent. */
  markLost({ events }: Batch): void {
    for (const event of events) {
      const count = event.type === 'lost' ? event.count : 1;
      if (count !== undefined)
        this.#dropped.set(event.cpu, (this.#dropped.get(event.cpu) ?? 0) + count);
      this.markGap(event.ts);
    }
  }

  /** Notes that nothing will be sent of the time up to `end`, which is before all that waits. */
  markGap(end: Time): void {
    this.#gapEnd = laterOf(this.#gapEnd ?? end, end);
  }

  #takeGap(): LostEvent[] {
    const ts = this.#gapEnd;
    if (!ts) return [];
    const events = [...this.#cpus].map((cpu): LostEvent => {
      const count = this.#dropped.get(cpu);
      return count === undefined ? { type: 'lost', cpu, ts } : { type: 'lost', cpu, ts, count };
    });
    this.#gapEnd = undefined;
    this.#dropped.clear();
    return events;
  }

  #shift(): Batch | undefined {
    const batch = this.#batches.shift();
    this.#events -= batch?.events.length ?? 0;
    return batch;
  }
}
