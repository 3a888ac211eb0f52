/**
 * Keeps process ids on the machine. The service needs only to tell one task's timers from another's, so
 * each pid becomes a hash, under a key that lasts only as long as the agent's process.
 */
import { createHmac, randomBytes } from 'node:crypto';
import type { HostEvent } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';

/** The cache is emptied at this size. Its entries come out the same when made again. */
const MAX_CACHED = 16_384;

export class PidHasher {
  readonly #key = randomBytes(32);
  readonly #hashes = new Map<number, number>();

  /** Changes the events in place. */
  replaceIn(events: readonly HostEvent[]): void {
    // Events have so many shapes that `'pid' in event` would take V8 several times as long.
    for (const event of events as readonly { cpu: number; pid?: number }[]) {
      const { pid } = event;
      if (pid) event.pid = this.#hashes.get(pid) ?? this.#hash(pid);
    }
  }

  #hash(pid: number): number {
    if (this.#hashes.size === MAX_CACHED) this.#hashes.clear();
    const digest = createHmac('sha256', this.#key).update(String(pid)).digest();
    const hash = 1 + (digest.readUInt32BE() % (HOST_LIMITS.pid >> 1));
    this.#hashes.set(pid, hash);
    return hash;
  }
}
