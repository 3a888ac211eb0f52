const REPEAT_AFTER_MS = 600_000;
const MAX_REMEMBERED = 64;
/** A warning may come from the service, at any length. */
const MAX_WARNING_BYTES = 2000;

/**
 * Writes lines for an operator. A warning is repeated at most every ten minutes, so that a lasting
 * fault does not fill the log. Two that differ only in their numbers count as the same.
 */
export class Log {
  readonly info: (line: string) => void;
  readonly #clockMs: () => number;
  readonly #warnedAtMs = new Map<string, number>();

  /** `clockMs` is for tests. */
  constructor(write: (line: string) => void, clockMs = () => performance.now()) {
    this.#clockMs = clockMs;
    this.info = write;
  }

  /** Returns whether it was written. */
  warn(whole: string): boolean {
    // A slice would keep the whole string in memory.
    const warning = Buffer.from(whole).toString('utf8', 0, MAX_WARNING_BYTES);
    const kind = warning.replace(/\d[\d.,]*/g, '');
    const nowMs = this.#clockMs();
    if (nowMs - (this.#warnedAtMs.get(kind) ?? -Infinity) < REPEAT_AFTER_MS) return false;
    if (this.#warnedAtMs.size === MAX_REMEMBERED) this.#warnedAtMs.clear();
    this.#warnedAtMs.set(kind, nowMs);
    this.info(`warning: ${warning}`);
    return true;
  }
}
