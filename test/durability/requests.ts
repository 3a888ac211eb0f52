/** Talks to a service as a careful client does. */
import type { ReceiptAnswer } from '../../src/api/fleet-answers.ts';
import { MODELS } from '../../src/model/predictors/registry.ts';
import { eventually } from '../support/wait.ts';
import type { WriteRequest } from './workload.ts';

export interface Reply {
  status: number;
  headers: Headers;
  body: Record<string, unknown>;
}

/** These depend on when they are asked, and not on what was sent. */
const WALL_TIME_FIELDS = ['silentForMs', 'stale', 'summaryAgeMs'];

const QUERIES = [
  '',
  ...MODELS.map((model) => `/next-event?model=${model}`),
  '/cpus/0',
  '/irqs',
  '/hierarchy',
  '/report',
  '/forecast',
];

export async function ask(url: string, init?: RequestInit): Promise<Reply> {
  const response = await fetch(url, init);
  const body = JSON.parse(await response.text(), (name, value) =>
    WALL_TIME_FIELDS.includes(name) ? undefined : value,
  );
  return { status: response.status, headers: response.headers, body };
}

export function send(
  url: string,
  host: string,
  { method, path, body, key }: WriteRequest,
): Promise<Reply> {
  const headers = { 'content-type': 'application/json', ...(key && { 'idempotency-key': key }) };
  return ask(`${url}/v1/hosts/${host}${path}`, { method, body, headers });
}

/** Repeats a request while it gets no answer, a 429 or a 503. Any other failure is thrown. */
export async function retrying(
  request: () => Promise<Reply>,
  onRetry?: () => void,
): Promise<Reply['body']> {
  const { status, body } = await eventually(async () => {
    try {
      const reply = await request();
      if (reply.status === 429 || reply.status === 503) throw new Error(String(reply.body.detail));
      return reply;
    } catch (error) {
      onRetry?.();
      throw error;
    }
  });
  if (status !== 200) throw new Error(`${status}: ${JSON.stringify(body)}`);
  return body;
}

/** What a write did, whether this delivery did it or an earlier one. */
export function effectOf(body: Reply['body']): unknown {
  if (!('duplicate' in body)) return body;
  const receipt = body as ReceiptAnswer;
  const { accepted, late, counts } = receipt.original ?? receipt;
  return { now: receipt.now, accepted, late, counts };
}

/** All that can be asked about a host. */
export function answersOf(url: string, host: string): Promise<unknown[]> {
  return Promise.all(
    QUERIES.map((query) => retrying(() => ask(`${url}/v1/hosts/${host}${query}`))),
  );
}
