/** Reads one HTTP/1.1 response, from the bytes of a connection in whatever pieces they come. */
import type { RawResponse } from '../../client/protocol.ts';

/** A longer response is refused, so that a wrong URL cannot fill the agent's memory. */
const MAX_RESPONSE_BYTES = 2 ** 20;
const STATUS_LINE = /^HTTP\/1\.([01]) ([1-9]\d\d)(?: |$)/;
const CHUNK_SIZE = /^[\da-f]{1,8}(?=[ \t;]|$)/i;
const LINE_END = '\r\n';
const HEAD_END = '\r\n\r\n';

interface Head {
  status: number;
  /** By their names in lower case. */
  headers: Map<string, string>;
  /** The body's, or how its end is told. */
  length: number | 'chunked' | 'closed';
  keepsAlive: boolean;
}

export interface Response extends RawResponse {
  /** The connection can take another request. */
  keepsAlive: boolean;
}

/** Its methods throw if the bytes are no response. The message is a clause that says why. */
export class ResponseReader {
  /** What has come and is not yet read, with one character for each byte. */
  #rest = '';
  #body = '';
  #head: Head | undefined;
  #bytes = 0;

  get hasBegun(): boolean {
    return this.#bytes > 0;
  }

  /** Gives the response once it is whole. */
  add(bytes: Buffer): Response | undefined {
    this.#bytes += bytes.length;
    if (this.#bytes > MAX_RESPONSE_BYTES) throw new Error('the answer is too long');
    this.#rest += bytes.toString('latin1');
    const head = (this.#head ??= this.#readHead());
    if (!head || head.length === 'closed') return undefined;
    if (head.length === 'chunked') return this.#readChunks() ? this.#response(head) : undefined;
    if (this.#rest.length < head.length) return undefined;
    this.#body = this.#take(head.length);
    return this.#response(head);
  }

  /** The connection has been closed. Gives the response if that was its end. */
  end(): Response | undefined {
    if (this.#head?.length !== 'closed') return undefined;
    this.#body = this.#take(this.#rest.length);
    return this.#response(this.#head);
  }

  #readHead(): Head | undefined {
    for (let end; (end = this.#rest.indexOf(HEAD_END)) >= 0;) {
      const head = parseHead(this.#take(end, HEAD_END.length));
      // One in the hundreds only announces the real one.
      if (head.status >= 200) return head;
    }
    return undefined;
  }

  /** Returns whether the last chunk, and any trailers, have been read. */
  #readChunks(): boolean {
    for (let sizeEnd; (sizeEnd = this.#rest.indexOf(LINE_END)) >= 0;) {
      const size = parseInt(CHUNK_SIZE.exec(this.#rest.slice(0, sizeEnd))?.[0] ?? '', 16);
      if (Number.isNaN(size)) throw new Error('the answer has a damaged chunk');
      if (size === 0) {
        const end = this.#rest.indexOf(HEAD_END);
        if (end >= 0) this.#take(end, HEAD_END.length);
        return end >= 0;
      }
      if (this.#rest.length < sizeEnd + size + 2 * LINE_END.length) return false;
      this.#take(sizeEnd, LINE_END.length);
      this.#body += this.#take(size, LINE_END.length);
    }
    return false;
  }

  #take(length: number, skipped = 0): string {
    const taken = this.#rest.slice(0, length);
    this.#rest = this.#rest.slice(length + skipped);
    return taken;
  }

  #response({ status, headers, keepsAlive }: Head): Response {
    return {
      status,
      header: (name) => headers.get(name),
      text: Buffer.from(this.#body, 'latin1').toString(),
      // What follows a response would be taken for the start of the next.
      keepsAlive: keepsAlive && this.#rest === '',
    };
  }
}

function parseHead(text: string): Head {
  const [first = '', ...lines] = text.split(LINE_END);
  const [, minorVersion, digits] = STATUS_LINE.exec(first) ?? [];
  if (digits === undefined) throw new Error('the answer is not HTTP/1.1');
  const headers = new Map<string, string>();
  for (const line of lines) {
    const colon = line.indexOf(':');
    headers.set(line.slice(0, colon).toLowerCase(), line.slice(colon + 1).trim());
  }
  const status = Number(digits);
  const length = status === 204 || status === 304 ? 0 : lengthOf(headers);
  const isClosing = length === 'closed' || /close/i.test(headers.get('connection') ?? '');
  return { status, headers, length, keepsAlive: minorVersion === '1' && !isClosing };
}

function lengthOf(headers: Head['headers']): Head['length'] {
  if (/chunked$/i.test(headers.get('transfer-encoding') ?? '')) return 'chunked';
  const length = headers.get('content-length');
  if (length === undefined) return 'closed';
  if (/^\d+$/.test(length)) return Number(length);
  throw new Error('the answer has a damaged length');
}
