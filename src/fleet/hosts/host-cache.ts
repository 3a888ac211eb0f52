import { Problem } from '../../api/problems.ts';
import type { Store } from '../../store/store.ts';
import type { LoggedHost } from './logged-host.ts';
import type { HostQueues } from './host-queues.ts';

/** With nowhere to evict to, a new host leaves up to this share of the budget for what the known ones still learn. */
const HEADROOM_SHARE = 0.1;

interface CachedHost {
  logged: LoggedHost;
  usedAtMs: number;
}

/**
 * The hosts that are in memory, within a budget of estimated bytes. The budget also covers the
 * directory's summaries, and bytes reserved for changes that are being stored. To make room, hosts
 * with no queued work are evicted. That needs a durable store: without one, the change is refused.
 */
export class HostCache {
  /** In order of last change or load, so the first is evicted first. */
  readonly #hosts = new Map<string, CachedHost>();
  /** Without a durable store, an unloaded host stays charged, so that it can always be loaded. */
  readonly #charged = new Map<string, number>();
  readonly #store: Store;
  readonly #queues: HostQueues;
  readonly #limitBytes: number;
  #usedBytes = 0;
  #reservedBytes = 0;

  constructor(store: Store, queues: HostQueues, limitBytes: number) {
    this.#store = store;
    this.#queues = queues;
    this.#limitBytes = limitBytes;
  }

  get count(): number {
    return this.#hosts.size;
  }

  get usedBytes(): number {
    return this.#usedBytes;
  }

  get(name: string, nowMs: number): LoggedHost | undefined {
    const cached = this.#hosts.get(name);
    if (cached) cached.usedAtMs = nowMs;
    return cached?.logged;
  }

  holds(logged: LoggedHost): boolean {
    return this.#hosts.get(logged.name)?.logged === logged;
  }

  all(): LoggedHost[] {
    return Array.from(this.#hosts.values(), ({ logged }) => logged);
  }

  /** Takes in a host that was just loaded or changed, and makes room for it. */
  put(logged: LoggedHost, nowMs: number, directoryBytes: number): void {
    this.#forget(logged.name);
    if (!logged.exists) return;
    const { bytes } = logged;
    this.#hosts.set(logged.name, { logged, usedAtMs: nowMs });
    this.#charged.set(logged.name, bytes);
    this.#usedBytes += bytes;
    this.#makeRoom(directoryBytes);
  }

  /** Whether there is so much room that a rough estimate of a change's growth will do. */
  hasAmpleRoom(bytes: number, directoryBytes: number): boolean {
    return bytes <= (this.#freeBytes - directoryBytes) / 2;
  }

  /** Sets aside what a change may add, until `release`, or refuses it. */
  reserve(bytes: number, directoryBytes: number, isNewHost: boolean): void {
    const needed = bytes + directoryBytes + (isNewHost ? this.#headroomBytes : 0);
    if (bytes > 0 && !this.#makeRoom(needed)) throw this.#refusal(needed);
    this.#reservedBytes += bytes;
  }

  release(bytes: number): void {
    this.#reservedBytes -= bytes;
  }

  unusedSince(ms: number): string[] {
    return [...this.#hosts].filter(([, host]) => host.usedAtMs < ms).map(([name]) => name);
  }

  /** Saves a host and takes it out of memory. It must run in the host's queue. */
  async unload(name: string): Promise<void> {
    const logged = this.#hosts.get(name)?.logged;
    await logged?.prepareToUnload();
    logged?.runner.close();
    if (this.#store.durable) this.#forget(name);
    else this.#hosts.delete(name);
  }

  /** Takes a host out of memory without saving it, and frees its share of the budget. */
  evict(name: string): void {
    this.#hosts.get(name)?.logged.runner.close();
    this.#forget(name);
  }

  #forget(name: string): void {
    this.#usedBytes -= this.#charged.get(name) ?? 0;
    this.#charged.delete(name);
    this.#hosts.delete(name);
  }

  get #headroomBytes(): number {
    return this.#store.durable ? 0 : Math.min(HEADROOM_SHARE * this.#limitBytes, this.#usedBytes);
  }

  get #freeBytes(): number {
    return this.#limitBytes - this.#usedBytes - this.#reservedBytes;
  }

  #makeRoom(bytes: number): boolean {
    if (this.#freeBytes >= bytes) return true;
    if (!this.#store.durable || bytes > this.#limitBytes) return false;
    for (const name of this.#hosts.keys()) {
      if (!this.#queues.isBusy(name)) this.evict(name);
      if (this.#freeBytes >= bytes) return true;
    }
    return false;
  }

  #refusal(bytes: number): Problem {
    if (this.#reservedBytes > 0 && bytes <= this.#limitBytes) {
      return new Problem('overloaded', 'Other requests hold the free memory. Send it again later.');
    }
    const detail =
      `This would take the hosts past the memory limit of ${this.#limitBytes / 2 ** 20} MB. ` +
      'Delete hosts, or raise --max-memory-mb.';
    return new Problem('limit_exceeded', detail);
  }
}
