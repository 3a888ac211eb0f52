import { setTimeout } from 'node:timers/promises';
import { formatLocation, type RedisLocation } from '../location.ts';
import { StoreError, type StoreLogger } from '../store.ts';
import type { Connection } from './connection.ts';
import { faultOf, NotMaster, Redirected } from './faults.ts';
import { FormatMark } from './format-mark.ts';
import { BUCKETS, FORMAT_KEY, indexKey } from './layout.ts';
import { Router, type ConnectionRole } from './router.ts';
import { slotOf } from './slots.ts';

const MAX_REDIRECTIONS = 5;
const REDIRECTION_PAUSE_MS = 50;
const FORMAT_SLOT = slotOf(FORMAT_KEY);
const BUCKET_SLOTS = Array.from({ length: BUCKETS }, (_, bucket) => slotOf(indexKey(bucket)));

type Work<T> = (connection: Connection) => Promise<T>;

/**
 * Runs work on the master of a bucket: a read once that Redis is known to hold a format we can read,
 * and a write once it is marked with ours.
 */
export class Dispatcher {
  readonly #router: Router;
  readonly #name: string;
  readonly #mark: FormatMark;
  /** A new connection may lead to other data, so each is checked before its first use. */
  #checks = new WeakMap<Connection, Promise<void>>();

  constructor(location: RedisLocation, replicaAcks: number, log?: StoreLogger) {
    this.#router = new Router(location, log);
    this.#name = formatLocation(location);
    this.#mark = new FormatMark(this.#name, replicaAcks, log);
  }

  run<T>(bucket: number, role: ConnectionRole, work: Work<T>): Promise<T> {
    return this.#onSlot(BUCKET_SLOTS[bucket] ?? 0, role, async (connection) => {
      await this.#checked(connection, role);
      return work(connection);
    });
  }

  /** One bucket for each master that has any. */
  async oneBucketPerMaster(): Promise<number[]> {
    const masters = await Promise.all(BUCKET_SLOTS.map((slot) => this.#router.masterOf(slot)));
    return [...new Set(masters)].map((master) => masters.indexOf(master));
  }

  /** Refuses a Redis that a later release has marked. For writes, marks any other as ours. */
  async checkFormat(role: ConnectionRole): Promise<void> {
    try {
      // Reads must go on while Redis refuses writes, so they never wait for the mark to be raised.
      await (role === 'write'
        ? this.#onSlot(FORMAT_SLOT, 'write', (connection) => this.#mark.raise(connection))
        : this.#onSlot(FORMAT_SLOT, 'read', (connection) => this.#mark.check(connection)));
    } catch (error) {
      if (error instanceof StoreError && error.fault === 'unusable') this.#checks = new WeakMap();
      throw error;
    }
  }

  close(): void {
    this.#router.close();
  }

  #checked(connection: Connection, role: ConnectionRole): Promise<void> {
    let check = this.#checks.get(connection);
    if (!check) {
      check = this.checkFormat(role);
      this.#checks.set(connection, check);
      check.catch(() => this.#checks.delete(connection));
    }
    return check;
  }

  /** Repeats `work` only after a redirection, which says for certain that it did not run. */
  async #onSlot<T>(slot: number, role: ConnectionRole, work: Work<T>): Promise<T> {
    for (let redirections = 0; ; redirections++) {
      const master = await this.#router.masterOf(slot);
      let where = this.#name;
      try {
        const connection = await master[role].connection();
        where = connection.where;
        return await work(connection);
      } catch (error) {
        const fault = faultOf(error, where);
        // Only a write learns of a demotion. By now the same name may lead to the new master.
        if (fault instanceof NotMaster)
          for (const reconnector of Object.values(master)) reconnector.drop(fault);
        // It may be the first sign of a failover.
        const refreshed = fault.fault === 'unavailable' && this.#router.refresh();
        if (!(fault instanceof Redirected) || redirections === MAX_REDIRECTIONS) throw fault;
        await Promise.all([refreshed, setTimeout(REDIRECTION_PAUSE_MS * redirections)]);
      }
    }
  }
}
