import type { BatchResult } from '../../model/answers.ts';
import { forEachOfType } from '../../model/columns.ts';
import type { Batch } from '../../model/events.ts';
import { Host, type SavedHost } from '../../model/host.ts';
import type { SettingsChange } from '../../model/settings.ts';
import type { Sliced } from '../../model/sliced.ts';
import type { SavedReader } from '../../trace/reader.ts';

export interface BatchChange {
  kind: 'batch';
  batch: Batch;
  /** The request's own bytes, unless it came as a trace. Storing them saves encoding it again. */
  body?: Buffer;
  /** Wall time of arrival. */
  atMs: number;
  /** The request's `Idempotency-Key`. */
  key?: string;
  /** Where the trace reader stood afterwards, if it came as a trace, which is never stored. */
  reader?: SavedReader;
}

/** One write to a host, and one entry of its log. */
export type HostChange =
  BatchChange | { kind: 'settings'; settings: SettingsChange } | { kind: 'forgetIrq'; irq: number };

/** How many idempotency keys a host remembers. */
export const REMEMBERED_KEYS = 64;

type BatchCounts = Pick<BatchResult, 'accepted' | 'late' | 'counts'>;

/** The content of a snapshot. Every later release must read it, so its keys never change. */
export interface SavedRecord {
  host: SavedHost;
  reader?: SavedReader;
  keys: string[];
  /** What the batch with the last of the keys did. */
  lastTaken?: BatchCounts;
  reportedAtMs: number | null;
  lostAtMs?: number;
}

/**
 * A host's whole state, which is a function of its log alone: the model, the trace reader's saved
 * state, and the idempotency keys of the latest batches.
 */
export class HostRecord {
  readonly host: Host;
  /** Wall time of the last batch. */
  reportedAtMs: number | null = null;
  /** Wall time of the last batch that reported lost events. */
  lostAtMs: number | undefined;
  #reader: SavedReader | undefined;
  #keys: string[] = [];
  /** What the batch with the last of the keys did. */
  #lastCounts: BatchCounts | undefined;

  constructor(host = new Host()) {
    this.host = host;
  }

  static *load(saved: SavedRecord): Sliced<HostRecord> {
    const record = new HostRecord(yield* Host.loadSliced(saved.host));
    record.reportedAtMs = saved.reportedAtMs;
    record.lostAtMs = saved.lostAtMs;
    record.#reader = saved.reader;
    record.#keys = saved.keys;
    record.#lastCounts = saved.lastTaken;
    return record;
  }

  *save(): Sliced<SavedRecord> {
    return {
      host: yield* this.host.saveSliced(),
      reader: this.#reader,
      keys: this.#keys,
      lastTaken: this.#lastCounts,
      reportedAtMs: this.reportedAtMs,
      lostAtMs: this.lostAtMs,
    };
  }

  /** What it holds besides the host, for the estimate of its memory. */
  get kept(): { reader: SavedReader | undefined; keys: readonly string[] } {
    return { reader: this.#reader, keys: this.#keys };
  }

  /** The state with which to go on reading a trace. A new `bootId` begins a new stream. */
  readerFor(bootId: string | undefined): SavedReader | undefined {
    return bootId === undefined || bootId === this.host.bootId ? this.#reader : undefined;
  }

  hasKey(key: string | undefined): boolean {
    return key !== undefined && this.#keys.includes(key);
  }

  /** What the batch with this key did, which is known only for the latest key. */
  countsOfLatest(key: string | undefined): BatchCounts | undefined {
    return key === this.#keys.at(-1) ? this.#lastCounts : undefined;
  }

  *apply(change: HostChange): Sliced<BatchResult | undefined> {
    switch (change.kind) {
      case 'batch':
        return yield* this.#applyBatch(change);
      case 'settings':
        this.host.configureUnchecked(change.settings);
        return undefined;
      case 'forgetIrq':
        this.host.forgetIrq(change.irq);
        return undefined;
    }
  }

  *#applyBatch({ batch, atMs, key, reader }: BatchChange): Sliced<BatchResult> {
    this.#reader = reader ?? this.readerFor(batch.bootId);
    this.reportedAtMs = atMs;
    const result = yield* this.host.applySliced(batch);
    if (result.counts.lost && lostIn(batch) > 0) this.lostAtMs = atMs;
    if (key !== undefined) {
      if (this.#keys.push(key) > REMEMBERED_KEYS) this.#keys.shift();
      this.#lastCounts = { accepted: result.accepted, late: result.late, counts: result.counts };
    }
    return result;
  }
}

/** The events that a batch reports as dropped: at least 1 for each gap, unless its sender chose it. */
export function lostIn(batch: Batch): number {
  let lost = 0;
  forEachOfType(batch, 'lost', ({ count, sampled }) => (lost += count || (sampled ? 0 : 1)));
  return Math.min(lost, Number.MAX_SAFE_INTEGER);
}
