import { readFileSync } from 'node:fs';
import { open, type RootDatabase } from 'lmdb';
import { StoreError } from '../store.ts';
import { damaged, messageOf } from './faults.ts';

/** Address space, not memory or disk. LMDB can grow the map, but then keeps the old one too. */
const MAP_BYTES = 2 ** 36;
/** With 1,000 hosts in a 440 MB file, 380 MB of it stayed resident when the map was never dropped. */
const MAX_RESIDENT_KB = 24 * 1024;
const MEASURE_EVERY_MS = 20;

/** Values by key. Null deletes. */
export type Writes = Map<string, Buffer | null>;

/** An LMDB file of text keys and byte values. Commit or unmap only when neither is under way. */
export class Database {
  readonly path: string;
  #db: RootDatabase<Buffer, Buffer> | null = null;
  #residentAtOpenKb = residentFilesKb();
  #measuredAtMs = 0;

  constructor(path: string) {
    this.path = path;
  }

  /** Whether so much of the file's memory map is resident that it should be unmapped. */
  needsUnmapping(): boolean {
    const nowMs = performance.now();
    if (nowMs - this.#measuredAtMs < MEASURE_EVERY_MS) return false;
    if (residentFilesKb() - this.#residentAtOpenKb > MAX_RESIDENT_KB) return true;
    this.#measuredAtMs = nowMs;
    return false;
  }

  /** Opens the file on first use, and again after a `unmap`. */
  #opened(): RootDatabase<Buffer, Buffer> {
    return (this.#db ??= open({
      path: this.path,
      noSubdir: false,
      encoding: 'binary',
      keyEncoding: 'binary',
      mapSize: MAP_BYTES,
      // With it, a commit resolves before its flush.
      overlappingSync: false,
      // With it, a failed commit rejects a promise that nobody can catch.
      eventTurnBatching: false,
    }));
  }

  get(key: string): Buffer | undefined {
    return this.#reading((db) => db.getBinary(Buffer.from(key)));
  }

  /** Up to `limit` keys in order, from `start` and short of `end`. */
  keys(start: string, end: string, limit: number): string[] {
    const range = { start: Buffer.from(start), end: Buffer.from(end), limit };
    return this.#reading((db) => Array.from(db.getKeys(range), (key) => key.toString()));
  }

  isEmpty(): boolean {
    return this.#reading((db) => Array.from(db.getKeys({ limit: 1 })).length === 0);
  }

  /** Applies all of `writes` or none, off the main thread, and resolves after the flush. */
  async commit(writes: Writes): Promise<void> {
    try {
      const db = this.#opened();
      await db.batch(() => {
        for (const [key, value] of writes) {
          if (value) void db.put(Buffer.from(key), value);
          else void db.remove(Buffer.from(key));
        }
      });
    } catch (error) {
      throw await causeOf(error);
    }
  }

  /** Closes the file, which is the only way to give back the pages of its map. */
  async unmap(): Promise<void> {
    await this.#db?.close();
    this.#db = null;
    this.#residentAtOpenKb = residentFilesKb();
  }

  #reading<T>(read: (db: RootDatabase<Buffer, Buffer>) => T): T {
    try {
      return read(this.#opened());
    } catch (error) {
      const message = messageOf(error);
      if (/MDB_(CORRUPTED|PAGE_NOTFOUND|INVALID)/.test(message)) throw damaged(this.path, message);
      throw new StoreError('unavailable', `Cannot read ${this.path}: ${message}`);
    }
  }
}

/** lmdb gives the cause of a failed commit as a second promise, which must be caught too. */
async function causeOf(error: unknown): Promise<unknown> {
  if (!(error instanceof Error && 'commitError' in error)) return error;
  return Promise.resolve(error.commitError).catch((cause: unknown) => cause);
}

/** How much of this process's mapped files is resident, or 0 where the system does not say. */
function residentFilesKb(): number {
  try {
    return Number(/^RssFile:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'latin1'))?.[1] ?? 0);
  } catch {
    return 0;
  }
}
