/**
 * Keeps process ids on the machine. The service needs only to tell one task's timers from another's, so
 * each pid becomes a hash, under a key that lasts only as long as the agent's process.
 */
import type { HostEvent } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { KeyedHash } from './keyed-hash.ts';

/** The cache is emptied at this size. Its entries come out the same when made again. */
const MAX_CACHED = 16_384;

export class PidHasher {
  readonly #keyed = new KeyedHash();
  readonly #hashes = new Map<number, number>();

  /** Changes the events in place. */
  replaceIn(events: readonly HostEvent[]): void {
    for (const event of events) {
      // Events have many shapes, and V8 is slow to find that one lacks a field.
      const { type } = event;
      if (type !== 'timer' && type !== 'switch' && type !== 'waking') continue;
      const { pid } = event;
      if (pid) event.pid = this.#hashes.get(pid) ?? this.#hash(pid);
    }
  }

  #hash(pid: number): number {
    if (this.#hashes.size === MAX_CACHED) this.#hashes.clear();
    const hash = 1 + (this.#keyed.of(pid).readUInt32BE() % (HOST_LIMITS.pid >> 1));
    this.#hashes.set(pid, hash);
    return hash;
  }
}
