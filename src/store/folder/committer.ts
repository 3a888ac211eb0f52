import { setImmediate, setTimeout } from 'node:timers/promises';
import { StoreError, type StoreLogger } from '../store.ts';
import type { Database, Writes } from './database.ts';
import { writeFault } from './faults.ts';
import { Records } from './records.ts';

const MAX_WAITING_CHANGES = 50_000;
const MAX_WAITING_BYTES = 256 * 1024 * 1024;
/** lmdb prints every failed commit, so a full disk is not tried as fast as requests come. */
const PAUSE_AFTER_FAULT_MS = 250;

interface QueuedWrite {
  /** Makes the change, and returns a function to call once it is flushed. */
  apply(records: Records): () => void;
  reject(error: unknown): void;
}

/**
 * Group commit. Changes that arrive during one flush share the next. Each is evaluated only when
 * its commit is being built, so none depends on an earlier commit that then fails.
 */
export class Committer {
  /** Why the latest commit failed, if it did. */
  fault: StoreError | null = null;
  readonly #database: Database;
  readonly #log: StoreLogger | undefined;
  #waiting: QueuedWrite[] = [];
  #waitingBytes = 0;
  #running: Promise<void> | null = null;
  #unmapping: Promise<void> | null = null;
  #closed = false;
  #required: { writes: Writes; onFlushed: () => void } | null = null;

  constructor(database: Database, log?: StoreLogger) {
    this.#database = database;
    this.#log = log;
  }

  /** Runs `read` on what is committed. */
  async read<T>(read: (records: Records) => T): Promise<T> {
    while (this.#unmapping) await this.#unmapping;
    this.#checkOpen();
    const result = read(new Records(this.#database));
    if (this.#database.needsUnmapping()) this.#running ??= this.#run();
    return result;
  }

  /** Runs `change`, which may throw only before it writes, and resolves after its flush. */
  write<T>(sizeBytes: number, change: (records: Records) => T): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#checkOpen();
      if (this.#waiting.length >= MAX_WAITING_CHANGES || this.#waitingBytes >= MAX_WAITING_BYTES) {
        throw new StoreError('unavailable', 'The disk is not keeping up with writes.');
      }
      const apply = (records: Records) => {
        const result = change(records);
        return () => resolve(result);
      };
      this.#waiting.push({ apply, reject });
      this.#waitingBytes += sizeBytes;
      this.#running ??= this.#run();
    });
  }

  /**
   * Commits `writes` now if the disk takes them. If not, they join every commit until one succeeds,
   * so that nothing is ever stored without them.
   */
  async require(writes: Writes, onFlushed: () => void): Promise<void> {
    this.#required = { writes, onFlushed };
    // The failure is logged, and kept in `fault`.
    await this.write(0, (records) => this.#addRequired(records)).catch(() => undefined);
  }

  /** Finishes the changes that are waiting. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#running;
    await this.#database.unmap();
  }

  async #run(): Promise<void> {
    do {
      // Lets the other requests of this turn of the event loop join in.
      await setImmediate();
      const failed = !(await this.#commitWaiting());
      // After a failure, LMDB's state in memory is not trusted: it starts again from the file.
      if (failed || this.#database.needsUnmapping()) {
        await (this.#unmapping = this.#database.unmap());
        this.#unmapping = null;
      }
      if (failed) await setTimeout(PAUSE_AFTER_FAULT_MS);
    } while (this.#waiting.length > 0);
    this.#running = null;
  }

  async #commitWaiting(): Promise<boolean> {
    const changes = this.#waiting;
    this.#waiting = [];
    this.#waitingBytes = 0;
    const records = new Records(this.#database);
    const resolvers = changes.map((change) => {
      try {
        return change.apply(records);
      } catch (error) {
        return () => change.reject(error);
      }
    });
    try {
      if (records.writes.size > 0) {
        this.#addRequired(records);
        await this.#database.commit(records.writes);
        this.#setFault(null);
        this.#required?.onFlushed();
        this.#required = null;
      }
      for (const settle of resolvers) settle();
      return true;
    } catch (error) {
      this.#setFault(writeFault(this.#database.path, error));
      for (const change of changes) change.reject(this.fault);
      return false;
    }
  }

  #addRequired(records: Records): void {
    for (const [key, value] of this.#required?.writes ?? []) records.writes.set(key, value);
  }

  #setFault(fault: StoreError | null): void {
    if (fault && !this.fault) this.#log?.warn(fault.message);
    if (!fault && this.fault) this.#log?.info(`${this.#database.path} takes writes again.`);
    this.fault = fault;
  }

  #checkOpen(): void {
    if (this.#closed) throw new StoreError('unavailable', 'The store is closed.');
  }
}
