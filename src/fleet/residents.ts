import { Problem } from '../api/problems.ts';
import type { Store } from '../store/store.ts';
import type { Change } from './change.ts';
import { footprintBytes, growthBytes, roughGrowthBytes, SUMMARY_BYTES } from './footprint.ts';
import type { LoggedHost } from './logged-host.ts';
import type { Turns } from './turns.ts';

interface Resident {
  logged: LoggedHost;
  usedAtMs: number;
}

/** The hosts that are in memory, and the budget that they must fit. */
export class Residents {
  /** In order of last change or load, so the first is the one to leave. */
  readonly #hosts = new Map<string, Resident>();
  /** Without a durable store, a parked host keeps its share: it must always be able to return. */
  readonly #charged = new Map<string, number>();
  readonly #store: Store;
  readonly #turns: Turns;
  readonly #limitBytes: number;
  #usedBytes = 0;
  #reservedBytes = 0;

  constructor(store: Store, turns: Turns, limitBytes: number) {
    this.#store = store;
    this.#turns = turns;
    this.#limitBytes = limitBytes;
  }

  get count(): number {
    return this.#hosts.size;
  }

  get usedBytes(): number {
    return this.#usedBytes;
  }

  get(name: string, nowMs: number): LoggedHost | undefined {
    const resident = this.#hosts.get(name);
    if (resident) resident.usedAtMs = nowMs;
    return resident?.logged;
  }

  /** Takes in a host that was just loaded or changed, and makes room for it. */
  admit(logged: LoggedHost, nowMs: number, knownHosts: number): void {
    this.forget(logged.name);
    if (!logged.exists) return;
    const bytes = footprintBytes(logged.state.host.size);
    this.#hosts.set(logged.name, { logged, usedAtMs: nowMs });
    this.#charged.set(logged.name, bytes);
    this.#usedBytes += bytes;
    this.#makeRoom(knownHosts * SUMMARY_BYTES);
  }

  /** Sets aside what `change` may add, or refuses it. Returns the bytes to `release` afterwards. */
  reserve(logged: LoggedHost, change: Change, knownHosts: number): number {
    const summaries = knownHosts * SUMMARY_BYTES;
    let bytes = roughGrowthBytes(change);
    if (bytes > (this.#freeBytes - summaries) / 2) {
      bytes = growthBytes(logged, change);
      if (bytes > 0 && !this.#makeRoom(bytes + summaries)) throw this.#refusal(bytes + summaries);
    }
    this.#reservedBytes += bytes;
    return bytes;
  }

  release(bytes: number): void {
    this.#reservedBytes -= bytes;
  }

  unusedSince(ms: number): string[] {
    return [...this.#hosts].filter(([, host]) => host.usedAtMs < ms).map(([name]) => name);
  }

  /** Moves a host out of memory, in its turn. It comes back when it is next named. */
  async park(name: string): Promise<void> {
    await this.#hosts.get(name)?.logged.park();
    if (this.#store.durable) this.forget(name);
    else this.#hosts.delete(name);
  }

  forget(name: string): void {
    this.#usedBytes -= this.#charged.get(name) ?? 0;
    this.#charged.delete(name);
    this.#hosts.delete(name);
  }

  get #freeBytes(): number {
    return this.#limitBytes - this.#usedBytes - this.#reservedBytes;
  }

  #makeRoom(bytes: number): boolean {
    if (this.#freeBytes >= bytes) return true;
    if (!this.#store.durable || bytes > this.#limitBytes) return false;
    for (const name of this.#hosts.keys()) {
      if (!this.#turns.isBusy(name)) this.forget(name);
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
