/** How full the fullest buffer should be at a drain. The rest is room for a burst, or for a late drain. */
const TARGET_SHARE = 1 / 4;
/** The least that `--interval-ms` takes. */
const MIN_INTERVAL_MS = 10;
/** It grows slowly, since a load that has paused is likely to return. */
const MAX_GROWTH = 1.5;

/** The time between drains: `--interval-ms`, or less while the buffers fill fast. */
export class DrainInterval {
  readonly #maxMs: number;
  readonly #bufferBytes: number;
  #ms: number;

  constructor(maxMs: number, bufferKb: number) {
    this.#ms = this.#maxMs = maxMs;
    this.#bufferBytes = bufferKb * 1024;
  }

  get ms(): number {
    return this.#ms;
  }

  /** How long to sleep after a drain. While the buffers fill fast, the time that it took counts. */
  sleepMsAfter(drainMs: number): number {
    return this.#ms < this.#maxMs ? Math.max(this.#ms - drainMs, 0) : this.#ms;
  }

  /** The busiest CPU logged `bytes` of records in `spanMs`. */
  observe(bytes: number, spanMs: number): void {
    const fillMs = bytes > 0 ? (spanMs * this.#bufferBytes) / bytes : Infinity;
    const wantedMs = Math.min(TARGET_SHARE * fillMs, MAX_GROWTH * this.#ms);
    this.#ms = Math.min(Math.max(wantedMs, MIN_INTERVAL_MS), this.#maxMs);
  }
}
