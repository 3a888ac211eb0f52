/** Ties routes to their zod schemas, which check and type requests and document answers. */
import type { ZodTypeProvider } from '@fastify/type-provider-zod';
import type { FastifyInstance } from 'fastify';
import type { z } from 'zod';
import { findErrors, invalidRequest, type RequestPart } from '../api/validate.ts';

export type Api = ReturnType<typeof withSchemas>;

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
