/** One HTTP exchange with the service, on `fetch`, so that it runs in browsers too. */
import type { ProblemBody } from '../api/problems.ts';
import { ClientError, parseRetryAfter, retryDelayMs } from './retry.ts';

export interface ClientOptions {
  /** Where the service is, such as `http://127.0.0.1:8080`. It may have a path. */
  url: string;
  token?: string;
  /** How often to repeat a request that may succeed later. The default is 0. */
  retries?: number;
  /** For each attempt. The default is 60,000. */
  timeoutMs?: number;
  /** Called before each wait for another attempt. */
  onRetry?: (error: ClientError, delayMs: number) => void;
}

export type Query = Record<string, string | number | string[] | undefined>;

export interface Exchange {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  path: string;
  query?: Query;
  headers?: Record<string, string>;
  body?: string | Uint8Array<ArrayBuffer>;
}

function urlOf(base: string, { path, query = {} }: Exchange): URL {
  const url = new URL(path, base.endsWith('/') ? base : `${base}/`);
  if (/\/\.{0,2}(\/|$)/.test(path)) {
    throw new ClientError('A host cannot be named "", "." or "..".', { status: 400 });
  }
  for (const [key, values] of Object.entries(query)) {
    for (const value of [values ?? []].flat()) url.searchParams.append(key, String(value));
  }
  return url;
}

function parseOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function answerOf(url: URL, response: Response, text: string): unknown {
  const { ok, status, headers } = response;
  const json = parseOrUndefined(text);
  if (ok && (json !== undefined || status === 204)) return json;
  const isProblem = headers.get('content-type')?.startsWith('application/problem+json');
  const problem = isProblem ? (json as ProblemBody | undefined) : undefined;
  const message = problem?.detail ?? `${url.origin} answered ${status}, but not as wakecast does.`;
  const retryAfterMs = parseRetryAfter(headers.get('retry-after'));
  throw new ClientError(message, { status, problem, retryAfterMs });
}

async function attempt(options: ClientOptions, exchange: Exchange): Promise<unknown> {
  const url = urlOf(options.url, exchange);
  const headers = new Headers(exchange.headers);
  if (options.token) headers.set('authorization', `Bearer ${options.token}`);
  const signal = AbortSignal.timeout(options.timeoutMs ?? 60_000);
  let response: Response;
  let text: string;
  try {
    response = await fetch(url, { method: exchange.method, headers, body: exchange.body, signal });
    text = await response.text();
  } catch (error) {
    const { message, cause } = error as Error & { cause?: { code?: string; message?: string } };
    throw new ClientError(
      `Cannot reach ${url.origin}: ${cause?.code ?? cause?.message ?? message}.`,
    );
  }
  return answerOf(url, response, text);
}

export async function exchangeWith(options: ClientOptions, exchange: Exchange): Promise<unknown> {
  for (let failures = 1; ; failures++) {
    try {
      return await attempt(options, exchange);
    } catch (error) {
      const retryable = error instanceof ClientError && error.retryable;
      if (!retryable || failures > (options.retries ?? 0)) throw error;
      const delayMs = retryDelayMs(error, failures);
      options.onRetry?.(error, delayMs);
      await new Promise((resolve) => setTimeout(resolve, delayMs));
    }
  }
}
