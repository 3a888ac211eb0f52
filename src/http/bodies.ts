/** Reads request bodies, within the limit for one and the limit for all of them together. */
import type { IncomingMessage } from 'node:http';
import type { FastifyRequest } from 'fastify';
import { parseDocument } from '../api/json.ts';
import { LOAD_LIMITS, REQUEST_LIMITS } from '../api/limits.ts';
import { Problem } from '../api/problems.ts';
import type { Fleet } from '../fleet/fleet.ts';
import { bufferOf } from '../fleet/stored-forms.ts';
import { tooLarge } from '../fleet/unpack-body.ts';
import { isGzip } from '../trace/input/archives/deflate.ts';

const EMPTY: Buffer = Buffer.alloc(0);

/** Counts the bytes of all bodies that are arriving or in use, and sheds load past the limit. */
export class BodyReader {
  readonly #fleet: Fleet;
  #heldBytes = 0;

  constructor(fleet: Fleet) {
    this.#fleet = fleet;
  }

  /** Runs `work` on the decompressed body, which counts against the limit until `work` ends. */
  use<Result>(
    request: FastifyRequest,
    limitBytes: number,
    work: (body: Buffer) => Result | Promise<Result>,
  ): Promise<Result> {
    return this.#use(request, limitBytes, false, work);
  }

  /** As `use`, for a trace, which may also be in an archive, or be cut short. */
  useTrace<Result>(
    request: FastifyRequest,
    limitBytes: number,
    work: (body: Buffer, warnings: string[]) => Promise<Result>,
  ): Promise<Result> {
    return this.#use(request, limitBytes, true, work);
  }

  async #use<Result>(
    { raw }: FastifyRequest,
    limitBytes: number,
    isTrace: boolean,
    work: (body: Buffer, warnings: string[]) => Result | Promise<Result>,
  ): Promise<Result> {
    let heldBytes = 0;
    const hold = (bytes: number) => {
      this.#heldBytes += bytes - heldBytes;
      heldBytes = bytes;
      if (this.#heldBytes <= LOAD_LIMITS.bodyBytes) return undefined;
      return new Problem('overloaded', 'Too many large bodies are waiting. Send it again later.');
    };
    try {
      const saysGzip = declaresGzip(raw);
      let body = await collect(raw, limitBytes, hold);
      const packing = { isTrace, isGzipped: saysGzip || isGzip(body), limitBytes };
      const { bytes, warnings } = await this.#fleet.unpack(body, packing);
      if (bytes !== body) {
        body = bufferOf(bytes);
        const overload = hold(body.length);
        if (overload) throw overload;
      }
      return await work(body, warnings);
    } finally {
      hold(0);
    }
  }

  /** A hook that parses a small JSON body for the route's schema. */
  readonly readDocument = async (request: FastifyRequest): Promise<void> => {
    request.body = await this.use(request, REQUEST_LIMITS.documentBytes, parseDocument);
  };
}

function declaresGzip({ headers }: IncomingMessage): boolean {
  const encoding = headers['content-encoding']?.toLowerCase();
  if (!encoding || encoding === 'identity') return false;
  if (encoding === 'gzip' || encoding === 'x-gzip') return true;
  throw new Problem('unsupported_encoding', 'Send the body as it is, or with gzip.');
}

/**
 * Gathers into one buffer, since a list of tiny chunks would take far more than their bytes. After
 * a refusal the rest is read and dropped: a client that is still writing could not see the answer.
 */
function collect(
  stream: IncomingMessage,
  limitBytes: number,
  hold: (bytes: number) => Problem | undefined,
): Promise<Buffer> {
  const mostBytes = Number(stream.headers['content-length'] ?? limitBytes);
  if (mostBytes > limitBytes) throw tooLarge(limitBytes);
  return new Promise((resolve, reject) => {
    let buffer = EMPTY;
    let length = 0;
    const refuse = (problem: Problem) => {
      stream.off('data', onData);
      buffer = EMPTY;
      reject(problem);
    };
    const onData = (chunk: Buffer) => {
      const end = length + chunk.length;
      if (end > limitBytes) return refuse(tooLarge(limitBytes));
      if (end > buffer.length) {
        const size = length === 0 ? end : Math.max(end, Math.min(2 * end, mostBytes));
        const overload = hold(size);
        if (overload) return refuse(overload);
        buffer = length === 0 ? chunk : grown(buffer.subarray(0, length), size);
      }
      if (buffer !== chunk) chunk.copy(buffer, length);
      length = end;
    };
    const onCutOff = () => refuse(new Problem('malformed_request', 'The body was cut off.'));
    if (stream.destroyed) return onCutOff();
    stream.on('data', onData).on('error', onCutOff);
    stream.on('end', () => resolve(buffer.subarray(0, length)));
  });
}

/**
 * Copies `bytes` into a larger buffer. The rest is not zeroed, which would touch each page twice.
 */
function grown(bytes: Buffer, size: number): Buffer {
  const buffer = Buffer.allocUnsafe(size);
  bytes.copy(buffer);
  return buffer;
}
