import type { RedisLocation } from '../location.ts';
import {
  nextPosition,
  StoreError,
  type Listing,
  type Position,
  type Store,
  type StoreOptions,
  type Tail,
} from '../store.ts';
import { Dispatcher } from './dispatcher.ts';
import type { Argument, Connection } from './connection.ts';
import {
  APPEND,
  bucketOf,
  BUCKETS,
  hostKeys,
  indexKey,
  parseIndex,
  parseTail,
  probeKey,
  READ,
  REMOVE,
  SAVE_SNAPSHOT,
  SAVE_SUMMARY,
  type Script,
} from './layout.ts';

/** At 50,000 hosts, a page is about 1,600 of them and 5 MB. */
const PAGE_BUCKETS = 8;

/** Keeps the logs in Redis or Valkey, single or Cluster, for any number of processes at once. */
export class RedisStore implements Store {
  readonly durable = true;
  readonly shared = true;
  readonly #dispatcher: Dispatcher;
  readonly #replicaAcks: number;

  /** Rejects only if Redis is there and cannot be used. */
  static async open(location: RedisLocation, options: StoreOptions): Promise<RedisStore> {
    const store = new RedisStore(location, options);
    try {
      await store.ping();
    } catch (error) {
      if (!(error instanceof StoreError) || error.fault === 'unusable') {
        await store.close();
        throw error;
      }
      options.log?.warn(`The store is not ready yet. ${error.message}`);
    }
    return store;
  }

  private constructor(location: RedisLocation, { replicaAcks = 0, log }: StoreOptions) {
    this.#dispatcher = new Dispatcher(location, replicaAcks, log);
    this.#replicaAcks = replicaAcks;
  }

  append(host: string, after: Position | null, entry: Uint8Array): Promise<Position | null> {
    const end = nextPosition(after);
    const call = invoke(APPEND, host, after, end.seq, end.tag, Date.now(), asBuffer(entry));
    return this.#dispatcher.run(bucketOf(host), 'write', async (connection) => {
      if ((await call(connection)) === 0) return null;
      await connection.replicated(this.#replicaAcks);
      return end;
    });
  }

  async settle(host: string): Promise<void> {
    if (this.#replicaAcks > 0) await this.#probe(bucketOf(host));
  }

  async read(host: string, after: Position | null): Promise<Tail | null> {
    return parseTail(await this.#dispatcher.run(bucketOf(host), 'read', invoke(READ, host, after)));
  }

  // Neither of these waits for replicas: a replica that misses a snapshot still has the entries.
  async saveSnapshot(host: string, at: Position, snapshot: Uint8Array): Promise<void> {
    const call = invoke(SAVE_SNAPSHOT, host, at, asBuffer(snapshot));
    await this.#dispatcher.run(bucketOf(host), 'write', call);
  }

  async saveSummary(host: string, at: Position, summary: Uint8Array): Promise<void> {
    const call = invoke(SAVE_SUMMARY, host, at, asBuffer(summary));
    await this.#dispatcher.run(bucketOf(host), 'write', call);
  }

  remove(host: string, ifAt?: Position): Promise<boolean> {
    return this.#dispatcher.run(bucketOf(host), 'write', async (connection) => {
      if ((await invoke(REMOVE, host, ifAt ?? null)(connection)) === 0) return false;
      await connection.replicated(this.#replicaAcks);
      return true;
    });
  }

  async *list(): AsyncIterable<Listing[]> {
    for (let first = 0; first < BUCKETS; first += PAGE_BUCKETS) {
      const buckets = Array.from({ length: PAGE_BUCKETS }, (_, i) => this.#listBucket(first + i));
      const page = (await Promise.all(buckets)).flat();
      if (page.length > 0) yield page;
    }
  }

  async ping(): Promise<void> {
    await this.#dispatcher.checkFormat('write');
    const buckets = await this.#dispatcher.oneBucketPerMaster();
    await Promise.all(buckets.map((bucket) => this.#probe(bucket)));
  }

  close(): Promise<void> {
    this.#dispatcher.close();
    return Promise.resolve();
  }

  #listBucket(bucket: number): Promise<Listing[]> {
    return this.#dispatcher.run(bucket, 'list', async (connection) =>
      // In lower case, iovalkey would turn the reply into an object.
      parseIndex(await connection.send('HGETALL', indexKey(bucket))),
    );
  }

  /**
   * Waits until replicas hold all earlier writes to the bucket's master. WAIT covers only its own
   * connection's writes, so this makes one, which replicates after all the others.
   */
  #probe(bucket: number): Promise<void> {
    return this.#dispatcher.run(bucket, 'write', async (connection) => {
      await connection.send('set', probeKey(bucket), '');
      await connection.replicated(this.#replicaAcks);
    });
  }
}

function invoke(script: Script, host: string, at: Position | null, ...args: Argument[]) {
  return (connection: Connection) =>
    connection.run(script, hostKeys(host), host, at?.seq ?? 0, at?.tag ?? '', ...args);
}

/** iovalkey would send any other view of bytes as text. */
function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
