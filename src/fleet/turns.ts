import { Problem } from '../api/problems.ts';

export const MAX_WAITING_FOR_HOST = 1024;

/** Runs each host's work one piece at a time, in order of arrival. Hosts do not wait for others. */
export class Turns {
  readonly #waiting = new Map<string, (() => void)[]>();

  isBusy(host: string): boolean {
    return this.#waiting.has(host);
  }

  async take<Result>(host: string, work: () => Promise<Result>): Promise<Result> {
    const queue = this.#waiting.get(host);
    if (!queue) {
      this.#waiting.set(host, []);
    } else if (queue.length < MAX_WAITING_FOR_HOST) {
      await new Promise<void>((resolve) => queue.push(resolve));
    } else {
      const detail = `${MAX_WAITING_FOR_HOST} requests are waiting for this host. Send it again later.`;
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
