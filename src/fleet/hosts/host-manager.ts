import { LOAD_LIMITS } from '../../api/limits.ts';
import { Problem } from '../../api/problems.ts';
import type { BatchResult } from '../../model/answers.ts';
import { sizeOf } from '../../model/columns.ts';
import type { Position, Store } from '../../store/store.ts';
import { Directory } from '../directory.ts';
import type { HostChange, HostRecord } from './host-record.ts';
import { LoggedHost } from './logged-host.ts';
import type { FleetOptions, FleetDependencies } from '../options.ts';
import { HostCache } from './host-cache.ts';
import { HostQueues } from './host-queues.ts';

/** An attempt fails only if another replica's write succeeded, so the host always progresses. */
const MAX_APPEND_ATTEMPTS = 100;

/**
 * Decides from a host's state what to change. It may throw to refuse, or return null for a change
 * that is already made. It runs again if the state turns out to be behind the log.
 */
export type ChooseChange = (record: HostRecord, exists: boolean) => HostChange | null;

export function unknownHost(name: string): Problem {
  const detail = `There is no host named ${JSON.stringify(name)}. Send it events, or see GET /v1/hosts.`;
  return new Problem('unknown_host', detail);
}

/** Gives access to each host's state: loaded when named, current, and changed one write at a time. */
export class HostManager {
  readonly store: Store;
  readonly directory = new Directory();
  readonly cache: HostCache;
  readonly #queues = new HostQueues();
  readonly #options: FleetOptions;
  readonly #dependencies: FleetDependencies;
  #eventsInFlight = 0;
  #hostsInFlight = 0;

  constructor(store: Store, options: FleetOptions, dependencies: FleetDependencies) {
    this.store = store;
    this.#options = options;
    this.#dependencies = dependencies;
    this.cache = new HostCache(store, this.#queues, options.maxMemoryMb * 2 ** 20);
  }

  /** Runs `query` on a state that holds every acknowledged change: at once, if it can. */
  read<Answer>(name: string, query: (record: HostRecord) => Answer): Answer | Promise<Answer> {
    const logged = this.cache.get(name, this.#dependencies.nowMs());
    return logged?.isCurrent ? query(logged.record) : this.#readFromStore(name, logged, query);
  }

  /** Runs `work` in the host's queue, on its current state. */
  withHost<Result>(name: string, work: (logged: LoggedHost) => Result): Promise<Result> {
    return this.#queues.run(name, async () => {
      const logged = this.#cachedOrNew(name);
      if (!logged.isCurrent) await this.#catchUp(logged);
      return work(logged);
    });
  }

  /** Makes the change that `chooseChange` chooses, and once it is safe, runs `answer` on the result. */
  write<Answer>(
    name: string,
    chooseChange: ChooseChange,
    answer: (record: HostRecord, result: BatchResult | undefined) => Answer,
  ): Promise<Answer> {
    return this.#queues.run(name, async () => {
      const logged = this.#cachedOrNew(name);
      const result = await this.#writeWithRetries(logged, chooseChange);
      const reply = answer(logged.record, result);
      if (logged.isSnapshotDue(this.#options.snapshotEveryKb * 1024)) await this.#snapshot(logged);
      return reply;
    });
  }

