import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import type { HostAnswer, ReceiptAnswer } from '../api/fleet-answers.ts';
import { JsonWriter } from '../api/json-writer.ts';
import type { ProblemBody } from '../api/problems.ts';
import { ClientError, parseRetryAfter } from '../client/retry.ts';
import type { Batch } from '../model/events.ts';
import type { Settings } from '../model/settings.ts';
import { bodyOf } from './body.ts';
import { codeOf } from './errors.ts';

const SILENCE_MS = 30_000;
const MAX_ANSWER_LENGTH = 2 ** 20;

/**
 * The agent's two requests, with the client's types and errors, but on `node:http`. The copies,
 * streams and timers of `fetch` add two thirds to the agent's CPU time. One request at a time.
 */
export class AgentClient {
  readonly #hostUrl: string;
  readonly #headers: Record<string, string> = { 'content-type': 'application/json' };
  readonly #json = new JsonWriter();

  constructor({ url, token, host }: { url: string; token?: string; host: string }) {
    const base = url.endsWith('/') ? url : `${url}/`;
    this.#hostUrl = new URL(`v1/hosts/${encodeURIComponent(host)}`, base).href;
    if (token) this.#headers.authorization = `Bearer ${token}`;
  }

  configureHost(settings: Partial<Settings>): Promise<HostAnswer> {
    return this.#exchange('PUT', '', this.#headers, JSON.stringify(settings));
  }

  sendEvents(batch: Batch, idempotencyKey: string): Promise<ReceiptAnswer> {
    const headers = { ...this.#headers, 'idempotency-key': idempotencyKey };
    return this.#exchange('POST', '/events', headers, bodyOf(batch, this.#json));
  }

  async #exchange<Answer>(
    method: string,
    path: string,
    headers: Record<string, string>,
    body: string | Uint8Array,
  ): Promise<Answer> {
    const url = new URL(this.#hostUrl + path);
    const send = url.protocol === 'https:' ? httpsRequest : httpRequest;
    const request = send(url, { method, headers, timeout: SILENCE_MS });
    const [response, text] = await new Promise<[IncomingMessage, string]>((resolve, reject) => {
      const fail = (error: Error) =>
        reject(new ClientError(`Cannot reach ${url.origin}: ${codeOf(error) ?? error.message}.`));
      request.on('error', fail).on('timeout', () => request.destroy(new Error('no answer')));
      request.end(body).on('response', (response) => {
        let text = '';
        response.setEncoding('utf8').on('error', fail);
        response.on(
          'data',
          (more: string) => (text += text.length < MAX_ANSWER_LENGTH ? more : ''),
        );
        response.on('end', () => resolve([response, text]));
      });
    });
    // After an early refusal, the rest of the body must not be sent from a buffer that is reused.
    if (!request.writableFinished) request.destroy();
    return answerOf(url, response, text) as Answer;
  }
}

function answerOf(url: URL, { statusCode: status, headers }: IncomingMessage, text: string) {
  const json = parseObject(text);
  if (status === 200 && json && 'host' in json) return json;
  const problem = json && 'code' in json && 'detail' in json ? (json as ProblemBody) : undefined;
  const message = problem?.detail ?? `${url.origin} answered ${status}, but not as wakecast does.`;
  const retryAfterMs = parseRetryAfter(headers['retry-after'] ?? null);
  throw new ClientError(message, { status, problem, retryAfterMs });
}

function parseObject(text: string): object | undefined {
  try {
    return Object(JSON.parse(text)) as object;
  } catch {
    return undefined;
  }
}
