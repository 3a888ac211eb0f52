import { formatLocation, type RedisLocation } from '../location.ts';
import { FORMAT_VERSION, StoreError, type StoreOptions } from '../store.ts';
import type { Commands } from './connection.ts';
import { dispatch, type Work } from './dispatcher.ts';
import { Unavailable } from './faults.ts';
import { FormatMark } from './format-mark.ts';
import { FORMAT_KEY } from './layout.ts';
import type { ConnectionRole, Router } from './router.ts';
import { slotOf, slotOfBucket } from './slots.ts';

const FORMAT_SLOT = slotOf(FORMAT_KEY);

/**
 * Runs work on a bucket: a read once the bucket is known to hold a format we can read, and a write
 * once it is marked with ours.
 *
 * In a Cluster, each bucket has a copy of the mark, so that its hosts do not depend on the master that
 * holds the mark itself. A copy is raised after the mark, and before the bucket's first write. So a copy
 * of our version proves that the mark was raised, and a bucket with no copy holds no later format.
 */
export class Buckets {
  readonly #router: Router;
  readonly #isCluster: boolean;
  readonly #mark: FormatMark;
  /** A new connection may lead to other data, so each bucket is checked before its first use on it. */
  #checks = new WeakMap<Commands, Map<number, Promise<void>>>();
  #raising: Promise<void> | null = null;

  constructor(router: Router, location: RedisLocation, { replicaAcks = 0, log }: StoreOptions) {
    this.#router = router;
    this.#isCluster = location.cluster;
    this.#mark = new FormatMark(formatLocation(location), replicaAcks, log);
  }

  /** The mark says that this release cannot read the store. */
  get isRefused(): boolean {
    return this.#mark.state === 'refused';
  }

  run<T>(bucket: number, role: ConnectionRole, work: Work<T>, ownerOnly = false): Promise<T> {
    const destination = { slot: slotOfBucket(bucket), role, ownerOnly };
    return dispatch(this.#router, destination, async (commands) => {
      await this.#checked(commands, this.#isCluster ? bucket : 0, role);
      return work(commands);
    });
  }

  /** Refuses a Redis that a later release has marked. For writes, marks any other as ours. */
  async checkMark(role: ConnectionRole): Promise<void> {
    try {
      // Reads must go on while Redis refuses writes, so they never wait for the mark to be raised.
      await (role === 'write'
        ? (this.#raising ??= this.#raiseMark().finally(() => (this.#raising = null)))
        : dispatch(this.#router, { slot: FORMAT_SLOT, role: 'read' }, (commands) =>
            this.#mark.check(commands),
          ));
    } catch (error) {
      if (this.isRefused || this.#mark.state === 'earlier') this.#checks = new WeakMap();
      throw error;
    }
  }

  #raiseMark(): Promise<void> {
    const destination = { slot: FORMAT_SLOT, role: 'write' } as const;
    return dispatch(this.#router, destination, (commands) => this.#mark.raise(commands));
  }

  #checked(commands: Commands, bucket: number, role: ConnectionRole): Promise<void> {
    const checks = this.#checks.get(commands) ?? new Map<number, Promise<void>>();
    let check = checks.get(bucket);
    if (!check) {
      check = this.#isCluster ? this.#checkCopy(bucket, role) : this.checkMark(role);
      this.#checks.set(commands, checks.set(bucket, check));
      check.catch(() => checks.delete(bucket));
    }
    return check;
  }

  async #checkCopy(bucket: number, role: ConnectionRole): Promise<void> {
    const mark = this.#mark;
    const destination = { slot: slotOfBucket(bucket), role };
    if (this.isRefused) await this.checkMark('read');
    const copy = await dispatch(this.#router, destination, (commands) =>
      mark.checkCopy(commands, bucket),
    );
    if (role !== 'write' || (copy === FORMAT_VERSION && mark.state !== 'earlier')) return;
    if (mark.state !== 'raised') await this.#raiseMarkFor(destination.slot);
    await dispatch(this.#router, destination, (commands) => mark.raiseCopy(commands, bucket));
  }

  /** A fault of the mark's master must not be reported as one of the master of `slot`. */
  async #raiseMarkFor(slot: number): Promise<void> {
    try {
      await this.checkMark('write');
    } catch (error) {
      if (!(error instanceof StoreError) || this.isRefused) throw error;
      const holder = await this.#router.masterOf(FORMAT_SLOT).catch(() => null);
      if (holder === (await this.#router.masterOf(slot))) throw error;
      throw new Unavailable(
        'format_mark',
        `The format mark must be raised first. ${error.message}`,
      );
    }
  }
}
