import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress, type Address, type RedisLocation } from '../location.ts';
import { StoreError, type StoreLogger } from '../store.ts';
import { Unavailable, worstOf } from './faults.ts';
import { Reconnector } from './reconnector.ts';
import { askSlots, SLOTS, type SlotRange } from './slots.ts';

const REFRESH_GAP_MS = 100;
/** A master that imports its first slot is in no list of slots, so it is kept this long after an ASK. */
const KEEP_AFTER_REDIRECTION_MS = 60_000;

/**
 * Each master has three connections. A WAIT blocks the one for writes, and a listing fills its own,
 * so neither delays reads.
 */
export type ConnectionRole = 'read' | 'write' | 'list';
export interface Master {
  address: Address;
  connections: Record<ConnectionRole, Reconnector>;
}

/**
 * Knows which master serves each slot. A single Redis is a Cluster of one.
 *
 * iovalkey's own `Cluster` (0.4) follows MOVED and ASK, but cannot do this job:
 * - It does not say which node ran a command, and sends a WAIT, which has no key, to a random one. A
 *   WAIT proves something only on the socket that carried the write, and an ASK changes that socket.
 * - It has one connection to each node, so a WAIT or a listing would hold up that node's reads.
 * - It resends a command whose connection closed. An append that had run would then fail its
 *   compare-and-set, and be made again. `retryDelayOnFailover: 0` stops that, but also the refresh of
 *   the slots that follows such a close.
 * Its per-node connections could be used directly, but then the redirections would be ours again.
 */
export class Router {
  readonly #location: RedisLocation;
  readonly #log: StoreLogger | undefined;
  readonly #closing = new AbortController();
  readonly #masters = new Map<string, Master>();
  /** The masters that redirections have named of late, each with the timer that forgets it. */
  readonly #redirectedTo = new Map<Master, NodeJS.Timeout>();
  #bySlot = new Array<Master | undefined>(SLOTS);
  /** The nodes that may be asked about slots, the likeliest to answer first. */
  #nodesToAsk: Address[];
  #refreshing: Promise<void> | null = null;
  #refreshFault: StoreError | null = null;

  constructor(location: RedisLocation, log?: StoreLogger) {
    this.#location = location;
    this.#log = log;
    this.#nodesToAsk = location.seeds;
    if (!location.cluster) {
      this.#setRanges([{ first: 0, last: SLOTS - 1, master: location.seeds[0], replicas: [] }]);
    }
  }

  async masterOf(slot: number): Promise<Master> {
    this.#checkOpen();
    // Only the first search is waited for: after it has failed, callers are refused at once.
    if (this.#masters.size === 0 && !this.#refreshFault) await this.refresh();
    const master = this.#bySlot[slot];
    if (master) return master;
    void this.refresh();
    throw (
      this.#refreshFault ??
      new Unavailable('down', `No node of the Redis Cluster serves slot ${slot}.`)
    );
  }

  /** The master that a redirection names. */
  masterAt(address: Address): Master {
    this.#checkOpen();
    const master = this.#getOrAdd(address);
    const forget = () => {
      this.#redirectedTo.delete(master);
      this.#closeUnused();
    };
    clearTimeout(this.#redirectedTo.get(master));
    this.#redirectedTo.set(master, setTimeout(forget, KEEP_AFTER_REDIRECTION_MS).unref());
    return master;
  }

  /** Learns the slots again. It never rejects, and callers at one time share one search. */
  refresh(): Promise<void> {
    if (!this.#location.cluster) return Promise.resolve();
    return (this.#refreshing ??= this.#search().finally(() => (this.#refreshing = null)));
  }

  close(): void {
    this.#closing.abort();
    for (const timer of this.#redirectedTo.values()) clearTimeout(timer);
    this.#redirectedTo.clear();
    this.#setRanges([]);
  }

  #checkOpen(): void {
    if (this.#closing.signal.aborted) throw new StoreError('unavailable', 'The store is closed.');
  }

  async #search(): Promise<void> {
    const { signal } = this.#closing;
    if (this.#masters.size > 0 || this.#refreshFault) await sleep(REFRESH_GAP_MS);
    const faults: StoreError[] = [];
    for (const node of this.#nodesToAsk) {
      if (signal.aborted) return;
      try {
        const ranges = await askSlots(node, this.#location, signal);
        if (signal.aborted) return;
        this.#setRanges(ranges);
        this.#nodesToAsk = nodesToAskAfter(ranges, this.#location.seeds, node);
        this.#refreshFault = null;
        return;
      } catch (fault) {
        faults.push(fault as StoreError);
      }
    }
    this.#refreshFault = worstOf(faults) ?? null;
  }

  #setRanges(ranges: SlotRange[]): void {
    this.#bySlot.fill(undefined);
    for (const { first, last, master } of ranges) {
      this.#bySlot.fill(this.#getOrAdd(master), first, last + 1);
    }
    this.#closeUnused();
  }

  #closeUnused(): void {
    const used = new Set([...this.#bySlot, ...this.#redirectedTo.keys()]);
    for (const [name, master] of this.#masters) {
      if (used.has(master)) continue;
      this.#masters.delete(name);
      for (const reconnector of Object.values(master.connections)) reconnector.close();
    }
  }

  #getOrAdd(address: Address): Master {
    const name = formatAddress(address);
    const master = this.#masters.get(name) ?? {
      address,
      connections: {
        // Only one of the three logs, so that each outage is reported once.
        write: new Reconnector(address, this.#location, this.#log),
        read: new Reconnector(address, this.#location),
        list: new Reconnector(address, this.#location),
      },
    };
    this.#masters.set(name, master);
    return master;
  }
}

/** Every known node, starting after the one that just answered, whose view may be out of date. */
function nodesToAskAfter(ranges: SlotRange[], seeds: Address[], answered: Address): Address[] {
  const nodes = [...seeds, ...ranges.flatMap(({ master, replicas }) => [master, ...replicas])];
  const byName = new Map(nodes.map((node) => [formatAddress(node), node]));
  const next = [...byName.keys()].indexOf(formatAddress(answered)) + 1;
  const unique = [...byName.values()];
  return [...unique.slice(next), ...unique.slice(0, next)];
}
