import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { BINARY_BATCH_TYPE } from '../api/binary/format.ts';
import type { HostAnswer, ReceiptAnswer } from '../api/fleet-answers.ts';
import { JsonWriter } from '../api/json-writer.ts';
import {
  hostPath,
  readAnswer,
  unreachable,
  urlUnder,
  type RawResponse,
} from '../client/protocol.ts';
import type { Batch } from '../model/events.ts';
import type { Settings } from '../model/settings.ts';
import { bodyOf } from './fallback/json-body.ts';

/** A request fails once its socket has been idle for this long. */
const IDLE_TIMEOUT_MS = 30_000;
/** The rest of a longer response is dropped, so that a wrong URL cannot fill the agent's memory. */
const MAX_ANSWER_LENGTH = 2 ** 20;

/**
 * The agent's two requests, with the client's types and errors, but on `node:http`: the copies,
 * streams and timers of `fetch` add two thirds to the agent's CPU time. Make one request at a time,
 * since all JSON is written into the same buffer.
 */
export class AgentClient {
  readonly #url: string;
  readonly #host: string;
  readonly #headers: Record<string, string> = { 'content-type': 'application/json' };
  readonly #json = new JsonWriter();

  constructor({ url, token, host }: { url: string; token?: string; host: string }) {
    this.#url = url;
    this.#host = host;
    if (token) this.#headers.authorization = `Bearer ${token}`;
  }

  configureHost(settings: Partial<Settings>): Promise<HostAnswer> {
    return this.#request('PUT', '', this.#headers, Buffer.from(JSON.stringify(settings)));
  }

  sendPacked(packed: Uint8Array, idempotencyKey: string): Promise<ReceiptAnswer> {
    const headers = {
      ...this.#headers,
      'content-type': BINARY_BATCH_TYPE,
      'content-encoding': 'gzip',
      'idempotency-key': idempotencyKey,
    };
    return this.#request('POST', '/events', headers, packed);
  }

  sendJson(batch: Batch, idempotencyKey: string): Promise<ReceiptAnswer> {
    const headers = { ...this.#headers, 'idempotency-key': idempotencyKey };
    return this.#request('POST', '/events', headers, bodyOf(batch, this.#json));
  }

  async #request<Answer>(
    method: string,
    path: string,
    headers: Record<string, string>,
    body: Uint8Array,
  ): Promise<Answer> {
    const url = urlUnder(this.#url, hostPath(this.#host, path));
    const send = url.protocol === 'https:' ? httpsRequest : httpRequest;
    const request = send(url, {
      method,
      headers: { ...headers, 'content-length': body.length },
      timeout: IDLE_TIMEOUT_MS,
    });
    const response = await new Promise<RawResponse>((resolve, reject) => {
      const fail = (error: NodeJS.ErrnoException) =>
        reject(unreachable(url, error.code ?? error.message));
      request.on('error', fail).on('timeout', () => request.destroy(new Error('no answer')));
      request.end(body).on('response', (incoming) => {
        const { statusCode: status = 0, headers } = incoming;
        let text = '';
        incoming.setEncoding('utf8').on('error', fail);
        incoming.on('data', (more: string) => {
          if (text.length < MAX_ANSWER_LENGTH) text += more;
        });
        incoming.on('end', () => resolve({ status, header: (name) => headers[name], text }));
      });
    });
    // The service may refuse a request before all of its body is sent. The rest must then not
    // follow, because the next request overwrites the buffer that holds it.
    if (!request.writableFinished) request.destroy();
    return readAnswer(url, response, isAnswer) as Answer;
  }
}

/** Both of the agent's routes name the host in their answer. A 200 from anything else does not. */
function isAnswer(status: number, json: unknown): boolean {
  return status === 200 && typeof json === 'object' && json !== null && 'host' in json;
}
