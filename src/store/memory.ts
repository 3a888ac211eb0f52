/* eslint-disable @typescript-eslint/require-await -- the interface is asynchronous; memory is not */
import {
  nextPosition,
  samePosition,
  type Listing,
  type Position,
  type Store,
  type Tail,
} from './store.ts';

const PAGE_HOSTS = 500;

interface MemoryLog {
  snapshot: { at: Position; bytes: Uint8Array } | null;
  /** The entries after the snapshot. */
  entries: { at: Position; bytes: Uint8Array }[];
  listing: Listing;
}

/** Keeps everything in this process. It holds on to the bytes it is given: do not change them. */
export class MemoryStore implements Store {
  readonly durable = false;
  readonly shared = false;
  readonly #logs = new Map<string, MemoryLog>();

  async append(host: string, after: Position | null, entry: Uint8Array): Promise<Position | null> {
    const log = this.#logs.get(host);
    if (!samePosition(log?.listing.end ?? null, after)) return null;
    const end = nextPosition(after);
    const listing = { host, end, appendedAtMs: Date.now(), summary: log?.listing.summary ?? null };
    if (log) {
      log.entries.push({ at: end, bytes: entry });
      log.listing = listing;
    } else {
      this.#logs.set(host, { snapshot: null, entries: [{ at: end, bytes: entry }], listing });
    }
    return end;
  }

  async settle(): Promise<void> {}

  async read(host: string, after: Position | null): Promise<Tail | null> {
    const log = this.#logs.get(host);
    if (!log) return null;
    const known = after && entriesUpTo(log, after);
    return {
      restart: known === null,
      snapshot: known === null ? (log.snapshot?.bytes ?? null) : null,
      entries: log.entries.slice(known ?? 0).map((entry) => entry.bytes),
      end: log.listing.end,
    };
  }

  async saveSnapshot(host: string, at: Position, snapshot: Uint8Array): Promise<void> {
    const log = this.#logs.get(host);
    const covered = log && entriesUpTo(log, at);
    if (!covered) return;
    log.snapshot = { at, bytes: snapshot };
    log.entries.splice(0, covered);
  }

  async saveSummary(host: string, at: Position, summary: Uint8Array): Promise<void> {
    const log = this.#logs.get(host);
    if (!log || entriesUpTo(log, at) === null) return;
    if (at.seq < (log.listing.summary?.at.seq ?? 0)) return;
    log.listing = { ...log.listing, summary: { at, bytes: summary } };
  }

  async remove(host: string, ifAt?: Position): Promise<boolean> {
    if (ifAt && !samePosition(this.#logs.get(host)?.listing.end ?? null, ifAt)) return false;
    return this.#logs.delete(host);
  }

  async *list(): AsyncIterable<Listing[]> {
    const all = Array.from(this.#logs.values(), (log) => log.listing);
    for (let i = 0; i < all.length; i += PAGE_HOSTS) yield all.slice(i, i + PAGE_HOSTS);
  }

  async ping(): Promise<void> {}

  async close(): Promise<void> {}
}

/** How many of the kept entries lie up to `at`, or null if that place is not in the log. */
function entriesUpTo(log: MemoryLog, at: Position): number | null {
  const count = at.seq - (log.snapshot?.at.seq ?? 0);
  const found = count === 0 ? log.snapshot : log.entries[count - 1];
  return found?.at.tag === at.tag ? count : null;
}
