import { setTimeout } from 'node:timers/promises';
import { formatAddress } from '../location.ts';
import { StoreError, type MasterHealth, type StoreUse } from '../store.ts';
import type { Buckets } from './buckets.ts';
import type { Commands } from './connection.ts';
import { reasonOf, Redirected, worstOf } from './faults.ts';
import { BUCKETS, probeKey } from './layout.ts';
import type { Router } from './router.ts';
import { slotOfBucket } from './slots.ts';

/** How long the probes wait for the format mark's master. By default, Kubernetes gives a probe 1 s. */
const MARK_WAIT_MS = 250;

/** Learns which masters serve, by probing one bucket of each. */
export class Health {
  readonly #router: Router;
  readonly #buckets: Buckets;
  readonly #replicaAcks: number;

  constructor(router: Router, buckets: Buckets, replicaAcks: number) {
    this.#router = router;
    this.#buckets = buckets;
    this.#replicaAcks = replicaAcks;
  }

  /** Resolves as soon as any master has answered, so that a hung one cannot time out a probe. */
  async ping(use: StoreUse): Promise<void> {
    await briefly(this.#checkMark(use));
    const shards = [...(await this.#bucketsByMaster()).values()];
    try {
      await Promise.any(shards.map((buckets) => this.#probe(buckets, use)));
    } catch (error) {
      throw worstOf((error as AggregateError).errors as StoreError[]) ?? error;
    }
  }

  async checkMasters(): Promise<MasterHealth[]> {
    const refusal = this.#checkMark('writes');
    await briefly(refusal);
    const checks = [...(await this.#bucketsByMaster())].map(async ([master, buckets]) => {
      const fault = await this.#probe(buckets, 'writes').then(() => null, asStoreError);
      const error = (await refusal) ?? fault;
      return { master, fault: error && { reason: reasonOf(error), error } };
    });
    return Promise.all(checks);
  }

  /** Gives the refusal of a store's format. Any other fault here is one master's, and its probe finds it. */
  async #checkMark(use: StoreUse): Promise<StoreError | null> {
    try {
      await this.#buckets.checkMark(use === 'writes' ? 'write' : 'read');
      return null;
    } catch (error) {
      return this.#buckets.isRefused && error instanceof StoreError ? error : null;
    }
  }

  async #bucketsByMaster(): Promise<Map<string, number[]>> {
    const masters = await Promise.all(
      Array.from({ length: BUCKETS }, (_, bucket) =>
        this.#router.masterOf(slotOfBucket(bucket)).then(
          ({ address }) => formatAddress(address),
          () => 'unknown',
        ),
      ),
    );
    const byMaster = new Map<string, number[]>(masters.map((master) => [master, []]));
    for (const [bucket, master] of masters.entries()) byMaster.get(master)?.push(bucket);
    return byMaster;
  }

  /** Takes the buckets of one master. */
  async #probe(buckets: number[], use: StoreUse): Promise<void> {
    const role = use === 'writes' ? 'write' : 'read';
    for (const bucket of buckets) {
      const probe = async (commands: Commands) => {
        if (use === 'reads') return commands.send('get', probeKey(bucket));
        await commands.send('set', probeKey(bucket), '');
        return commands.replicated(this.#replicaAcks);
      };
      try {
        // An ASK would lead to another master, so a bucket that is migrating is passed over.
        await this.#buckets.run(bucket, role, probe, bucket !== buckets.at(-1));
        break;
      } catch (error) {
        if (!(error instanceof Redirected)) throw error;
      }
    }
    if (use === 'reads') return;
    // Even a bucket with no host yet must get its copy of the mark while the mark can be reached.
    await Promise.allSettled(
      buckets.map((bucket) => this.#buckets.run(bucket, role, async () => {})),
    );
  }
}

function briefly(promise: Promise<unknown>): Promise<unknown> {
  return Promise.race([promise, setTimeout(MARK_WAIT_MS, undefined, { ref: false })]);
}

function asStoreError(error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  throw error;
}
