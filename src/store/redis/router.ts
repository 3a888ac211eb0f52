import { setTimeout } from 'node:timers/promises';
import { formatAddress, type Address, type RedisLocation } from '../location.ts';
import type { StoreLog } from '../options.ts';
import { StoreError } from '../store.ts';
import { Link } from './link.ts';
import { askSlots, SLOTS, type SlotRange } from './slots.ts';

const REFRESH_GAP_MS = 100;

/** A WAIT blocks its connection, and a listing fills one, so neither shares with queries. */
export type Lane = 'read' | 'write' | 'list';
export type Master = Record<Lane, Link>;

/**
 * Knows which master serves each slot. A single Redis is a Cluster of one. iovalkey's own Cluster
 * client is not used: it resends writes that may have run, and cannot keep a WAIT with its write.
 */
export class Router {
  readonly #location: RedisLocation;
  readonly #log: StoreLog | undefined;
  readonly #closing = new AbortController();
  #masters = new Map<string, Master>();
  #bySlot = new Array<Master | undefined>(SLOTS);
  /** The nodes that may be asked about slots, the likeliest to answer first. */
  #informants: Address[];
  #refreshing: Promise<void> | null = null;
  #refreshFault: StoreError | null = null;

  constructor(location: RedisLocation, log?: StoreLog) {
    this.#location = location;
    this.#log = log;
    this.#informants = location.seeds;
    if (!location.cluster) {
      this.#adopt([{ first: 0, last: SLOTS - 1, master: location.seeds[0], replicas: [] }]);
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
    this.#adopt([]);
  }

  async #search(): Promise<void> {
    const { signal } = this.#closing;
    if (this.#masters.size > 0 || this.#refreshFault) await setTimeout(REFRESH_GAP_MS);
    const faults: StoreError[] = [];
    for (const informant of this.#informants) {
      if (signal.aborted) return;
      try {
        const ranges = await askSlots(informant, this.#location, signal);
        if (signal.aborted) return;
        this.#adopt(ranges);
        this.#informants = informantsOf(ranges, this.#location.seeds, informant);
        this.#refreshFault = null;
        return;
      } catch (fault) {
        faults.push(fault as StoreError);
      }
    }
    this.#refreshFault = faults.find(({ fault }) => fault === 'unusable') ?? faults[0] ?? null;
  }

  #adopt(ranges: SlotRange[]): void {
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
      if (!this.#masters.has(name)) for (const link of Object.values(master)) link.close();
    }
  }

  #newMaster(address: Address): Master {
    return {
      // One link speaks for the server, so that the log says each thing once.
      write: new Link(address, this.#location, this.#log),
      read: new Link(address, this.#location),
      list: new Link(address, this.#location),
    };
  }
}

/** Every known node, starting after the one that just answered, whose view may be out of date. */
function informantsOf(ranges: SlotRange[], seeds: Address[], answered: Address): Address[] {
  const nodes = [...seeds, ...ranges.flatMap(({ master, replicas }) => [master, ...replicas])];
  const byName = new Map(nodes.map((node) => [formatAddress(node), node]));
  const next = [...byName.keys()].indexOf(formatAddress(answered)) + 1;
  const unique = [...byName.values()];
  return [...unique.slice(next), ...unique.slice(0, next)];
}
