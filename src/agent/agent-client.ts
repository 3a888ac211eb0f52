import { BINARY_BATCH_TYPE } from '../api/binary/format.ts';
import type { HostAnswer, ReceiptAnswer } from '../api/fleet-answers.ts';
import { JsonWriter } from '../api/json-writer.ts';
import { hostPath, readAnswer, urlUnder } from '../client/protocol.ts';
import type { Batch } from '../model/events.ts';
import type { Settings } from '../model/settings.ts';
import { bodyOf } from './fallback/json-body.ts';
import { Connection } from './http/connection.ts';

const JSON_HEADERS = 'content-type: application/json\r\n';
const PACKED_HEADERS = `content-type: ${BINARY_BATCH_TYPE}\r\ncontent-encoding: gzip\r\n`;

/** The agent's requests, with the client's types and errors. Make one at a time. */
export class AgentClient {
  readonly #hostUrl: URL;
  readonly #eventsUrl: URL;
  readonly #authorization: string;
  readonly #connection: Connection;
  readonly #json = new JsonWriter();

  /** A token must be printable ASCII, as `--token` makes sure. */
  constructor({ url, token, host }: { url: string; token?: string; host: string }) {
    this.#hostUrl = urlUnder(url, hostPath(host));
    this.#eventsUrl = urlUnder(url, hostPath(host, '/events'));
    this.#authorization = token ? `authorization: Bearer ${token}\r\n` : '';
    this.#connection = new Connection(this.#hostUrl);
  }

  configureHost(settings: Partial<Settings>): Promise<HostAnswer> {
    return this.#request('PUT', this.#hostUrl, JSON_HEADERS, Buffer.from(JSON.stringify(settings)));
  }

  sendPacked(packed: Uint8Array, idempotencyKey: string): Promise<ReceiptAnswer> {
    return this.#post(PACKED_HEADERS, packed, idempotencyKey);
  }

  sendJson(batch: Batch, idempotencyKey: string): Promise<ReceiptAnswer> {
    return this.#post(JSON_HEADERS, bodyOf(batch, this.#json), idempotencyKey);
  }

  #post(headers: string, body: Uint8Array, key: string): Promise<ReceiptAnswer> {
    return this.#request('POST', this.#eventsUrl, `${headers}idempotency-key: ${key}\r\n`, body);
  }

  async #request<Answer>(
    method: string,
    url: URL,
    headers: string,
    body: Uint8Array,
  ): Promise<Answer> {
    const response = await this.#connection.request(
      method,
      url,
      this.#authorization + headers,
      body,
    );
    return readAnswer(url, response, isAnswer) as Answer;
  }
}

/** Both of the agent's routes name the host in their answer. A 200 from anything else does not. */
function isAnswer(status: number, json: unknown): boolean {
  return status === 200 && typeof json === 'object' && json !== null && 'host' in json;
}
