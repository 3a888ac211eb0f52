import { LOAD_LIMITS } from '../../api/limits.ts';
import { Problem } from '../../api/problems.ts';

/** Runs each host's work one piece at a time, in order of arrival. Hosts do not wait for others. */
export class HostQueues {
  readonly #waiting = new Map<string, (() => void)[]>();

  isBusy(host: string): boolean {
    return this.#waiting.has(host);
  }

  async run<Result>(host: string, work: () => Promise<Result>): Promise<Result> {
    const queue = this.#waiting.get(host);
    if (!queue) {
      this.#waiting.set(host, []);
    } else if (queue.length < LOAD_LIMITS.waitingForHost) {
      await new Promise<void>((resolve) => queue.push(resolve));
    } else {
      const detail = `${queue.length} requests are waiting for this host. Send it again later.`;
      throw new Problem('host_busy', detail);
    }
    try {
      return await work();
    } finally {
      const next = this.#waiting.get(host)?.shift();
      if (next) next();
      else this.#waiting.delete(host);
    }
  }
}
