import { crc32 } from 'node:zlib';
import type { Position, Store } from '../../store/store.ts';
import type { HostInfo } from '../directory.ts';
import {
  deflateSnapshot,
  encodeChange,
  inflateSmallSnapshot,
  logBytesOf,
} from '../stored-forms.ts';
import { THREAD_BYTES } from '../threads/thread-limits.ts';
import type { HostRunner } from './host-runner.ts';
import type { HostOutline, PreparedChange } from './operations.ts';
import type { WriteAnswer } from './writes.ts';

/** Bounds the replay of a host whose batches are tiny. */
const MAX_ENTRIES_BETWEEN_SNAPSHOTS = 4096;

/**
 * One host's state, kept in step with its log. A change is stored before it is applied, so the
 * state never holds anything that a crash could take back.
 *
 * A store that dies with the process has nothing to recover, so there changes are not logged, and
 * the store only holds the snapshot of a host that has left memory.
 */
export class LoggedHost {
  readonly name: string;
  readonly runner: HostRunner;
  /** The place in the log that the state stands at. */
  position: Position | null = null;
  /** False for a host that has no log and has taken no change. */
  exists = false;
  readonly #store: Store;
  /** Null until the log is first read. */
  #outline: HostOutline | null = null;
  /** The log may be ahead: it is unread, or an append failed after it may have been written. */
  #mustReadLog = true;
  #bytesSinceSnapshot = 0;
  #entriesSinceSnapshot = 0;
  #snapshotBytes = 0;
  /**
   * Scales the snapshot thresholds by 0.5 to 1, so that similar hosts do not all snapshot at once.
   */
  readonly #stagger: number;

  constructor(name: string, store: Store, runner: HostRunner) {
    this.name = name;
    this.runner = runner;
    this.#store = store;
    this.#stagger = 1 - crc32(name) / 2 ** 33;
  }

  /** The state is known to hold every acknowledged change, without asking the store. */
  get isCurrent(): boolean {
    return !this.#mustReadLog && !this.#store.shared;
  }

  get info(): HostInfo {
    return this.#outline!.info;
  }

  /** Its memory, by estimate. */
  get bytes(): number {
    return this.#outline!.bytes + (this.runner.isLargeAt(this.relativeSize) ? THREAD_BYTES : 0);
  }

  get relativeSize(): number {
    return this.#outline?.relativeSize ?? 0;
  }

  get mustReadLog(): boolean {
    return this.#mustReadLog;
  }

  /** Asks the store whether the state is current. Safe to call while a change is under way. */
  async isAtEnd(): Promise<boolean> {
    if (this.#mustReadLog) return false;
    const tail = await this.#store.read(this.name, this.position);
    // A replay may have begun meanwhile.
    return !this.#mustReadLog && tail !== null && !tail.restart && tail.entries.length === 0;
  }

  /** Reads and applies the rest of the log, from the snapshot if the position is gone from it. */
  async catchUp(): Promise<void> {
    const tail = await this.#store.read(this.name, this.position);
    // Should replay fail part of the way, the next attempt starts afresh.
    this.position = null;
    this.#mustReadLog = true;
    if (tail?.restart !== false) await this.#restartFrom(tail?.snapshot ?? null);
    await this.#replay(tail?.entries ?? []);
    this.position = tail?.end ?? null;
    this.exists = tail !== null;
    this.#mustReadLog = false;
  }

  /** Stores and applies the change that was prepared, or resolves to null if another replica wrote first. */
  async commit({ entry }: PreparedChange): Promise<{ answer: WriteAnswer } | null> {
    if (entry && !(await this.#append(entry))) return null;
    const applied = await this.runner.run('apply');
    this.exists = true;
    this.#outline = applied.outline;
    return applied;
  }

  /** A large host waits for a longer log, so that snapshots stay a small share of the writing. */
  isSnapshotDue(everyBytes: number): boolean {
    if (this.#entriesSinceSnapshot >= MAX_ENTRIES_BETWEEN_SNAPSHOTS * this.#stagger) return true;
    return this.#bytesSinceSnapshot >= Math.max(everyBytes * this.#stagger, this.#snapshotBytes);
  }

  async saveSnapshot(): Promise<void> {
    if (!this.position || this.#mustReadLog) return;
    const snapshot = await deflateSnapshot(await this.runner.run('save'));
    await this.#store.saveSnapshot(this.name, this.position, snapshot);
    this.#resetCounts(snapshot);
  }

  /**
   * Saves a snapshot, so that the host can be loaded again quickly. A snapshot needs a position in
   * a log, so where changes are not logged, an empty one is appended first.
   */
  async prepareToUnload(): Promise<void> {
    if (!this.exists) return;
    if (!this.#store.durable) await this.#append(encodeChange({ kind: 'settings', settings: {} }));
    if (this.#entriesSinceSnapshot > 0) await this.saveSnapshot();
  }

  async #append(entry: Uint8Array): Promise<boolean> {
    let end: Position | null = null;
    try {
      end = await this.#store.append(this.name, this.position, entry);
    } finally {
      if (!end) this.#mustReadLog = true;
    }
    if (!end) return false;
    this.position = end;
    this.#countEntry(entry);
    return true;
  }

  async #restartFrom(snapshot: Uint8Array | null): Promise<void> {
    const json = snapshot && (await inflateSmallSnapshot(snapshot));
    if (json === undefined) {
      await this.runner.beginLarge();
      this.#outline = await this.runner.run('loadSnapshot', snapshot!);
    } else {
      this.#outline = await this.runner.run('load', json);
    }
    this.#resetCounts(snapshot);
  }

  async #replay(entries: Uint8Array[]): Promise<void> {
    for (let rest = entries; rest.length > 0;) {
      const { replayed, outline } = await this.runner.run('replay', rest);
      this.#outline = outline;
      rest = rest.slice(replayed);
      if (rest.length > 0) await this.runner.beginLarge();
    }
    for (const entry of entries) this.#countEntry(entry);
  }

  #resetCounts(snapshot: Uint8Array | null): void {
    this.#bytesSinceSnapshot = 0;
    this.#entriesSinceSnapshot = 0;
    this.#snapshotBytes = snapshot?.length ?? 0;
  }

  #countEntry(entry: Uint8Array): void {
    this.#bytesSinceSnapshot += logBytesOf(entry);
    this.#entriesSinceSnapshot++;
  }
}
