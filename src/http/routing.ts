/** What every file in `routes/` is given: the service's parts, and a Fastify typed by zod. */
import type { ZodTypeProvider } from '@fastify/type-provider-zod';
import type { FastifyInstance, FastifyReply } from 'fastify';
import type { z } from 'zod';
import { findErrors, invalidRequest, type RequestPart } from '../api/validate.ts';
import { bufferOf } from '../fleet/bytes.ts';
import type { Fleet } from '../fleet/fleet.ts';
import type { Store } from '../store/store.ts';
import type { BodyReader } from './bodies.ts';
import type { Metrics } from './metrics.ts';
import type { WarningLog } from './warning-log.ts';

/** What routes work with. */
export interface RouteContext {
  fleet: Fleet;
  store: Store;
  metrics: Metrics;
  warningLog: WarningLog;
  bodies: BodyReader;
}

export type Api = ReturnType<typeof withSchemas>;

/** For a route to return: the answer, or the bytes of its JSON, which are sent as they are. */
export function answerOf<Answer>(
  reply: FastifyReply,
  answer: Answer | Uint8Array | Promise<Answer | Uint8Array>,
): Answer | Promise<Answer> {
  if (answer instanceof Promise) return answer.then((ready) => answerOf(reply, ready));
  if (!(answer instanceof Uint8Array)) return answer;
  reply.type('application/json; charset=utf-8');
  return bufferOf(answer) as Answer;
}

/** Ties routes to their zod schemas, which check and type requests and document answers. */
export function withSchemas(app: FastifyInstance) {
  app.setValidatorCompiler<z.ZodType>(({ schema, httpPart }) => (value) => {
    const result = schema.safeParse(value);
    if (result.success) return { value: result.data };
    return { error: invalidRequest(findErrors(schema, value), httpPart as RequestPart) };
  });
  // The compiler and the tests hold answers to their schemas, so they are not checked again here.
  app.setSerializerCompiler(() => (answer) => JSON.stringify(answer));
  return app.withTypeProvider<ZodTypeProvider>();
}
