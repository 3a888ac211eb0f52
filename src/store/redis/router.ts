import { setTimeout } from 'node:timers/promises';
import { formatAddress, type Address, type RedisLocation } from '../location.ts';
import { StoreError, type StoreLogger } from '../store.ts';
import { Reconnector } from './reconnector.ts';
import { askSlots, SLOTS, type SlotRange } from './slots.ts';

const REFRESH_GAP_MS = 100;

/**
 * Each master has three connections. A WAIT blocks the one for writes, and a listing fills its own,
 * so neither delays reads.
 */
export type ConnectionRole = 'read' | 'write' | 'list';
export type Master = Record<ConnectionRole, Reconnector>;

/**
 * Knows which master serves each slot. A single Redis is a Cluster of one. iovalkey's own Cluster
 * client is not used: it resends writes that may have run, and cannot keep a WAIT with its write.
 */
export class Router {
  readonly #location: RedisLocation;
  readonly #log: StoreLogger | undefined;
  readonly #closing = new AbortController();
  #masters = new Map<string, Master>();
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
    if (this.#closing.signal.aborted) throw new StoreError('unavailable', 'The store is closed.');
    // Only the first search is waited for: after it has failed, callers are refused at once.
    if (this.#masters.size === 0 && !this.#refreshFault) await this.refresh();
    const master = this.#bySlot[slot];
    if (master) return master;
    void this.refresh();
    throw (
      this.#refreshFault ??
      new StoreError('unavailable', `No node of the Redis Cluster serves slot ${slot}.`)
    );
  }

  /** Learns the slots again. It never rejects, and callers at one time share one search. */
  refresh(): Promise<void> {
    if (!this.#location.cluster) return Promise.resolve();
    return (this.#refreshing ??= this.#search().finally(() => (this.#refreshing = null)));
  }

  close(): void {
    this.#closing.abort();
    this.#setRanges([]);
  }

  async #search(): Promise<void> {
    const { signal } = this.#closing;
    if (this.#masters.size > 0 || this.#refreshFault) await setTimeout(REFRESH_GAP_MS);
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
    this.#refreshFault = faults.find(({ fault }) => fault === 'unusable') ?? faults[0] ?? null;
  }

  #setRanges(ranges: SlotRange[]): void {
    const previous = this.#masters;
    this.#masters = new Map();
    this.#bySlot.fill(undefined);
    for (const { first, last, master: address } of ranges) {
      const name = formatAddress(address);
      const master = this.#masters.get(name) ?? previous.get(name) ?? this.#newMaster(address);
      this.#masters.set(name, master);
      this.#bySlot.fill(master, first, last + 1);
    }
    for (const [name, master] of previous) {
      if (!this.#masters.has(name))
        for (const reconnector of Object.values(master)) reconnector.close();
    }
  }

  #newMaster(address: Address): Master {
    return {
      // Only one of the three logs, so that each outage is reported once.
      write: new Reconnector(address, this.#location, this.#log),
      read: new Reconnector(address, this.#location),
      list: new Reconnector(address, this.#location),
    };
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
