/** The key that gives a Redis store's format version. Any number of processes may use it at once. */
import { checkFormat, FORMAT_VERSION, upgradeNotice, type StoreLogger } from '../store.ts';
import type { Connection } from './connection.ts';
import { FORMAT_KEY, RAISE_FORMAT } from './layout.ts';

/** Each method takes a connection to the master that holds `FORMAT_KEY`. */
export class FormatMark {
  readonly #storeName: string;
  readonly #replicaAcks: number;
  readonly #log: StoreLogger | undefined;
  /** This process has seen the present version reach the required replicas. */
  #replicated = false;

  constructor(storeName: string, replicaAcks: number, log?: StoreLogger) {
    this.#storeName = storeName;
    this.#replicaAcks = replicaAcks;
    this.#log = log;
  }

  /** Refuses a store that this release cannot read. It writes nothing. */
  async check(connection: Connection): Promise<void> {
    this.#versionIn(await connection.send('get', FORMAT_KEY));
  }

  /** Also makes the mark this release's, as durably as an acknowledged append. */
  async raise(connection: Connection): Promise<void> {
    const found = this.#versionIn(await connection.send('get', FORMAT_KEY));
    if (found === FORMAT_VERSION && (this.#replicated || this.#replicaAcks === 0)) return;
    // A mark that another process has just raised may not have reached the replicas. WAIT covers
    // only its own connection's writes, so that mark is written again.
    this.#replicated = false;
    const before = this.#versionIn(
      await connection.run(RAISE_FORMAT, [FORMAT_KEY], FORMAT_VERSION),
    );
    if (before !== null && before < FORMAT_VERSION) {
      this.#log?.info(upgradeNotice(this.#storeName, before));
    }
    await connection.replicated(this.#replicaAcks);
    this.#replicated = true;
  }

  /** Null for a Redis that has no mark yet. */
  #versionIn(reply: unknown): number | null {
    return Buffer.isBuffer(reply) ? checkFormat(reply.toString(), this.#storeName) : null;
  }
}
