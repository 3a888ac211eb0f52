/** Reads request bodies, within the limit for one and the limit for all of them together. */
import type { IncomingMessage } from 'node:http';
import type { FastifyRequest } from 'fastify';
import { parseDocument } from '../api/json.ts';
import { LOAD_LIMITS, REQUEST_LIMITS } from '../api/limits.ts';
import { Problem } from '../api/problems.ts';
import { BLOCK_BYTES, bufferOf, concatSliced } from '../fleet/bytes.ts';
import type { Fleet } from '../fleet/fleet.ts';
import { inSlices } from '../fleet/slices.ts';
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
 * Gathers into blocks, since a list of tiny chunks would take far more than their bytes. After a
 * refusal the rest is read and dropped: a client that is still writing could not see the answer.
 */
function collect(
  stream: IncomingMessage,
  limitBytes: number,
  hold: (bytes: number) => Problem | undefined,
): Promise<Buffer> {
  const mostBytes = Number(stream.headers['content-length'] ?? limitBytes);
  if (mostBytes > limitBytes) throw tooLarge(limitBytes);
  return new Promise((resolve, reject) => {
    let blocks: Buffer[] = [];
    let length = 0;
    /** The bytes at the end of the last block that are still free. */
    let room = 0;
    const refuse = (problem: Problem) => {
      stream.off('data', onData);
      blocks = [];
      reject(problem);
    };
    const onData = (chunk: Buffer) => {
      if (length + chunk.length > limitBytes) return refuse(tooLarge(limitBytes));
      const last = blocks.at(-1);
      const copied = last ? chunk.copy(last, last.length - room) : 0;
      const rest = chunk.length - copied;
      length += chunk.length;
      room -= copied;
      if (rest === 0) return;
      // Most bodies come as one chunk, which needs no copy. A later block has room for as much again as has come.
      room = last ? Math.max(0, Math.min(length, BLOCK_BYTES, mostBytes - length)) : 0;
      const overload = hold(length + room);
      if (overload) return refuse(overload);
      const block = last ? Buffer.allocUnsafe(rest + room) : chunk;
      if (last) chunk.copy(block, 0, copied);
      blocks.push(block);
    };
    const onCutOff = () => refuse(new Problem('malformed_request', 'The body was cut off.'));
    if (stream.destroyed) return onCutOff();
    stream.on('data', onData).on('error', onCutOff);
    stream.on('end', () => {
      const last = blocks.pop() ?? EMPTY;
      const filled = last.subarray(0, last.length - room);
      resolve(blocks.length === 0 ? filled : inSlices(concatSliced([...blocks.splice(0), filled])));
    });
  });
}
