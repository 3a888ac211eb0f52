/** Makes a request and repeats it if need be. It uses `fetch`, so that it runs in browsers too. */
import { parametersOf } from './checks.ts';
import { readAnswer, unreachable, urlUnder } from './protocol.ts';
import { ClientError, retryDelayMs } from './retry.ts';

const DEFAULT_TIMEOUT_MS = 60_000;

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

export interface ServiceRequest {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** Relative to the service's URL, with no leading slash. */
  path: string;
  query?: object;
  headers?: Record<string, string>;
  body?: string | Uint8Array<ArrayBuffer>;
}

function urlOf(base: string, { path, query = {} }: ServiceRequest): URL {
  const url = urlUnder(base, path);
  // An empty, `.` or `..` segment would make this the URL of another route.
  if (/\/\.{0,2}(\/|$)/.test(path)) {
    throw new ClientError('A host needs a name, and cannot be named "", "." or "..".', {
      status: 400,
    });
  }
  for (const [key, value] of parametersOf(query)) url.searchParams.append(key, value);
  return url;
}

/** Every route answers with JSON, except that a deletion answers 204 with no body. */
function isAnswer(status: number, json: unknown): boolean {
  return status === 204 || (status >= 200 && status < 300 && json !== undefined);
}

async function attempt(options: ClientOptions, request: ServiceRequest): Promise<unknown> {
  const url = urlOf(options.url, request);
  const headers = new Headers(request.headers);
  if (options.token) headers.set('authorization', `Bearer ${options.token}`);
  const signal = AbortSignal.timeout(options.timeoutMs ?? DEFAULT_TIMEOUT_MS);
  let response: Response;
  let text: string;
  try {
    response = await fetch(url, { method: request.method, headers, body: request.body, signal });
    text = await response.text();
  } catch (error) {
    const { message, cause } = error as Error & { cause?: { code?: string; message?: string } };
    throw unreachable(url, cause?.code ?? cause?.message ?? message);
  }
  const header = (name: string) => response.headers.get(name);
  return readAnswer(url, { status: response.status, header, text }, isAnswer);
}

/** Resolves to the answer's JSON, or rejects with the `ClientError` of the last attempt. */
export async function requestWithRetries(
  options: ClientOptions,
  request: ServiceRequest,
): Promise<unknown> {
  for (let failures = 1; ; failures++) {
    try {
      return await attempt(options, request);
    } catch (error) {
      const retryable = error instanceof ClientError && error.retryable;
      if (!retryable || failures > (options.retries ?? 0)) throw error;
      const delayMs = retryDelayMs(error, failures);
      options.onRetry?.(error, delayMs);
      await new Promise((resolve) => setTimeout(resolve, delayMs));
    }
  }
}
