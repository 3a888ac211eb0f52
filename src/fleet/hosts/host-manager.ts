import { LOAD_LIMITS } from '../../api/limits.ts';
import { Problem } from '../../api/problems.ts';
import type { Position, Store } from '../../store/store.ts';
import { Directory } from '../directory.ts';
import type { FleetOptions, FleetDependencies } from '../options.ts';
import { isLargeWrite } from '../threads/main-thread.ts';
import { THREAD_BYTES, ThreadLimits } from '../threads/thread-limits.ts';
import { HostCache } from './host-cache.ts';
import { HostQueues } from './host-queues.ts';
import { HostRunner } from './host-runner.ts';
import { LoggedHost } from './logged-host.ts';
import type { Prepared, PreparedChange } from './operations.ts';
import { WritePacer } from './write-pacer.ts';
import { unknownHost, type Write, type WriteAnswer } from './writes.ts';

/** An attempt fails only if another replica's write succeeded, so the host always progresses. */
const MAX_APPEND_ATTEMPTS = 100;

type Query<Answer> = (runner: HostRunner) => Answer | Promise<Answer>;

/** Gives access to each host's state: loaded when named, current, and changed one write at a time. */
export class HostManager {
  readonly store: Store;
  readonly directory = new Directory();
  readonly cache: HostCache;
  readonly threadLimits = new ThreadLimits();
  readonly pacer = new WritePacer();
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
  read<Answer>(name: string, query: Query<Answer>): Answer | Promise<Answer> {
    const logged = this.cache.get(name, this.#dependencies.nowMs());
    logged?.runner.admitQuery();
    if (logged?.isCurrent && !logged.runner.failure) return query(logged.runner);
    return this.#readFromStore(name, logged, query);
  }

  /** Runs `work` in the host's queue, on its current state. */
  withHost<Result>(
    name: string,
    work: (logged: LoggedHost) => Result | Promise<Result>,
  ): Promise<Result> {
    return this.#inQueue(name, async (logged) => {
      if (!logged.isCurrent) await this.#catchUp(logged);
      return work(logged);
    });
  }

  /**
   * Makes a change, and answers once it is safe. A body is decoded at the head of the host's queue,
   * so waiting requests hold only their bytes.
   */
  write(write: Write): Promise<WriteAnswer> {
    return this.#inQueue(write.name, async (logged) => {
      await (isLargeWrite(write) ? logged.runner.beginLarge() : this.pacer.admit(write));
      const answer = await this.#writeWithRetries(logged, write);
      if (logged.isSnapshotDue(this.#options.snapshotEveryKb * 1024)) await this.#snapshot(logged);
      return answer;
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

  /** Brings back the small hosts that have stayed on their threads for long enough. */
  async settleAll(): Promise<void> {
    const nowMs = this.#dependencies.nowMs();
    for (const { name, runner, relativeSize } of this.cache.all()) {
      if (this.#queues.isBusy(name) || !runner.isUnsettled(relativeSize, nowMs)) continue;
      await this.#inQueue(name, () => Promise.resolve());
    }
  }

  /** Frees the threads. Nothing is saved, since a durable store holds every change already. */
  close(): void {
    for (const { name } of this.cache.all()) this.cache.evict(name);
  }

  /** After `work`, the host is moved to the thread on which it belongs. */
  #inQueue<Result>(name: string, work: (logged: LoggedHost) => Promise<Result>): Promise<Result> {
    return this.#queues.run(name, async () => {
      const { nowMs } = this.#dependencies;
      let logged = this.cache.get(name, nowMs());
      if (logged?.runner.failure) await this.#dropFailed(logged);
      if (!logged || !this.cache.holds(logged)) {
        logged = new LoggedHost(name, this.store, new HostRunner(this.threadLimits));
      }
      try {
        return await work(logged);
      } finally {
        if (!this.cache.holds(logged)) logged.runner.close();
        else if (logged.runner.failure) await this.#dropFailed(logged);
        else if (logged.runner.isUnsettled(logged.relativeSize, nowMs()))
          await this.#settle(logged);
      }
    });
  }

  /** The host can still be served where it is, so a failure here does not fail the request. */
  async #settle({ runner, relativeSize }: LoggedHost): Promise<void> {
    try {
      await runner.settle(relativeSize, this.#dependencies.nowMs());
    } catch (error) {
      this.#dependencies.warn(error, 'could not move a host to another thread');
    }
  }

  /** A host whose thread has ended is loaded again from a durable store. With no such store, it is gone. */
  async #dropFailed({ name, runner: { failure } }: LoggedHost): Promise<void> {
    this.cache.evict(name);
    if (!this.store.durable) {
      this.directory.delete(name);
      await this.store.remove(name);
    }
    const outcome = this.store.durable ? 'will be loaded again' : 'is lost';
    this.#dependencies.warn(
      failure,
      `the thread of host ${JSON.stringify(name)} ended, and the host ${outcome}`,
    );
  }

  async #readFromStore<Answer>(
    name: string,
    cached: LoggedHost | undefined,
    query: Query<Answer>,
  ): Promise<Answer> {
    if (cached && (await cached.isAtEnd()) && this.cache.holds(cached) && !cached.runner.failure) {
      return query(cached.runner);
    }
    return this.withHost(name, ({ exists, runner }) => {
      if (!exists) throw unknownHost(name);
      return query(runner);
    });
  }

  /**
   * Optimistic concurrency: the first attempt writes without reading the log. If another replica
   * wrote meanwhile, the append fails, and the next attempt catches up and decides again.
   */
  async #writeWithRetries(logged: LoggedHost, write: Write): Promise<WriteAnswer> {
    let mustRead = logged.mustReadLog;
    let committed;
    try {
      for (let attempt = 0; attempt < MAX_APPEND_ATTEMPTS; attempt++) {
        if (mustRead) await this.#catchUp(logged);
        const current = mustRead || logged.isCurrent;
        mustRead = true;
        let prepared;
        try {
          prepared = await this.#prepare(logged, write);
        } catch (error) {
          // The refusal may be due to an outdated record, so the log is read first.
          if (current) throw error;
          continue;
        }
        if (prepared.kind === 'change') {
          committed = await this.#commit(logged, prepared);
          if (committed) return committed.answer;
        } else if (current) {
          // The first delivery may have reached the log, but not yet the store's replicas.
          await this.store.settle(logged.name);
          // A failover since the read may have lost that delivery, so the log's end is checked again.
          if (logged.isCurrent || (await logged.isAtEnd())) return prepared.answer;
        }
      }
    } finally {
      if (!committed && !logged.runner.failure) await logged.runner.run('discard');
    }
    throw new Problem(
      'host_busy',
      'Other replicas keep writing to this host. Send it again later.',
    );
  }

  async #prepare(logged: LoggedHost, write: Write): Promise<Exclude<Prepared, { kind: 'large' }>> {
    if (write.kind === 'forgetIrq' && !logged.exists) throw unknownHost(write.name);
    const prepared = await logged.runner.run('prepare', write, this.store.durable);
    if (prepared.kind !== 'large') return prepared;
    await logged.runner.beginLarge();
    return this.#prepare(logged, write);
  }

  async #commit(logged: LoggedHost, change: PreparedChange): ReturnType<LoggedHost['commit']> {
    const { runner, exists } = logged;
    const threadBytes =
      change.mayMakeLarge && !runner.isLargeAt(logged.relativeSize) ? THREAD_BYTES : 0;
    const stateBytes = this.cache.hasAmpleRoom(
      change.roughGrowthBytes + threadBytes,
      this.directory.bytes,
    )
      ? change.roughGrowthBytes
      : await runner.run('growth', exists);
    const growthBytes = stateBytes + threadBytes;
    // Large requests have a limit of their own, and must not use up that of all the others.
    const events = runner.isOnThread ? 0 : change.events;
    const newHosts = exists ? 0 : 1;
    this.#checkRoom(events, newHosts);
    this.cache.reserve(growthBytes, this.directory.bytes, !exists);
    this.#eventsInFlight += events;
    this.#hostsInFlight += newHosts;
    let committed;
    try {
      committed = await logged.commit(change);
    } finally {
      this.#eventsInFlight -= events;
      this.#hostsInFlight -= newHosts;
      this.cache.release(growthBytes);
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

  async #catchUp(logged: LoggedHost): Promise<void> {
    await logged.catchUp();
    if (!logged.exists) this.directory.delete(logged.name);
    this.cache.put(logged, this.#dependencies.nowMs(), this.directory.bytes);
  }
}
