/** The error of a failed request, and whether and when to try it again. */
import type { ProblemBody, ProblemCode } from '../api/problems.ts';

/** A timeout, too many requests, and faults of the service or of a proxy before it. */
const RETRYABLE_STATUSES = [408, 429, 500, 502, 503, 504];
const FIRST_BACKOFF_MS = 250;
const MAX_BACKOFF_MS = 10_000;
/** No `Retry-After` can hold a sender back for longer. */
const MAX_RETRY_AFTER_MS = 300_000;

/**
 * A request that failed. With no `status`, no whole response arrived. With a `status` but no
 * `problem`, the refusal is not the service's own: a proxy's, say, or that of a wrong URL.
 */
export class ClientError extends Error {
  override name = 'ClientError';
  readonly status: number | undefined;
  readonly problem: ProblemBody | undefined;
  readonly retryAfterMs: number | undefined;

  constructor(
    message: string,
    answer: { status?: number; problem?: ProblemBody; retryAfterMs?: number } = {},
  ) {
    super(message);
    this.status = answer.status;
    this.problem = answer.problem;
    this.retryAfterMs = answer.retryAfterMs;
  }

  /** The same request may well succeed later. */
  get retryable(): boolean {
    return this.status === undefined || RETRYABLE_STATUSES.includes(this.status);
  }
}

/** Whether `error` is the service's refusal with this code. */
export function isProblem(error: unknown, code: ProblemCode): error is ClientError {
  return error instanceof ClientError && error.problem?.code === code;
}

/**
 * How long to wait after `failures` failures in a row, counted from 1. The backoff doubles each
 * time. Half of it is random, so that a fleet's senders do not all return at once, and the fixed
 * half is raised to the response's `Retry-After`.
 */
export function retryDelayMs(error: ClientError, failures: number): number {
  const backoffMs = Math.min(FIRST_BACKOFF_MS * 2 ** (failures - 1), MAX_BACKOFF_MS);
  const askedMs = Math.min(error.retryAfterMs ?? 0, MAX_RETRY_AFTER_MS);
  return Math.max(askedMs, backoffMs / 2) + (Math.random() * backoffMs) / 2;
}

/** `Retry-After` is a number of seconds or, from some proxies, a date. */
export function parseRetryAfter(header: string | null): number | undefined {
  if (header === null) return undefined;
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.max(ms, 0);
}
