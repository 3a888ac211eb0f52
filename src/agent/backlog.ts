import { BinaryBatchWriter, NoBinaryForm } from '../api/binary/write.ts';
import type { Batch, HostEvent, LostEvent } from '../model/events.ts';
import { laterOf, type Time } from '../model/time.ts';
import { ByteQueue } from './byte-queue.ts';
import { EventCounts } from './event-counts.ts';
import { pack, unpack } from './packed-batch.ts';

/**
 * The most events in a batch. For an older service they make under 1 MiB of JSON, which is a proxy's
 * usual limit. With a `lost` event for each CPU, they are still too few to cost the service a thread.
 */
export const BATCH_EVENTS = 10_000;
/** A small backlog has smaller batches, so that it holds at least so many, and drops one at a time. */
const MIN_BATCHES = 8;
/** On the high side. */
export const TYPICAL_EVENT_BYTES = 8;
/** More than V8 needs for a `WaitingBatch`, and for each CPU in its counts. */
const BOOKKEEPING_BYTES = { batch: 512, cpu: 16 };

export interface BacklogLimits {
  events: number;
  bytes: number;
}

/** A batch whose bytes are in the queue. */
interface WaitingBatch {
  counts: EventCounts;
  packedBytes: number;
}

/**
 * The batches that wait to be sent, oldest first. The newest is still being written, and takes more
 * events until it is full or its window ends. All before it are packed, outside V8's heap.
 *
 * When they pass a limit, the oldest are dropped, since a forecast needs the newest. Every event that
 * is dropped is counted in a `lost` event of its CPU, which leads the next batch taken. No CPU was
 * watched meanwhile, so each has such an event, and all have the same time.
 */
export class Backlog {
  readonly #limits: BacklogLimits;
  readonly #batchEvents: number;
  readonly #bootId: string | undefined;
  readonly #waiting: WaitingBatch[] = [];
  readonly #queue: ByteQueue;
  #writer = new BinaryBatchWriter();
  #newest = new EventCounts();
  /** The `now` of the newest batch. */
  #now: Time | undefined;
  /** What the batch that was taken last held, and the gap that was put before that. */
  #taken = { own: new EventCounts(), gap: new EventCounts() };
  /** What was dropped before the first batch. It has an `end` if there is a gap. */
  #gap = new EventCounts();
  /** The machine's CPUs, with those that have come online since the start. */
  readonly #cpus: Set<number>;
  #events = 0;
  #bytes = 0;
  /** The latest tick rate of any batch, kept here since that batch may be dropped. */
  #hz: number | undefined;

  constructor(limits: BacklogLimits, cpus: readonly number[], bootId?: string) {
    this.#cpus = new Set(cpus);
    this.#limits = limits;
    this.#bootId = bootId;
    const room = Math.min(limits.events, limits.bytes / TYPICAL_EVENT_BYTES);
    this.#batchEvents = Math.min(BATCH_EVENTS, Math.ceil(room / MIN_BATCHES));
    this.#queue = new ByteQueue(limits.bytes);
  }

  get isEmpty(): boolean {
    return this.#newest.events === 0 && !this.#now && !this.hasFullBatch;
  }

  get hasFullBatch(): boolean {
    return this.#waiting.length > 0;
  }

  get events(): number {
    return this.#events;
  }

  /** How many the batch that was taken last has, without the `lost` events that were owed. */
  get takenEvents(): number {
    return this.#taken.own.events;
  }

  /** How many of those only mark the pause before a window. */
  get takenPauses(): number {
    return this.#taken.own.pauses;
  }

  /** What all batches but the newest take. */
  get bytes(): number {
    return this.#bytes;
  }

