import { LOAD_LIMITS } from '../api/limits.ts';
import { Problem } from '../api/problems.ts';
import type { BatchResult } from '../model/answers.ts';
import { sizeOf } from '../model/columns.ts';
import type { Position, Store } from '../store/store.ts';
import type { Change } from './change.ts';
import { Directory } from './directory.ts';
import type { HostRecord } from './host-record.ts';
import { LoggedHost } from './logged-host.ts';
import type { FleetOptions, Surroundings } from './options.ts';
import { Residents } from './residents.ts';
import { Turns } from './turns.ts';

/** Each lost race means that another replica's write went through. */
const MAX_APPEND_ATTEMPTS = 100;

/**
 * Decides from a host's state what to change. It may throw to refuse, or return null for a change
 * that is already made. It runs again if the state turns out to be behind the log.
 */
export type Decide = (state: HostRecord, exists: boolean) => Change | null;

export function unknownHost(name: string): Problem {
  const detail = `There is no host named ${JSON.stringify(name)}. Send it events, or see GET /v1/hosts.`;
  return new Problem('unknown_host', detail);
}

/** Gives access to each host's state: loaded when named, current, and changed one write at a time. */
export class Hosts {
  readonly store: Store;
  readonly directory = new Directory();
  readonly residents: Residents;
  readonly #turns = new Turns();
  readonly #options: FleetOptions;
  readonly #around: Surroundings;
  #eventsInFlight = 0;
  #hostsInFlight = 0;

  constructor(store: Store, options: FleetOptions, around: Surroundings) {
    this.store = store;
    this.#options = options;
    this.#around = around;
    this.residents = new Residents(store, this.#turns, options.maxMemoryMb * 2 ** 20);
  }

  /** Runs `query` on a state that holds every acknowledged change: at once, if it can. */
  read<Answer>(name: string, query: (state: HostRecord) => Answer): Answer | Promise<Answer> {
    const logged = this.residents.get(name, this.#around.nowMs());
    return logged?.isCurrent ? query(logged.state) : this.#readFromStore(name, logged, query);
  }

  /** Runs `work` in the host's turn, on its current state. */
  visit<Result>(name: string, work: (logged: LoggedHost) => Result): Promise<Result> {
    return this.#turns.take(name, async () => {
      const logged = this.#residentOrNew(name);
      if (!logged.isCurrent) await this.#catchUp(logged);
      return work(logged);
    });
  }

  /** Makes the change that `decide` chooses, and once it is safe, runs `answer` on the result. */
  write<Answer>(
    name: string,
    decide: Decide,
    answer: (state: HostRecord, outcome: BatchResult | undefined) => Answer,
  ): Promise<Answer> {
    return this.#turns.take(name, async () => {
      const logged = this.#residentOrNew(name);
      const outcome = await this.#writeInTurn(logged, decide);
      const result = answer(logged.state, outcome);
      if (logged.isSnapshotDue(this.#options.snapshotEveryKb * 1024)) await this.#snapshot(logged);
      return result;
    });
  }

  /** Deletes a host and says whether there was one. With `ifAt`, only if its log ends there. */
  remove(name: string, ifAt?: Position): Promise<boolean> {
    return this.#turns.take(name, async () => {
      const { durable } = this.store;
      // If the store fails, it is unknown whether the host is gone, so the log must be read again.
      if (durable) this.residents.forget(name);
      const removed = await this.store.remove(name, durable ? ifAt : undefined);
      if (durable && ifAt && !removed) return false;
      const known = this.directory.get(name) !== undefined;
      this.residents.forget(name);
      this.directory.delete(name);
      return durable ? removed : known;
    });
  }

  park(name: string): Promise<void> {
    return this.#turns.take(name, () => this.residents.park(name));
  }

  async #readFromStore<Answer>(
    name: string,
    resident: LoggedHost | undefined,
    query: (state: HostRecord) => Answer,
  ): Promise<Answer> {
    if (resident && (await resident.isAtEnd()) && resident.exists) return query(resident.state);
    return this.visit(name, ({ exists, state }) => {
      if (!exists) throw unknownHost(name);
      return query(state);
    });
  }

  /** Writes without reading the log first, as the append fails if the state was behind. */
  async #writeInTurn(logged: LoggedHost, decide: Decide): Promise<BatchResult | undefined> {
    let mustRead = logged.isInDoubt;
    for (let attempt = 0; attempt < MAX_APPEND_ATTEMPTS; attempt++) {
      if (mustRead) await this.#catchUp(logged);
      const current = mustRead || logged.isCurrent;
      mustRead = true;
      let change: Change | null;
      try {
        change = decide(logged.state, logged.exists);
      } catch (error) {
        // A refusal stands only if it rests on the whole log.
        if (current) throw error;
        continue;
      }
      if (change) {
        const committed = await this.#commit(logged, change);
        if (committed) return committed.outcome;
      } else if (current) {
        // The first delivery may have reached the log, but not yet the store's replicas.
        await this.store.settle(logged.name);
        // A failover since the read may have lost it, and then it was another log that settled.
        if (logged.isCurrent || (await logged.isAtEnd())) return undefined;
      }
    }
    throw new Problem(
      'host_busy',
      'Other replicas keep writing to this host. Send it again later.',
    );
  }

  async #commit(logged: LoggedHost, change: Change): ReturnType<LoggedHost['commit']> {
    const events = change.kind === 'batch' ? sizeOf(change.batch) : 0;
    const newHosts = logged.exists ? 0 : 1;
    this.#checkRoom(events, newHosts);
    const reservedBytes = this.residents.reserve(logged, change, this.directory.size);
    this.#eventsInFlight += events;
    this.#hostsInFlight += newHosts;
    let committed;
    try {
      committed = await logged.commit(change);
    } finally {
      this.#eventsInFlight -= events;
      this.#hostsInFlight -= newHosts;
      this.residents.release(reservedBytes);
    }
    if (!committed) return null;
    const nowMs = this.#around.nowMs();
    this.directory.noteChange(logged, nowMs);
    this.residents.admit(logged, nowMs, this.directory.size);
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

  /** The change is already safe, so a failure here is not its sender's problem. */
  async #snapshot(logged: LoggedHost): Promise<void> {
    try {
      await logged.saveSnapshot();
    } catch (error) {
      this.#around.warn(error, 'could not save a snapshot');
    }
  }

  #residentOrNew(name: string): LoggedHost {
    return this.residents.get(name, this.#around.nowMs()) ?? new LoggedHost(name, this.store);
  }

  async #catchUp(logged: LoggedHost): Promise<void> {
    await logged.catchUp();
    if (!logged.exists) this.directory.delete(logged.name);
    this.residents.admit(logged, this.#around.nowMs(), this.directory.size);
  }
}
