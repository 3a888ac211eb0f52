import type { Batch, LostEvent } from '../model/events.ts';
import { laterOf } from '../model/time.ts';
import { CHUNK_EVENTS } from './readers/pipe-reader.ts';

/** The batches that wait to be sent. The oldest give way, since a forecast needs the newest. */
export class Backlog {
  readonly #maxEvents: number;
  readonly #batches: Batch[] = [];
  /** For each CPU, what is missing before the first batch. */
  readonly #holes = new Map<number, LostEvent>();
  #events = 0;
  /** The latest that any batch gave, so that it outlives batches that are merged or dropped. */
  #hz: number | undefined;

  constructor(maxEvents: number) {
    this.#maxEvents = maxEvents;
  }

  get isEmpty(): boolean {
    return this.#batches.length === 0;
  }

  /** Returns how many events were dropped to make room. */
  add(batch: Batch): number {
    this.#hz = batch.hz ?? this.#hz;
    // A batch with no events only moves the clock, which the next one does as well.
    if (this.#batches.at(-1)?.events.length === 0) this.#batches.pop();
    this.#batches.push(batch);
    const before = (this.#events += batch.events.length);
    while (this.#events > this.#maxEvents && this.#batches.length > 1) this.lose(this.#shift()!);
    return before - this.#events;
  }

  /**
   * The oldest batches as one, so that a slow service can catch up. It is led by a `lost` event for
   * each CPU that has missed something.
   */
  take(): Batch {
    let batch: Batch = { events: [...this.#holes.values()] };
    this.#holes.clear();
    do {
      const next = this.#shift();
      if (next) batch = { ...next, events: batch.events.concat(next.events) };
    } while (batch.events.length + (this.#batches[0]?.events.length ?? Infinity) <= CHUNK_EVENTS);
    return this.#hz === undefined ? batch : { ...batch, hz: this.#hz };
  }

  /** Notes that these events, which are older than all that wait, will never be sent. */
  lose({ events }: Batch): void {
    for (const event of events) {
      const { cpu, ts } = event;
      const hole = this.#holes.get(cpu) ?? { type: 'lost', cpu, ts };
      const count = event.type === 'lost' ? event.count : 1;
      if (count !== undefined) hole.count = (hole.count ?? 0) + count;
      hole.ts = laterOf(hole.ts, ts);
      this.#holes.set(cpu, hole);
    }
  }

  #shift(): Batch | undefined {
    const batch = this.#batches.shift();
    this.#events -= batch?.events.length ?? 0;
    return batch;
  }
}
