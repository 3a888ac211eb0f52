import { setTimeout as sleep } from 'node:timers/promises';
import { StoreError } from '../store/store.ts';
import type { HostManager } from './hosts/host-manager.ts';
import type { FleetOptions, FleetDependencies } from './options.ts';
import type { Summariser } from './overview/summariser.ts';

const ROUND_MS = 500;
const MAX_SWEEP_EVERY_MS = 60_000;
/** A host that nobody has named for this long leaves memory. */
export const UNLOAD_AFTER_MS = 5 * 60_000;

/** These are not logged here: a store reports its own outages, once each. */
function isOutage(error: unknown): boolean {
  return error instanceof StoreError && error.fault === 'unavailable';
}

/** The fleet's background work: summaries, moving silent hosts out of memory, and retention. */
export class Maintenance {
  readonly #hosts: HostManager;
  readonly #summariser: Summariser;
  readonly #retentionMs: number;
  readonly #dependencies: FleetDependencies;
  readonly #stop = new AbortController();
  #running: Promise<void> | undefined;
  #sweptAtMs: number;

  constructor(
    hosts: HostManager,
    summariser: Summariser,
    options: FleetOptions,
    dependencies: FleetDependencies,
  ) {
    this.#hosts = hosts;
    this.#summariser = summariser;
    this.#retentionMs = options.retentionHours * 3_600_000;
    this.#dependencies = dependencies;
    this.#sweptAtMs = dependencies.nowMs();
  }

  start(): void {
    this.#running = this.#run();
  }

  async stop(): Promise<void> {
    this.#stop.abort();
    await this.#running;
  }

  async round(): Promise<void> {
    await this.#hosts.settleAll();
    await this.#summariser.refreshDue(() => this.#stop.signal.aborted);
    const nowMs = this.#dependencies.nowMs();
    if (nowMs - this.#sweptAtMs < Math.min(MAX_SWEEP_EVERY_MS, this.#retentionMs)) return;
    this.#sweptAtMs = nowMs;
    if (this.#hosts.store.shared) await this.#summariser.list();
    // A fault of one host's shard must not end the sweep for the hosts of the others.
    let fault: StoreError | undefined;
    const noteFault = (error: unknown) => {
      if (!(error instanceof StoreError)) throw error;
      if (!fault || isOutage(fault)) fault = error;
    };
    await this.#deleteExpired(nowMs - this.#retentionMs, noteFault);
    await this.#unloadUnused(nowMs - UNLOAD_AFTER_MS, noteFault);
    if (fault) throw fault;
  }

  async #run(): Promise<void> {
    const { signal } = this.#stop;
    while (!signal.aborted) {
      try {
        await sleep(ROUND_MS, undefined, { signal, ref: false });
        await this.round();
      } catch (error) {
        if (!signal.aborted && !isOutage(error))
          this.#dependencies.warn(error, 'background work failed');
      }
    }
  }

  async #deleteExpired(beforeMs: number, onFault: (error: unknown) => void): Promise<void> {
    for (const known of this.#hosts.directory.all()) {
      if (this.#stop.signal.aborted) return;
      // A disabled host takes no changes, and once deleted it would come back enabled.
      if (known.info?.enabled === false) continue;
      if (known.changedAtMs < beforeMs && !known.unreachable)
        await this.#hosts.remove(known.name, known.end ?? undefined).catch(onFault);
    }
  }

  async #unloadUnused(beforeMs: number, onFault: (error: unknown) => void): Promise<void> {
    for (const name of this.#hosts.cache.unusedSince(beforeMs)) {
      if (this.#stop.signal.aborted) return;
      await this.#hosts.unload(name).catch(onFault);
      // A store in memory never waits, so without this, neither would the loop.
      await sleep(0);
    }
  }
}
