import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { unreachable, type RawResponse } from '../../client/protocol.ts';
import { codeOf } from '../errors.ts';
import { ResponseReader, type Response } from './response-reader.ts';

/** A socket is closed once it has been idle for this long, which fails any request on it. */
const IDLE_TIMEOUT_MS = 30_000;
const NO_ANSWER = 'no answer';

/** A request that waits for its response. */
interface Exchange {
  reader: ResponseReader;
  settle: (outcome: Response | string) => void;
}

/**
 * One connection to the service, kept open, for one request at a time. Code that runs once a second
 * is never optimised or in the CPU's caches, and `node:http` has so much of it that it took half of
 * the agent's time on an idle machine.
 */
export class Connection {
  readonly #origin: URL;
  #socket: Socket | undefined;
  #exchange: Exchange | undefined;

  constructor(origin: URL) {
    this.#origin = origin;
  }

  /**
   * `headers` are whole lines, each with its line end. The request must be safe to repeat. It rejects
   * with a `ClientError` if no whole response comes.
   */
  async request(method: string, url: URL, headers: string, body: Uint8Array): Promise<RawResponse> {
    const head = `${method} ${url.pathname} HTTP/1.1\r\nhost: ${url.host}\r\n${headers}content-length: ${body.length}\r\n\r\n`;
    const bytes = Buffer.concat([Buffer.from(head, 'latin1'), body]);
    for (;;) {
      const isReused = this.#socket !== undefined;
      const reader = new ResponseReader();
      const outcome = await new Promise<Response | string>((settle) => {
        this.#exchange = { reader, settle };
        (this.#socket ??= this.#open()).ref().write(bytes);
      });
      if (typeof outcome !== 'string') return outcome;
      // A server may close an idle connection just as a request sets out.
      if (!isReused || reader.hasBegun || outcome === NO_ANSWER) throw unreachable(url, outcome);
    }
  }

  #open(): Socket {
    const { protocol, hostname, port } = this.#origin;
    // A URL has an IPv6 address in brackets.
    const host = hostname.replace(/^\[|\]$/g, '');
    const socket =
      protocol === 'https:'
        ? connectTls({ host, port: Number(port || 443), servername: isIP(host) ? '' : host })
        : connect({ host, port: Number(port || 80) });
    const finish = (outcome: Response | string) => {
      if (socket === this.#socket) this.#finish(socket, outcome);
    };
    return socket
      .setNoDelay()
      .setTimeout(IDLE_TIMEOUT_MS)
      .on('timeout', () => finish(NO_ANSWER))
      .on('error', (error: Error) => finish(codeOf(error) ?? error.message))
      .on('end', () => finish(this.#exchange?.reader.end() ?? 'ECONNRESET'))
      .on('close', () => finish('ECONNRESET'))
      .on('data', (bytes: Buffer) => {
        const outcome = this.#read(bytes);
        if (outcome) finish(outcome);
      });
  }

  #read(bytes: Buffer): Response | string | undefined {
    try {
      return this.#exchange ? this.#exchange.reader.add(bytes) : 'an answer to no request';
    } catch (error) {
      return (error as Error).message;
    }
  }

  /** A string is the reason for a failure. */
  #finish(socket: Socket, outcome: Response | string): void {
    // The service may refuse a request before all of its body is sent.
    if (typeof outcome !== 'string' && outcome.keepsAlive && socket.writableLength === 0) {
      socket.unref();
    } else {
      this.#socket = undefined;
      socket.destroy();
    }
    this.#exchange?.settle(outcome);
    this.#exchange = undefined;
  }
}
