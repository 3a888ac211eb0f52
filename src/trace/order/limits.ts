import { NS_PER_MS } from '../../model/time.ts';

/** What putting a trace in time order tolerates and may use. `docs/cli.md` states them. */
export const ORDER_LIMITS = {
  /** A record at most this far behind an earlier line is left to the sort of its batch. */
  localDisorderNs: NS_PER_MS,
  /** A CPU whose own time steps back further than this has begun another recording, or is damaged. */
  stepBackNs: 100 * NS_PER_MS,
  /** Lines are sorted in memory this many bytes at a time. */
  chunkBytes: 4 * 2 ** 20,
  /** So much is kept in memory before a temporary file is opened. */
  scratchMemoryBytes: 8 * 2 ** 20,
  /** The ascending runs of one merge. A trace that comes CPU by CPU has at most two for each CPU. */
  runs: 16_384,
  /** Different CSV header lines in one merge. */
  csvHeaders: 1024,
  /** How long a pipe is waited for before it is judged to be live or not. */
  pipeWaitMs: 3000,
};

export type OrderLimits = typeof ORDER_LIMITS;

/** A trace cannot be put in order. The message is a clause that says why. */
export class CannotSortError extends Error {
  override name = 'CannotSortError';
}
