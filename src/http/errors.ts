/** Turns whatever went wrong into a problem from the catalogue, and sends it. */
import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { REQUEST_LIMITS } from '../api/limits.ts';
import { Problem } from '../api/problems.ts';
import { InputError, LimitError } from '../model/limits.ts';
import { StoreError } from '../store/store.ts';
import { TraceError } from '../trace/errors.ts';

const PROBLEM_TYPE = 'application/problem+json; charset=utf-8';
const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'DELETE'] as const;
const RETRY_AFTER_SECONDS = 1;
const MAX_SHOWN_LENGTH = 200;

function toProblem(error: unknown): Problem | undefined {
  if (error instanceof Problem) return error;
  if (error instanceof LimitError) return new Problem('limit_exceeded', error.message);
  if (error instanceof TraceError) return new Problem('unreadable_trace', error.message);
  if (error instanceof InputError) {
    const { pointer, message: detail } = error;
    return new Problem('invalid_request', `${pointer}: ${detail}`, [{ pointer, detail }]);
  }
  if (error instanceof StoreError) {
    return new Problem(error.fault === 'full' ? 'store_full' : 'store_unavailable', error.message);
  }
  const { statusCode = 500, message = '' } = (error ?? {}) as Partial<FastifyError>;
  if (statusCode >= 500) return undefined;
  return new Problem('malformed_request', `${message.slice(0, MAX_SHOWN_LENGTH)}.`);
}

export function answerError(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  let problem = toProblem(error);
  if (!problem) {
    request.log.error({ err: error, route: request.routeOptions.url }, 'a request failed');
    problem = new Problem(
      'internal_error',
      "This is a fault in wakecast. The service's log has it.",
    );
  }
  const body = problem.toJSON();
  if (body.status === 429 || body.status === 503) reply.header('retry-after', RETRY_AFTER_SECONDS);
  if (body.status === 401) reply.header('www-authenticate', 'Bearer');
  // As bytes, since the route's own serializer is for its answers.
  const bytes = Buffer.from(JSON.stringify(body));
  void reply.code(body.status).type(PROBLEM_TYPE).send(bytes);
}

export function answerUnknownRoute(request: FastifyRequest, reply: FastifyReply): never {
  const [path = ''] = request.url.split('?', 1);
  const allowed = METHODS.filter((method) => request.server.findRoute({ method, url: path }));
  const shown = path.slice(0, MAX_SHOWN_LENGTH);
  if (allowed.length === 0 || allowed.some((method) => method === request.method)) {
    throw new Problem('unknown_route', `There is nothing at ${shown}. /docs lists the routes.`);
  }
  reply.header('allow', allowed.join(', '));
  throw new Problem('method_not_allowed', `${shown} takes ${allowed.join(', ')}.`);
}

function problemOfBrokenRequest(code: string): Problem {
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT') {
    const { headersSeconds, requestSeconds } = REQUEST_LIMITS;
    const detail = `Send the headers within ${headersSeconds} s, and the body within ${requestSeconds} s.`;
    return new Problem('request_timeout', detail);
  }
  if (code === 'HPE_HEADER_OVERFLOW') {
    const detail = `The URL and headers may take ${REQUEST_LIMITS.headerBytes} bytes together.`;
    return new Problem('headers_too_large', detail);
  }
  return new Problem('malformed_request', `Send plain HTTP/1.1. The parser reports ${code}.`);
}

/** Answers on the bare socket, since Node could not make a request of what arrived. */
export function answerBrokenRequest({ code }: { code: string }, socket: Socket): void {
  if (code !== 'ECONNRESET' && socket.writable) {
    const problem = problemOfBrokenRequest(code).toJSON();
    const body = JSON.stringify(problem);
    const head = [
      `HTTP/1.1 ${problem.status} ${STATUS_CODES[problem.status]}`,
      `content-type: ${PROBLEM_TYPE}`,
      `content-length: ${Buffer.byteLength(body)}`,
      'connection: close',
    ];
    socket.write(`${head.join('\r\n')}\r\n\r\n${body}`);
  }
  socket.destroy();
}
