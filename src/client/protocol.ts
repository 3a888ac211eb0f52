/**
 * How to address the service and how to read its responses, whatever carries them. `Client` uses
 * this with `fetch`, and the agent with its own connection.
 */
import type { ProblemBody } from '../api/problems.ts';
import { ClientError, parseRetryAfter } from './retry.ts';

/** An HTTP response that has been read to its end. */
export interface RawResponse {
  status: number;
  header: (name: 'content-type' | 'retry-after') => string | null | undefined;
  text: string;
}

/**
 * Whether a response is the answer that was asked for. The status alone cannot tell, since a wrong
 * URL or a login page also gives a 200. `json` is undefined if the body is not JSON.
 */
export type AnswerCheck = (status: number, json: unknown) => boolean;

/** What is no name, such as undefined, gives the empty one, which is refused. */
export function hostPath(name: string, rest = ''): string {
  const isName = typeof name === 'string' || typeof name === 'number';
  return `v1/hosts/${isName ? encodeURIComponent(name) : ''}${rest}`;
}

/** `base` may have a path of its own, as behind a proxy, with or without a closing slash. */
export function urlUnder(base: string, path: string): URL {
  return new URL(path, base.endsWith('/') ? base : `${base}/`);
}

/** The error for a request that got no whole response. It has no status, and so is retryable. */
export function unreachable(url: URL, reason: string): ClientError {
  return new ClientError(`Cannot reach ${url.origin}: ${reason}.`);
}

/**
 * The parsed body of a response that passes `isAnswer`. Any other throws a `ClientError`, which has
 * the service's own problem and message if the body is `application/problem+json`.
 */
export function readAnswer(url: URL, response: RawResponse, isAnswer: AnswerCheck): unknown {
  const { status, header, text } = response;
  const json = parseOrUndefined(text);
  if (isAnswer(status, json)) return json;
  const hasProblem = header('content-type')?.startsWith('application/problem+json');
  const problem = hasProblem ? (json as ProblemBody | undefined) : undefined;
  const message = problem?.detail ?? `${url.origin} answered ${status}, but not as wakecast does.`;
  const retryAfterMs = parseRetryAfter(header('retry-after') ?? null);
  throw new ClientError(message, { status, problem, retryAfterMs });
}

/** Whether the refusal of a binary batch says that the service, or a proxy before it, takes only JSON. */
export function refusesBinary({ status, problem }: ClientError): boolean {
  if (status === 400) return !problem || tookItForJson(problem);
  return status === 415 || (status === 422 && problem !== undefined && tookItForJson(problem));
}

/** Only a service from before binary batches does. It checks a large body's nesting before it parses it. */
export function tookItForJson({ code, detail }: ProblemBody): boolean {
  return code === 'invalid_json' || (code === 'limit_exceeded' && detail.startsWith('The JSON'));
}

function parseOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