  /** Deletes a host and says whether there was one. With `ifAt`, only if its log ends there. */
  remove(name: string, ifAt?: Position): Promise<boolean> {
    return this.#queues.run(name, async () => {
      const { durable } = this.store;
      // If the store fails, it is unknown whether the host is gone, so the log must be read again.
      if (durable) this.cache.evict(name);
      const removed = await this.store.remove(name, durable ? ifAt : undefined);
      if (durable && ifAt && !removed) return false;
      const known = this.directory.get(name) !== undefined;
      this.cache.evict(name);
      this.directory.delete(name);
      return durable ? removed : known;
    });
  }

  unload(name: string): Promise<void> {
    return this.#queues.run(name, () => this.cache.unload(name));
  }

  async #readFromStore<Answer>(
    name: string,
    cached: LoggedHost | undefined,
    query: (record: HostRecord) => Answer,
  ): Promise<Answer> {
    if (cached && (await cached.isAtEnd()) && cached.exists) return query(cached.record);
    return this.withHost(name, ({ exists, record }) => {
      if (!exists) throw unknownHost(name);
      return query(record);
    });
  }

  /**
   * Optimistic concurrency: the first attempt writes without reading the log. If another replica
   * wrote meanwhile, the append fails, and the next attempt catches up and decides again.
   */
  async #writeWithRetries(
    logged: LoggedHost,
    chooseChange: ChooseChange,
  ): Promise<BatchResult | undefined> {
    let mustRead = logged.mustReadLog;
    for (let attempt = 0; attempt < MAX_APPEND_ATTEMPTS; attempt++) {
      if (mustRead) await this.#catchUp(logged);
      const current = mustRead || logged.isCurrent;
      mustRead = true;
      let change: HostChange | null;
      try {
        change = chooseChange(logged.record, logged.exists);
      } catch (error) {
        // The refusal may be due to an outdated record, so the log is read first.
        if (current) throw error;
        continue;
      }
      if (change) {
        const committed = await this.#commit(logged, change);
        if (committed) return committed.result;
      } else if (current) {
        // The first delivery may have reached the log, but not yet the store's replicas.
        await this.store.settle(logged.name);
        // A failover since the read may have lost that delivery, so the log's end is checked again.
        if (logged.isCurrent || (await logged.isAtEnd())) return undefined;
      }
    }
    throw new Problem(
      'host_busy',
      'Other replicas keep writing to this host. Send it again later.',
    );
  }

  async #commit(logged: LoggedHost, change: HostChange): ReturnType<LoggedHost['commit']> {
    const events = change.kind === 'batch' ? sizeOf(change.batch) : 0;
    const newHosts = logged.exists ? 0 : 1;
    this.#checkRoom(events, newHosts);
    const reservedBytes = this.cache.reserve(logged, change, this.directory.bytes);
    this.#eventsInFlight += events;
    this.#hostsInFlight += newHosts;
    let committed;
    try {
      committed = await logged.commit(change);
    } finally {
      this.#eventsInFlight -= events;
      this.#hostsInFlight -= newHosts;
      this.cache.release(reservedBytes);
    }
    if (!committed) return null;
    const nowMs = this.#dependencies.nowMs();
    this.directory.noteChange(logged, nowMs);
    this.cache.put(logged, nowMs, this.directory.bytes);
    return committed;
  }

  #checkRoom(events: number, newHosts: number): void {
    const { maxHosts } = this.#options;
    if (newHosts > 0 && this.directory.size + this.#hostsInFlight >= maxHosts) {
      const detail = `The fleet is at its limit of ${maxHosts} hosts. Delete some, or raise --max-hosts.`;
      throw new Problem('limit_exceeded', detail);
    }
    if (this.#eventsInFlight + events > LOAD_LIMITS.events) {
      throw new Problem('overloaded', 'Too many events wait to be stored. Send it again later.');
    }
  }

  /** The change is already stored, so a failure here is logged and does not fail the request. */
  async #snapshot(logged: LoggedHost): Promise<void> {
    try {
      await logged.saveSnapshot();
    } catch (error) {
      this.#dependencies.warn(error, 'could not save a snapshot');
    }
  }

  #cachedOrNew(name: string): LoggedHost {
    return this.cache.get(name, this.#dependencies.nowMs()) ?? new LoggedHost(name, this.store);
  }

  async #catchUp(logged: LoggedHost): Promise<void> {
    await logged.catchUp();
    if (!logged.exists) this.directory.delete(logged.name);
    this.cache.put(logged, this.#dependencies.nowMs(), this.directory.bytes);
  }
}
