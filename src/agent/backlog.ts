import { JsonWriter } from '../api/json-writer.ts';
import type { Batch, HostEvent, LostEvent } from '../model/events.ts';
import { laterOf, type Time } from '../model/time.ts';
import { bodyOf, type OutgoingBatch } from './body.ts';
import { ByteQueue } from './byte-queue.ts';

/** Batches are joined up to this many events, which make under 1 MiB of JSON. A larger one costs the service a thread. */
export const BATCH_EVENTS = 10_000;
/** A small backlog joins fewer, so that it holds at least so many batches, and drops one at a time. */
const MIN_BATCHES = 8;
const TYPICAL_EVENT_BYTES = 100;
/** More than V8 needs for an `EncodedBatch`, and for each entry of its `byCpu`. */
const BOOKKEEPING_BYTES = { batch: 512, cpu: 64 };

export interface BacklogLimits {
  events: number;
  bytes: number;
}

/** What the `lost` events must say of a batch, if it is never sent. */
interface EventCounts {
  byCpu: Map<number, number>;
  /** The time of its latest event. */
  end: Time | undefined;
}

/** A batch whose JSON is in the queue. */
interface EncodedBatch extends EventCounts {
  now: Time | undefined;
  events: number;
  jsonBytes: number;
}

/**
 * The batches that wait to be sent, oldest first. The newest is held as objects, and is joined by
 * later ones until it is full. All before it are held as JSON, outside V8's heap.
 *
 * When they pass a limit, the oldest are dropped, since a forecast needs the newest. The newest is
 * kept whatever its size. Every event that is dropped is counted in a `lost` event of its CPU, which
 * leads the next batch taken. No CPU was watched meanwhile, so each has such an event, and all have
 * the same time.
 */
