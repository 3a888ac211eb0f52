/** Logs the warnings that an operator must see even if no sender reads its receipts. */
import type { FastifyBaseLogger } from 'fastify';
import type { ReceiptAnswer } from '../api/fleet-answers.ts';
import type { WarningCode } from '../model/answers.ts';
import { warningCodeOf } from '../model/quality/warnings.ts';

const LOGGED_CODES: readonly WarningCode[] = ['shared_name', 'clock_change'];
const REPEAT_AFTER_MS = 60_000;
/** The most lines in any minute, and so the most that is remembered. */
export const MAX_LINES = 10_000;

/** Gives each host one line a minute for each code. */
export class WarningLog {
  readonly #log: Pick<FastifyBaseLogger, 'warn'>;
  readonly #nowMs: () => number;
  /** By code and host, oldest first. */
  readonly #loggedAtMs = new Map<string, number>();

  constructor(log: Pick<FastifyBaseLogger, 'warn'>, nowMs: () => number) {
    this.#log = log;
    this.#nowMs = nowMs;
  }

  note({ host, warnings }: Pick<ReceiptAnswer, 'host' | 'warnings'>): void {
    for (const message of warnings) {
      const code = warningCodeOf(message);
      if (code && LOGGED_CODES.includes(code) && this.#admit(`${code} ${host}`)) {
        this.#log.warn({ host, code }, message);
      }
    }
  }

  #admit(key: string): boolean {
    const nowMs = this.#nowMs();
    for (const [oldest, atMs] of this.#loggedAtMs) {
      // A wall clock that is set back must not silence the log until it has caught up.
      if (Math.abs(nowMs - atMs) < REPEAT_AFTER_MS) break;
      this.#loggedAtMs.delete(oldest);
    }
    if (this.#loggedAtMs.has(key) || this.#loggedAtMs.size >= MAX_LINES) return false;
    this.#loggedAtMs.set(key, nowMs);
    return true;
  }
}
