import type { Log } from './log.ts';

const WARNINGS = {
  kernel: 'The kernel dropped events. Raise --buffer-kb, or give the agent more CPU time.',
  backlog: 'The backlog is full, so its oldest events are dropped as lost.',
  refused: 'Batches that the service refused are dropped as lost.',
};

/** Where events are lost. */
export type LossCause = keyof typeof WARNINGS;

/**
 * Tells the operator how many events were lost, and where. The log holds back a warning that
 * repeats, so a loss stays due until a warning with its total has been written.
 */
export class LossLog {
  readonly #log: Log;
  readonly #totals: Record<LossCause, number> = { kernel: 0, backlog: 0, refused: 0 };
  readonly #due = new Set<LossCause>();

  constructor(log: Log) {
    this.#log = log;
  }

  add(cause: LossCause, count: number): void {
    this.#totals[cause] += count;
    this.#due.add(cause);
    this.warn();
  }

  /** Writes the warnings that are due, as far as the log takes them. */
  warn(): void {
    for (const cause of this.#due) {
      const warning = `${WARNINGS[cause]} That makes ${this.#totals[cause]} since the start.`;
      if (this.#log.warn(warning)) this.#due.delete(cause);
    }
  }

  /** A sentence with all the totals, or undefined if nothing was lost. */
  get summary(): string | undefined {
    const { kernel, backlog, refused } = this.#totals;
    if (kernel + backlog + refused === 0) return undefined;
    return `Lost ${kernel} records in the kernel, ${backlog} events in the backlog and ${refused} in refused batches.`;
  }
}
