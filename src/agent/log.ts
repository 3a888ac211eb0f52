const REPEAT_AFTER_MS = 600_000;
const MAX_REMEMBERED = 64;

/**
 * Writes lines for an operator. A warning is repeated at most every ten minutes, so that a lasting
 * fault does not fill the log. Two that differ only in their numbers count as the same.
 */
export class Log {
  readonly info: (line: string) => void;
  readonly #warnedAtMs = new Map<string, number>();

  constructor(write: (line: string) => void) {
    this.info = write;
  }

  warn(warning: string): void {
    const kind = warning.replace(/\d[\d.,]*/g, '');
    const nowMs = performance.now();
    if (nowMs - (this.#warnedAtMs.get(kind) ?? -Infinity) < REPEAT_AFTER_MS) return;
    if (this.#warnedAtMs.size === MAX_REMEMBERED) this.#warnedAtMs.clear();
    this.#warnedAtMs.set(kind, nowMs);
    this.info(`warning: ${warning}`);
  }
}
