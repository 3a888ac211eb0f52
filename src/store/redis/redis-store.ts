import type { RedisLocation } from '../location.ts';
import {
  nextPosition,
  StoreError,
  type IsUnreachable,
  type Listing,
  type MasterHealth,
  type Position,
  type Store,
  type StoreOptions,
  type StoreUse,
  type Tail,
} from '../store.ts';
import { Buckets } from './buckets.ts';
import type { Argument, Commands } from './connection.ts';
import type { Work } from './dispatcher.ts';
import { worstOf } from './faults.ts';
import { Health } from './health.ts';
import {
  APPEND,
  bucketOf,
  BUCKETS,
  hostKeys,
  indexKey,
  parseIndex,
  parseTail,
  READ,
  REMOVE,
  SAVE_SNAPSHOT,
  SAVE_SUMMARY,
  TOUCH,
  type Script,
} from './layout.ts';
import { Router } from './router.ts';

/** At 50,000 hosts, a page is about 1,600 of them and 5 MB. */
const PAGE_BUCKETS = 8;

/** Keeps the logs in Redis or Valkey, single or Cluster, for any number of processes at once. */
export class RedisStore implements Store {
  readonly durable = true;
  readonly shared = true;
  readonly #router: Router;
  readonly #buckets: Buckets;
  readonly #health: Health;
  readonly #replicaAcks: number;

  /** Rejects only if Redis is there and cannot be used, and no master takes writes. */
  static async open(location: RedisLocation, options: StoreOptions): Promise<RedisStore> {
    const store = new RedisStore(location, options);
    try {
      const masters = await store.checkMasters();
      const faults = masters.flatMap(({ fault }) => fault?.error ?? []);
      const worst = faults.length === masters.length ? worstOf(faults) : undefined;
      if (worst?.fault === 'unusable') throw worst;
      const subject = worst ? 'The store' : 'A shard of the store';
      for (const { message } of faults)
        options.log?.warn(`${subject} is not ready yet. ${message}`);
    } catch (error) {
      await store.close();
      throw error;
    }
    return store;
  }

  private constructor(location: RedisLocation, options: StoreOptions) {
    this.#replicaAcks = options.replicaAcks ?? 0;
    this.#router = new Router(location, options.log);
    this.#buckets = new Buckets(this.#router, location, options);
    this.#health = new Health(this.#router, this.#buckets, this.#replicaAcks);
  }

  async append(host: string, after: Position | null, entry: Uint8Array): Promise<Position | null> {
    const end = nextPosition(after);
    const call = invoke(APPEND, host, after, end.seq, end.tag, Date.now(), asBuffer(entry));
    return (await this.#writeReplicated(host, call)) ? end : null;
  }

  /** WAIT covers only its own connection's writes, so this makes one, which replicates after all the others. */
  async settle(host: string): Promise<void> {
    if (this.#replicaAcks > 0) await this.#writeReplicated(host, invoke(TOUCH, host, null));
  }

  async read(host: string, after: Position | null): Promise<Tail | null> {
    return parseTail(await this.#buckets.run(bucketOf(host), 'read', invoke(READ, host, after)));
  }

  // Neither of these waits for replicas: a replica that misses a snapshot still has the entries.
  async saveSnapshot(host: string, at: Position, snapshot: Uint8Array): Promise<void> {
    const call = invoke(SAVE_SNAPSHOT, host, at, asBuffer(snapshot));
    await this.#buckets.run(bucketOf(host), 'write', call);
  }

  async saveSummary(host: string, at: Position, summary: Uint8Array): Promise<void> {
    const call = invoke(SAVE_SUMMARY, host, at, asBuffer(summary));
    await this.#buckets.run(bucketOf(host), 'write', call);
  }

  remove(host: string, ifAt?: Position): Promise<boolean> {
    return this.#writeReplicated(host, invoke(REMOVE, host, ifAt ?? null));
  }

  async *list(onPartial?: (isUnreachable: IsUnreachable) => void): AsyncIterable<Listing[]> {
    const unreachable = new Set<number>();
    const listOrSkip = (bucket: number) =>
      this.#listBucket(bucket).catch((error: unknown) => {
        unreachable.add(bucket);
        if (!onPartial || !(error instanceof StoreError) || unreachable.size === BUCKETS)
          throw error;
        return [];
      });
    for (let first = 0; first < BUCKETS; first += PAGE_BUCKETS) {
      const buckets = Array.from({ length: PAGE_BUCKETS }, (_, i) => listOrSkip(first + i));
      const page = (await Promise.all(buckets)).flat();
      if (page.length > 0) yield page;
    }
    if (unreachable.size > 0) onPartial?.((host) => unreachable.has(bucketOf(host)));
  }

  ping(use: StoreUse = 'writes'): Promise<void> {
    return this.#health.ping(use);
  }

  checkMasters(): Promise<MasterHealth[]> {
    return this.#health.checkMasters();
  }

  close(): Promise<void> {
    this.#router.close();
    return Promise.resolve();
  }

  #listBucket(bucket: number): Promise<Listing[]> {
    return this.#buckets.run(bucket, 'list', async (commands) =>
      // In lower case, iovalkey would turn the reply into an object.
      parseIndex(await commands.send('HGETALL', indexKey(bucket))),
    );
  }

  /** Runs a script that returns 0 if it declines to write. Otherwise, waits for the replicas. */
  #writeReplicated(host: string, call: Work<unknown>): Promise<boolean> {
    return this.#buckets.run(bucketOf(host), 'write', async (commands) => {
      await commands.checkReplicas(this.#replicaAcks);
      if ((await call(commands)) === 0) return false;
      await commands.replicated(this.#replicaAcks);
      return true;
    });
  }
}

function invoke(script: Script, host: string, at: Position | null, ...args: Argument[]) {
  const keys = hostKeys(host).slice(0, script.usesIndex ? 2 : 1);
  return (commands: Commands) =>
    commands.run(script, keys, host, at?.seq ?? 0, at?.tag ?? '', ...args);
}

/** iovalkey would send any other view of bytes as text. */
function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
