import { setTimeout as sleep } from 'node:timers/promises';
import { StoreError } from '../store/store.ts';
import type { Hosts } from './hosts.ts';
import type { FleetOptions, Surroundings } from './options.ts';
import type { Summaries } from './summaries.ts';

const ROUND_MS = 500;
const MAX_SWEEP_EVERY_MS = 60_000;
/** A host that nobody has named for this long leaves memory. */
export const PARK_AFTER_MS = 5 * 60_000;

/** The fleet's background work: summaries, moving silent hosts out of memory, and retention. */
export class Upkeep {
  readonly #hosts: Hosts;
  readonly #summaries: Summaries;
  readonly #retentionMs: number;
  readonly #around: Surroundings;
  readonly #stop = new AbortController();
  #running: Promise<void> | undefined;
  #sweptAtMs: number;

  constructor(hosts: Hosts, summaries: Summaries, options: FleetOptions, around: Surroundings) {
    this.#hosts = hosts;
    this.#summaries = summaries;
    this.#retentionMs = options.retentionHours * 3_600_000;
    this.#around = around;
    this.#sweptAtMs = around.nowMs();
  }

  start(): void {
    this.#running = this.#run();
  }

  async stop(): Promise<void> {
    this.#stop.abort();
    await this.#running;
  }

  async round(): Promise<void> {
    await this.#summaries.refreshDue(() => this.#stop.signal.aborted);
    const nowMs = this.#around.nowMs();
    if (nowMs - this.#sweptAtMs < Math.min(MAX_SWEEP_EVERY_MS, this.#retentionMs)) return;
    this.#sweptAtMs = nowMs;
    if (this.#hosts.store.shared) await this.#summaries.list();
    await this.#deleteExpired(nowMs - this.#retentionMs);
    await this.#parkUnused(nowMs - PARK_AFTER_MS);
  }

  async #run(): Promise<void> {
    const { signal } = this.#stop;
    while (!signal.aborted) {
      try {
        await sleep(ROUND_MS, undefined, { signal, ref: false });
        await this.round();
      } catch (error) {
        // A store reports its own outages, once each.
        const away = error instanceof StoreError && error.fault === 'unavailable';
        if (!signal.aborted && !away) this.#around.warn(error, 'background work failed');
      }
    }
  }

  async #deleteExpired(beforeMs: number): Promise<void> {
    for (const card of this.#hosts.directory.cards()) {
      if (this.#stop.signal.aborted) return;
      // A disabled host takes no changes, and once deleted it would come back enabled.
      if (card.facts?.enabled === false) continue;
      if (card.changedAtMs < beforeMs) await this.#hosts.remove(card.name, card.end ?? undefined);
    }
  }

  async #parkUnused(beforeMs: number): Promise<void> {
    for (const name of this.#hosts.residents.unusedSince(beforeMs)) {
      if (this.#stop.signal.aborted) return;
      await this.#hosts.park(name);
      // A store in memory never waits, so without this, neither would the loop.
      await sleep(0);
    }
  }
}