  /** Returns how many events were dropped to make room, as the next two do. */
  add({ events, now, hz }: Batch): number {
    this.#hz = hz ?? this.#hz;
    const before = (this.#events += events.length);
    // An event moves the clock at least as far as an earlier `now`.
    if (events.length > 0) this.#now = undefined;
    for (const event of events) {
      if (this.#newest.events === this.#batchEvents) this.#closeNewest();
      this.#write(event);
    }
    this.#now = now ?? this.#now;
    while (this.#events > this.#limits.events && this.hasFullBatch) this.#dropOldest();
    return before - this.#events;
  }

  /** Nothing was watched before `ts`, by choice. */
  beginWindow(ts: Time): number {
    return this.add({
      events: [...this.#cpus].map((cpu) => ({ type: 'lost', cpu, ts, sampled: true })),
    });
  }

  /** Nothing may join this batch: its `now` is what tells the service where the gap begins. */
  endWindow(now: Time): number {
    const before = this.#events;
    this.#now = now;
    this.#closeNewest();
    return before - this.#events;
  }

  /** Removes the oldest batch, and gives it packed. The `lost` events that are owed come first. */
  take(): Buffer {
    const oldest = this.#shift();
    const own = oldest?.counts ?? this.#newest;
    const packed = oldest ? Buffer.alloc(oldest.packedBytes) : this.#finishNewest();
    if (oldest) this.#queue.shiftInto(packed);
    else this.#events = 0;
    const gap = this.#gap;
    this.#taken = { own, gap };
    this.#gap = new EventCounts();
    return gap.end ? withFirst(this.#lostEvents(gap, gap.end), packed) : packed;
  }

  /** Notes that the batch that was taken last will never be sent. */
  markTakenLost(): void {
    this.#gap.addAll(this.#taken.gap);
    this.#gap.addAll(this.#taken.own);
  }

  /** Notes that nothing will be sent of the time up to `end`, which is before all that waits. */
  markGap(end: Time): void {
    this.#gap.end = laterOf(this.#gap.end ?? end, end);
  }

  #write(event: HostEvent): void {
    this.#newest.add(event);
    try {
      this.#writer.add(event);
    } catch (error) {
      if (!(error instanceof NoBinaryForm)) throw error;
      // Only a damaged record gives such an event. A gap can only be at the start of the backlog.
      while (this.hasFullBatch) this.#dropOldest();
      this.#writer = new BinaryBatchWriter();
      this.#drop(this.#newest);
      this.#finishNewest();
    }
  }

  #finishNewest(): Buffer {
    const binary = this.#writer.finish({ bootId: this.#bootId, now: this.#now, hz: this.#hz });
    for (const cpu of this.#newest.cpus()) this.#cpus.add(cpu);
    this.#newest = new EventCounts();
    this.#now = undefined;
    return pack(binary);
  }

  #closeNewest(): void {
    const counts = this.#newest;
    const packed = this.#finishNewest();
    const batch = { counts, packedBytes: packed.length };
    const fits = () => this.#bytes + bytesOf(batch) <= this.#limits.bytes;
    while (!fits() && this.hasFullBatch) this.#dropOldest();
    if (!fits()) return this.#drop(counts);
    this.#queue.push(packed);
    this.#waiting.push(batch);
    this.#bytes += bytesOf(batch);
  }

  #drop(counts: EventCounts): void {
    this.#events -= counts.events;
    this.#gap.addAll(counts);
  }

  #dropOldest(): void {
    const oldest = this.#shift()!;
    this.#queue.drop(oldest.packedBytes);
    this.#gap.addAll(oldest.counts);
  }

  #lostEvents(gap: EventCounts, ts: Time): LostEvent[] {
    return [...this.#cpus].map((cpu) => ({ type: 'lost', cpu, ts, count: gap.of(cpu) }));
  }

  /** Its bytes are left in the queue. */
  #shift(): WaitingBatch | undefined {
    const batch = this.#waiting.shift();
    if (!batch) return undefined;
    this.#events -= batch.counts.events;
    this.#bytes -= bytesOf(batch);
    return batch;
  }
}

function bytesOf({ packedBytes, counts }: WaitingBatch): number {
  return packedBytes + BOOKKEEPING_BYTES.batch + counts.cpuRange * BOOKKEEPING_BYTES.cpu;
}

/** It writes the whole batch again, which only the first after a loss needs. */
function withFirst(first: readonly HostEvent[], packed: Buffer): Buffer {
  const batch = unpack(packed);
  const writer = new BinaryBatchWriter();
  for (const event of first.concat(batch.events)) writer.add(event);
  return pack(writer.finish(batch));
}
