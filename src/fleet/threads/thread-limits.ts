/** Each large request takes hundreds of megabytes at its peak. */
const LARGE_AT_ONCE = 2;
/** Small hosts that stay on their threads, in case more large requests come. */
const STAYING_HOSTS = 2;

/** What a thread takes by itself. A large host is charged this on top of its state. */
export const THREAD_BYTES = 24 * 2 ** 20;

/** Bounds the threads of one service, other than those of large hosts, which the memory limit bounds. */
export class ThreadLimits {
  #largeUnderWay = 0;
  readonly #waiting: (() => void)[] = [];
  readonly #staying = new Set<object>();

  /** Waits until a large request may run, in order of arrival. `endLarge` must follow. */
  async beginLarge(): Promise<void> {
    if (this.#largeUnderWay < LARGE_AT_ONCE) this.#largeUnderWay++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
  }

  endLarge(): void {
    const next = this.#waiting.shift();
    if (next) next();
    else this.#largeUnderWay--;
  }

  /** Whether this small host may stay on its thread. If so, it counts until `leave`. */
  mayStay(host: object): boolean {
    if (this.#staying.size < STAYING_HOSTS) this.#staying.add(host);
    return this.#staying.has(host);
  }

  leave(host: object): void {
    this.#staying.delete(host);
  }
}
