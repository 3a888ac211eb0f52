import { open as openFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import {
  checkFormat,
  FORMAT_VERSION,
  nextPosition,
  samePosition,
  upgradeNotice,
  type Listing,
  type Position,
  type Store,
  type StoreLogger,
  type StoreUse,
  type Tail,
} from '../store.ts';
import { lockFolder } from './lock.ts';
import { Committer } from './committer.ts';
import { Database, type Writes } from './database.ts';
import { openFault } from './faults.ts';
import { inspectDataFile } from './inspect.ts';
import { firstSeq, keys, Records } from './records.ts';

const PAGE_HOSTS = 200;
/** After a failed write, the store is ready again once this much can be written. */
const PROBE_BYTES = 1024 * 1024;

/** Keeps the logs in one LMDB file, in a folder that one process owns. */
export class FolderStore implements Store {
  readonly durable = true;
  readonly shared = false;
  readonly #database: Database;
  readonly #committer: Committer;
  readonly #unlock: () => Promise<void>;
  #closing: Promise<void> | null = null;

  static async open(path: string, log?: StoreLogger): Promise<FolderStore> {
    let store: FolderStore | undefined;
    try {
      store = new FolderStore(path, await lockFolder(path), log);
      await inspectDataFile(path);
      const version = await markOrCheckFormat(store.#database);
      if (version < FORMAT_VERSION) {
        await store.#committer.require(formatMark(), () => log?.info(upgradeNotice(path, version)));
      }
      return store;
    } catch (error) {
      await store?.close();
      throw openFault(path, error);
    }
  }

  private constructor(path: string, unlock: () => Promise<void>, log?: StoreLogger) {
    this.#database = new Database(path);
    this.#committer = new Committer(this.#database, log);
    this.#unlock = unlock;
  }

  append(host: string, after: Position | null, entry: Uint8Array): Promise<Position | null> {
    return this.#committer.write(entry.length, (records) => {
      const head = records.head(host);
      if (!samePosition(head?.end ?? null, after)) return null;
      const end = nextPosition(after);
      records.putEntry(host, end, entry);
      records.putHead(host, {
        end,
        appendedAtMs: Date.now(),
        snapshotAt: head?.snapshotAt ?? null,
        summaryAt: head?.summaryAt ?? null,
      });
      return end;
    });
  }

  /** A reader may see a commit just before its flush ends, so this waits for the next commit. */
  settle(): Promise<void> {
    return this.#committer.write(0, () => undefined);
  }

  read(host: string, after: Position | null): Promise<Tail | null> {
    return this.#committer.read((records) => {
      const head = records.head(host);
      if (!head) return null;
      const restart = !after || !records.holds(host, head, after);
      const entries = [];
      for (let seq = restart ? firstSeq(head) : after.seq + 1; seq <= head.end.seq; seq++) {
        entries.push(records.entry(host, seq));
      }
      const snapshot = restart && head.snapshotAt ? records.get(keys.snapshot(host)) : null;
      return { restart, snapshot, entries, end: head.end };
    });
  }

  saveSnapshot(host: string, at: Position, snapshot: Uint8Array): Promise<void> {
    return this.#committer.write(snapshot.length, (records) => {
      const head = records.head(host);
      if (!head || at.seq < firstSeq(head) || !records.holds(host, head, at)) return;
      records.trim(host, head, at.seq);
      records.put(keys.snapshot(host), snapshot);
      records.putHead(host, { ...head, snapshotAt: at });
    });
  }

  saveSummary(host: string, at: Position, summary: Uint8Array): Promise<void> {
    return this.#committer.write(summary.length, (records) => {
      const head = records.head(host);
      if (!head || at.seq < (head.summaryAt?.seq ?? 0) || !records.holds(host, head, at)) return;
      records.put(keys.summary(host), summary);
      records.putHead(host, { ...head, summaryAt: at });
    });
  }

  remove(host: string, ifAt?: Position): Promise<boolean> {
    return this.#committer.write(0, (records) => {
      const head = records.head(host);
      if (!head || (ifAt && !samePosition(head.end, ifAt))) return false;
      records.trim(host, head, head.end.seq);
      for (const key of [keys.snapshot, keys.summary, keys.head]) records.delete(key(host));
      return true;
    });
  }

  async *list(): AsyncIterable<Listing[]> {
    const prefix = keys.head('');
    for (let start = prefix; ;) {
      const page = await this.#committer.read((records) =>
        this.#database
          .keys(start, keys.afterHeads, PAGE_HOSTS)
          .flatMap((key) => listingOf(records, key.slice(prefix.length))),
      );
      const last = page.at(-1);
      if (!last) return;
      start = `${keys.head(last.host)}\0`;
      yield page;
    }
  }

  async ping(use: StoreUse = 'writes'): Promise<void> {
    if (use === 'reads' || !this.#committer.fault) return this.#committer.read(() => undefined);
    const probe = new Uint8Array(PROBE_BYTES);
    await this.#committer.write(PROBE_BYTES, (records) => records.put(keys.probe, probe));
    await this.#committer.write(0, (records) => records.delete(keys.probe));
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#committer.close().finally(this.#unlock));
  }
}

function listingOf(records: Records, host: string): Listing | [] {
  const head = records.head(host);
  if (!head) return [];
  const { end, appendedAtMs, summaryAt } = head;
  const summary = summaryAt && { at: summaryAt, bytes: records.get(keys.summary(host)) };
  return { host, end, appendedAtMs, summary };
}

function formatMark(): Writes {
  return new Map([[keys.format, Buffer.from(String(FORMAT_VERSION))]]);
}

/** Marks an empty database as ours, or checks the mark of one that is not. Gives its version. */
async function markOrCheckFormat(database: Database): Promise<number> {
  if (!database.isEmpty()) return checkFormat(database.get(keys.format)?.toString(), database.path);
  await database.commit(formatMark());
  // LMDB flushes its file, but not the names that lead to it.
  for (const path of [database.path, dirname(database.path)]) {
    // Windows cannot flush a folder, and the parent need not be readable.
    const folder = await openFile(path).catch(() => null);
    await folder?.sync().catch(() => undefined);
    await folder?.close();
  }
  return FORMAT_VERSION;
}
