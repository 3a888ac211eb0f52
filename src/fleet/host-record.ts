import type { BatchResult } from '../model/answers.ts';
import { Host, type SavedHost } from '../model/host.ts';
import type { SavedReader } from '../trace/reader.ts';
import type { BatchChange, Change } from './change.ts';
import { pack, unpack } from './packing.ts';

export const REMEMBERED_KEYS = 64;

type Taken = Pick<BatchResult, 'accepted' | 'late' | 'counts'>;

/** Every later release must read this. */
interface Snapshot {
  host: SavedHost;
  reader?: SavedReader;
  keys: string[];
  lastTaken?: Taken;
  reportedAtMs: number | null;
}

/** All that replaying a host's log builds: the model, and what the service remembers around it. */
export class HostRecord {
  readonly host: Host;
  /** Wall time of the last batch. */
  reportedAtMs: number | null = null;
  #reader: SavedReader | undefined;
  #keys: string[] = [];
  /** What the batch with the last of the keys did. */
  #lastTaken: Taken | undefined;

  constructor(host = new Host()) {
    this.host = host;
  }

  static fromSnapshot(bytes: Uint8Array): HostRecord {
    const snapshot = unpack<Snapshot>(bytes);
    const state = new HostRecord(Host.load(snapshot.host));
    state.reportedAtMs = snapshot.reportedAtMs;
    state.#reader = snapshot.reader;
    state.#keys = snapshot.keys;
    state.#lastTaken = snapshot.lastTaken;
    return state;
  }

  snapshot(): Uint8Array {
    return pack({
      host: this.host.save(),
      reader: this.#reader,
      keys: this.#keys,
      lastTaken: this.#lastTaken,
      reportedAtMs: this.reportedAtMs,
    } satisfies Snapshot);
  }

  /** Where the host's stream of trace text stands, for a post that names `bootId`. */
  readerFor(bootId: string | undefined): SavedReader | undefined {
    return bootId === undefined || bootId === this.host.bootId ? this.#reader : undefined;
  }

  hasKey(key: string | undefined): boolean {
    return key !== undefined && this.#keys.includes(key);
  }

  takenWith(key: string | undefined): Taken | undefined {
    return key === this.#keys.at(-1) ? this.#lastTaken : undefined;
  }

  apply(change: Change): BatchResult | undefined {
    if (change.kind === 'batch') return this.#applyBatch(change);
    if (change.kind === 'settings') this.host.configure(change.settings);
    else this.host.forgetIrq(change.irq);
    return undefined;
  }

  #applyBatch({ batch, atMs, key, reader }: BatchChange): BatchResult {
    this.#reader = reader ?? this.readerFor(batch.bootId);
    this.reportedAtMs = atMs;
    const outcome = this.host.apply(batch);
    if (key !== undefined) {
      if (this.#keys.push(key) > REMEMBERED_KEYS) this.#keys.shift();
      this.#lastTaken = { accepted: outcome.accepted, late: outcome.late, counts: outcome.counts };
    }
    return outcome;
  }
}
