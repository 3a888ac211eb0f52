/** Reads request bodies, within the limit for one and the limit for all of them together. */
import type { IncomingMessage } from 'node:http';
import { gunzipSync } from 'node:zlib';
import type { FastifyRequest } from 'fastify';
import { parseDocument } from '../api/json.ts';
import { LOAD_LIMITS, REQUEST_LIMITS } from '../api/limits.ts';
import { Problem } from '../api/problems.ts';
import { LimitError } from '../model/limits.ts';
import { binaryFormatOf } from '../trace/binary-reader.ts';
import { TraceError } from '../trace/errors.ts';
import { isGzip } from '../trace/input/archives/deflate.ts';
import { unpackWhole, type Unpacked } from '../trace/input/unpack-whole.ts';

const EMPTY: Buffer = Buffer.alloc(0);

/** Counts the bytes of all bodies that are arriving or in use, and sheds load past the limit. */
export class BodyReader {
  #heldBytes = 0;

  /** Runs `work` on the decompressed body, which counts against the limit until `work` ends. */
  use<Result>(
    request: FastifyRequest,
    limitBytes: number,
    work: (body: Buffer) => Result | Promise<Result>,
  ): Promise<Result> {
    return this.#use(request, limitBytes, openGzip, work);
  }

  /** As `use`, for a trace, which may also be in an archive, or be cut short. */
  useTrace<Result>(
    request: FastifyRequest,
    limitBytes: number,
    work: (body: Buffer, warnings: string[]) => Promise<Result>,
  ): Promise<Result> {
    return this.#use(request, limitBytes, openTrace, work);
  }

  async #use<Result>(
    { raw }: FastifyRequest,
    limitBytes: number,
    open: (body: Buffer, isGzipped: boolean, limitBytes: number) => Unpacked,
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
      const { bytes, warnings } = open(body, saysGzip || isGzip(body), limitBytes);
      if (bytes !== body) {
        body = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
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

function tooLarge(limitBytes: number): Problem {
  const detail =
    `This route takes at most ${limitBytes} bytes, after decompression. ` +
    'Send it in parts: `wakecast send` does that for traces.';
  return new Problem('body_too_large', detail);
}

function declaresGzip({ headers }: IncomingMessage): boolean {
  const encoding = headers['content-encoding']?.toLowerCase();
  if (!encoding || encoding === 'identity') return false;
  if (encoding === 'gzip' || encoding === 'x-gzip') return true;
  throw new Problem('unsupported_encoding', 'Send the body as it is, or with gzip.');
}

function openGzip(body: Buffer, isGzipped: boolean, limitBytes: number): Unpacked {
  return { bytes: isGzipped ? decompress(body, limitBytes) : body, warnings: [] };
}

/** It is synchronous, so only one body at a time has decoders, which the limits do not count. */
function openTrace(body: Buffer, isGzipped: boolean, limitBytes: number): Unpacked {
  try {
    return isGzipped ? openGzippedTrace(body, limitBytes) : unpackWhole(body, limitBytes);
  } catch (error) {
    throw error instanceof LimitError ? tooLarge(limitBytes) : error;
  }
}

/** Gzipped text that is cut short is refused, as clients expect. A binary trace gives its start. */
function openGzippedTrace(body: Buffer, limitBytes: number): Unpacked {
  try {
    return unpackWhole(decompress(body, limitBytes), limitBytes, 1);
  } catch (error) {
    if (!(error instanceof Problem && error.code === 'invalid_gzip')) throw error;
    const start = isGzip(body) && unpackUnlessDamaged(body, limitBytes);
    if (start && binaryFormatOf(start.bytes)) return start;
    throw error;
  }
}

function unpackUnlessDamaged(body: Buffer, limitBytes: number): Unpacked | undefined {
  try {
    return unpackWhole(body, limitBytes);
  } catch (error) {
    if (error instanceof TraceError) return undefined;
    throw error;
  }
}

function decompress(body: Buffer, limitBytes: number): Buffer {
  try {
    return gunzipSync(body, { maxOutputLength: limitBytes });
  } catch (error) {
    if (error instanceof RangeError) throw tooLarge(limitBytes);
    const detail = `The gzip data is damaged or cut short (${(error as Error).message}). Send it whole.`;
    throw new Problem('invalid_gzip', detail);
  }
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