export class Backlog {
  readonly #limits: BacklogLimits;
  readonly #batchEvents: number;
  readonly #encoded: EncodedBatch[] = [];
  readonly #queue: ByteQueue;
  readonly #json = new JsonWriter();
  #newest: Batch | undefined;
  /** The JSON of the batch that was taken last. */
  #takenJson = Buffer.alloc(0);
  /** What that batch held as objects, and as JSON. */
  #taken: { events: readonly HostEvent[]; encoded?: EncodedBatch; count: number } = {
    events: [],
    count: 0,
  };
  /** The machine's CPUs, with those that have come online since the start. */
  readonly #cpus: Set<number>;
  /** The end of the gap before the first batch, if there is one. */
  #gapEnd: Time | undefined;
  /** By CPU, how many events were dropped in that gap. */
  readonly #dropped = new Map<number, number>();
  #events = 0;
  #bytes = 0;
  /** The latest tick rate of any batch, kept here since that batch may be merged or dropped. */
  #hz: number | undefined;

  constructor(limits: BacklogLimits, cpus: readonly number[]) {
    this.#cpus = new Set(cpus);
    this.#limits = limits;
    const room = Math.min(limits.events, limits.bytes / TYPICAL_EVENT_BYTES);
    this.#batchEvents = Math.min(BATCH_EVENTS, room / MIN_BATCHES);
    this.#queue = new ByteQueue(limits.bytes);
  }

  get isEmpty(): boolean {
    return !this.#newest && !this.hasFullBatch;
  }

  get hasFullBatch(): boolean {
    return this.#encoded.length > 0;
  }

  get events(): number {
    return this.#events;
  }

  /** How many the batch that was taken last has, without the `lost` events that were owed. */
  get takenEvents(): number {
    return this.#taken.count;
  }

  /** What all batches but the newest take. */
  get bytes(): number {
    return this.#bytes;
  }

  /** Returns how many events were dropped to make room. */
  add({ events, now, hz }: Batch): number {
    this.#hz = hz ?? this.#hz;
    for (const { cpu } of events) this.#cpus.add(cpu);
    const before = (this.#events += events.length);
    const earlier = this.#newest?.events ?? [];
    // A batch with no events only moves the clock, which the next one does as well.
    const mayJoin = earlier.length === 0 || events.length === 0;
    if (mayJoin || earlier.length + events.length <= this.#batchEvents) {
      this.#newest = { events: earlier.concat(events), now };
    } else {
      this.#encode(this.#newest!);
      this.#newest = { events, now };
    }
    while (this.#events > this.#limits.events && this.hasFullBatch) this.#dropOldest();
    return before - this.#events;
  }

  /**
   * Removes the oldest batch. The `lost` events that are owed come first. Its `encoded` is valid
   * until the next call.
   */
  take(): OutgoingBatch {
    const gap: HostEvent[] = this.#takeGap();
    const before = this.#events;
    const oldest = this.#shift();
    let batch: OutgoingBatch;
    if (oldest) {
      const { jsonBytes, now } = oldest;
      if (this.#takenJson.length < jsonBytes) this.#takenJson = Buffer.alloc(2 * jsonBytes);
      const encoded = this.#takenJson.subarray(0, jsonBytes);
      this.#queue.shiftInto(encoded);
      batch = { events: gap, encoded, now };
    } else {
      const { events = [], now } = this.#newest ?? {};
      this.#newest = undefined;
      this.#events = 0;
      batch = { events: gap.concat(events), now };
    }
    this.#taken = { events: batch.events, encoded: oldest, count: before - this.#events };
    return { ...batch, hz: this.#hz };
  }

  /** Notes that the batch that was taken last will never be sent. */
  markTakenLost(): void {
    const { events, encoded } = this.#taken;
    this.#markLost(countsOf(events));
    if (encoded) this.#markLost(encoded);
  }

  /** Notes that nothing will be sent of the time up to `end`, which is before all that waits. */
  markGap(end: Time): void {
    this.#gapEnd = laterOf(this.#gapEnd ?? end, end);
  }

  #encode({ events, now }: Batch): void {
    const json = bodyOf({ events }, this.#json);
    const batch = { ...countsOf(events), now, events: events.length, jsonBytes: json.length };
    const fits = () => this.#bytes + bytesOf(batch) <= this.#limits.bytes;
    while (!fits() && this.hasFullBatch) this.#dropOldest();
    if (fits()) {
      this.#queue.push(json);
      this.#encoded.push(batch);
      this.#bytes += bytesOf(batch);
    } else {
      this.#events -= batch.events;
      this.#markLost(batch);
    }
  }

  #dropOldest(): void {
    const oldest = this.#shift()!;
    this.#queue.drop(oldest.jsonBytes);
    this.#markLost(oldest);
  }

  #markLost({ byCpu, end }: EventCounts): void {
    for (const [cpu, count] of byCpu) this.#dropped.set(cpu, (this.#dropped.get(cpu) ?? 0) + count);
    if (end) this.markGap(end);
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

  /** Its JSON is left in the queue. */
  #shift(): EncodedBatch | undefined {
    const batch = this.#encoded.shift();
    if (!batch) return undefined;
    this.#events -= batch.events;
    this.#bytes -= bytesOf(batch);
    return batch;
  }
}

function bytesOf({ jsonBytes, byCpu }: EncodedBatch): number {
  return jsonBytes + BOOKKEEPING_BYTES.batch + byCpu.size * BOOKKEEPING_BYTES.cpu;
}

/** A `lost` event counts as the events that it stands for. */
function countsOf(events: readonly HostEvent[]): EventCounts {
  const byCpu = new Map<number, number>();
  let end: Time | undefined;
  for (const event of events) {
    const { cpu, ts } = event;
    const count = event.type === 'lost' ? event.count : 1;
    if (count !== undefined) byCpu.set(cpu, (byCpu.get(cpu) ?? 0) + count);
    end = laterOf(end ?? ts, ts);
  }
  return { byCpu, end };
}
