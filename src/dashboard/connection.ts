/** Makes clients for the service that served this page, and keeps the token for it. */
import { Client } from '../client/client.ts';
import { ClientError, isProblem } from '../client/retry.ts';
import type { ClientOptions } from '../client/transport.ts';

export const SERVICE_URL = new URL('.', location.href).href;

const TIMEOUT_MS = 20_000;
/** Several services may share an origin, under the prefixes of one proxy. */
const STORAGE_KEY = `wakecast token for ${SERVICE_URL}`;

let token = withStorage((storage) => storage.getItem(STORAGE_KEY)) ?? undefined;

/** A browser may forbid storage. The token then lasts until the page is reloaded. */
function withStorage<Result>(use: (storage: Storage) => Result): Result | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}

export function hasToken(): boolean {
  return Boolean(token);
}

/** An empty token forgets the one that was kept. */
export function keepToken(given: string): void {
  token = given;
  withStorage((storage) => storage.setItem(STORAGE_KEY, given));
}

export function connect(options: Partial<ClientOptions> = {}): Client {
  return new Client({ url: SERVICE_URL, token, timeoutMs: TIMEOUT_MS, ...options });
}

/** One line on what went wrong, in words for a person at a browser. */
export function describeError(error: unknown): string {
  if (isProblem(error, 'unauthorized')) return 'The service needs a valid token.';
  if (isProblem(error, 'read_only_token'))
    return 'This token may only read. Enter one that may write.';
  if (error instanceof ClientError && error.retryable && !error.problem) {
    return `The service at ${SERVICE_URL} is not answering.`;
  }
  return error instanceof Error ? error.message : String(error);
}
