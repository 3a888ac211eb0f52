import { LOAD_LIMITS } from '../../api/limits.ts';
import { Problem } from '../../api/problems.ts';

/** Runs work one piece at a time, in order of arrival. */
export class WorkQueue {
  isBusy = false;
  readonly #waiting: (() => void)[] = [];
  readonly #onIdle: (() => void) | undefined;

  constructor(onIdle?: () => void) {
    this.#onIdle = onIdle;
  }

  get waiting(): number {
    return this.#waiting.length;
  }

  /** Work that need not wait, and gives no promise, has its result at once. */
  run<Result>(work: () => Result | Promise<Result>): Result | Promise<Result> {
    if (!this.isBusy) return this.#runNow(work);
    return new Promise<void>((resolve) => this.#waiting.push(resolve)).then(() =>
      this.#runNow(work),
    );
  }

  #runNow<Result>(work: () => Result | Promise<Result>): Result | Promise<Result> {
    this.isBusy = true;
    let result: Result | Promise<Result> | undefined;
    try {
      result = work();
      return result instanceof Promise ? result.finally(this.#startNext) : result;
    } finally {
      if (!(result instanceof Promise)) this.#startNext();
    }
  }

  /** The event loop gets a turn first. Otherwise a long queue would run as one piece. */
  readonly #startNext = (): void => {
    const next = this.#waiting.shift();
    if (next) return void setImmediate(next);
    this.isBusy = false;
    this.#onIdle?.();
  };
}

/** A queue for each host that has work. Hosts do not wait for others. */
export class HostQueues {
  readonly #queues = new Map<string, WorkQueue>();

  isBusy(host: string): boolean {
    return this.#queues.has(host);
  }

  async run<Result>(host: string, work: () => Promise<Result>): Promise<Result> {
    let queue = this.#queues.get(host);
    if (!queue) this.#queues.set(host, (queue = new WorkQueue(() => this.#queues.delete(host))));
    checkWaiting(queue.waiting);
    return queue.run(work);
  }
}

/** Refuses a request if this many already wait for its host. */
export function checkWaiting(count: number): void {
  if (count < LOAD_LIMITS.waitingForHost) return;
  const detail = `${count} requests are waiting for this host. Send it again later.`;
  throw new Problem('host_busy', detail);
}
