/** The key that gives a Redis store's format version. Any number of processes may use it at once. */
import { checkFormat, FORMAT_VERSION, upgradeNotice, type StoreLogger } from '../store.ts';
import type { Commands } from './connection.ts';
import { FORMAT_KEY, formatCopyKey, RAISE_FORMAT } from './layout.ts';

/** Each method takes a connection to the master that holds `FORMAT_KEY`, or the bucket's copy. */
export class FormatMark {
  /**
   * What this process last learned of the mark. It is `raised` once the present version has reached
   * the required replicas, and `refused` if this release cannot read the store.
   */
  state: 'unknown' | 'earlier' | 'raised' | 'refused' = 'unknown';
  readonly #storeName: string;
  readonly #replicaAcks: number;
  readonly #log: StoreLogger | undefined;

  constructor(storeName: string, replicaAcks: number, log?: StoreLogger) {
    this.#storeName = storeName;
    this.#replicaAcks = replicaAcks;
    this.#log = log;
  }

  /** Refuses a store that this release cannot read. It writes nothing. */
  async check(commands: Commands): Promise<void> {
    this.#note(await commands.send('get', FORMAT_KEY));
  }

  /** Also makes the mark this release's, as durably as an acknowledged append. */
  async raise(commands: Commands): Promise<void> {
    await this.check(commands);
    if (this.state === 'raised') return;
    // A mark that another process has just raised may not have reached the replicas. WAIT covers
    // only its own connection's writes, so that mark is written again.
    const before = this.#note(await commands.run(RAISE_FORMAT, [FORMAT_KEY], FORMAT_VERSION));
    if (before !== null && before < FORMAT_VERSION) {
      this.#log?.info(upgradeNotice(this.#storeName, before));
    }
    await commands.replicated(this.#replicaAcks);
    this.state = 'raised';
  }

  /** Refuses a bucket that this release cannot read. Gives its version, or null if it has no copy. */
  async checkCopy(commands: Commands, bucket: number): Promise<number | null> {
    return this.#versionIn(await commands.send('get', formatCopyKey(bucket)));
  }

  /** It needs no WAIT: a replica gets the copy before any of the bucket's later writes. */
  async raiseCopy(commands: Commands, bucket: number): Promise<void> {
    this.#versionIn(await commands.run(RAISE_FORMAT, [formatCopyKey(bucket)], FORMAT_VERSION));
  }

  /** Sets `state` from a reading of the mark, and gives its version. */
  #note(reply: unknown): number | null {
    let version;
    try {
      version = this.#versionIn(reply);
    } catch (error) {
      this.state = 'refused';
      throw error;
    }
    if (version === null) this.state = 'unknown';
    else if (version < FORMAT_VERSION) this.state = 'earlier';
    else this.state = this.state === 'raised' || this.#replicaAcks === 0 ? 'raised' : 'unknown';
    return version;
  }

  /** Null for a Redis that has no mark yet. */
  #versionIn(reply: unknown): number | null {
    return Buffer.isBuffer(reply) ? checkFormat(reply.toString(), this.#storeName) : null;
  }
}
