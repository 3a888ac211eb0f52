/** Builds the OpenAPI document from the routes' zod schemas. `npm run openapi` saves it. */
import swagger, { type SwaggerTransform, type SwaggerTransformObject } from '@fastify/swagger';
import { jsonSchemaTransform, jsonSchemaTransformObject } from '@fastify/type-provider-zod';
import type { FastifyInstance, FastifySchema } from 'fastify';
import { BINARY_BATCH_TYPE } from '../api/binary/format.ts';
import { DESCRIPTION, VERSION } from '../package.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The parts of a request that the route checks by itself, for the document alone. */
    documented?: FastifySchema;
  }
}

const TAGS = {
  Sending: 'Hosts report their events. A 200 means that the batch is stored.',
  Predictions: 'What comes next on a CPU, and the state that the answer rests on.',
  Forecasts: 'The wakeups expected within a horizon, for a host or the fleet.',
  Hosts: 'The hosts and their settings.',
  Operations: 'Probes and metrics.',
};

const INTRODUCTION = `${DESCRIPTION}.

A time is nanoseconds on the host's own clock, from 0 to 2^64-1. Requests give it as a decimal
string or a bare integer of any size, and answers as a decimal string. Bodies may be gzipped, and
their \`Content-Type\` is ignored.`;

const SCHEMA_REFERENCE = /"#\/components\/schemas\/(\w+)"/g;

const problemResponse = (description: string) => ({
  description,
  content: { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } },
});

const describeRoute: SwaggerTransform = (input) => {
  const schema = { ...input.schema, ...input.route.config?.documented };
  const described = jsonSchemaTransform({ ...input, schema });
  const answers = (described.schema.response ?? {}) as Record<string, object>;
  const response = Object.fromEntries(
    Object.entries(answers).map(([status, answer]) => {
      const { description } = (schema.response as Record<string, { description?: string }>)[
        status
      ]!;
      return [status, { ...answer, description }];
    }),
  );
  response['4XX'] = problemResponse('The request was refused, and nothing was applied.');
  response['5XX'] = problemResponse('The service could not answer. Retry as `Retry-After` says.');
  return { ...described, schema: { ...described.schema, response } };
};

/**
 * Removes two things that zod adds and the API does not promise: that an answer has no further
 * fields, and that an integer is below 2^53.
 */
function tidy<Value>(value: Value, isAnswer: boolean): Value {
  const json = JSON.stringify(value, (key, field: unknown) => {
    if (isAnswer && key === 'additionalProperties' && field === false) return undefined;
    const isSafeBound = typeof field === 'number' && Math.abs(field) === Number.MAX_SAFE_INTEGER;
    return isSafeBound ? undefined : field;
  });
  return JSON.parse(json) as Value;
}

/** A route has one schema for all its types of body, so this one is added afterwards. */
function addBinaryBatch(paths: unknown): void {
  type Paths = Record<string, { post: { requestBody: { content: Record<string, object> } } }>;
  const { content } = (paths as Paths)['/v1/hosts/{host}/events']!.post.requestBody;
  content[BINARY_BATCH_TYPE] = { schema: { type: 'string', contentMediaType: BINARY_BATCH_TYPE } };
}

/** Keeps only the schemas that are referred to. zod emits each twice, as input and as output. */
const addSchemasInUse: SwaggerTransformObject = (input) => {
  const document = jsonSchemaTransformObject(input);
  if (!('components' in document)) return document;
  const all = Object.entries(document.components?.schemas ?? {});
  const used = new Set<string>();
  const visit = (value: unknown) => {
    for (const [, name = ''] of JSON.stringify(value).matchAll(SCHEMA_REFERENCE)) {
      if (!used.has(name) && used.add(name)) visit(all.find(([key]) => key === name));
    }
  };
  visit(document.paths);
  const schemas = all
    .filter(([name]) => used.has(name))
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, schema]) => [name, tidy<unknown>(schema, !name.endsWith('Input'))] as const);
  addBinaryBatch(document.paths);
  const components = { ...document.components, schemas: Object.fromEntries(schemas) };
  return { ...document, components, paths: tidy(document.paths, false) } as typeof document;
};

export async function describeRoutes(app: FastifyInstance): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: {
        title: 'wakecast',
        version: VERSION,
        description: INTRODUCTION,
        license: { name: 'MIT', identifier: 'MIT' },
      },
      servers: [{ url: '/', description: 'The service that serves this document.' }],
      tags: Object.entries(TAGS).map(([name, description]) => ({ name, description })),
      components: {
        securitySchemes: {
          token: { type: 'http', scheme: 'bearer', description: 'If the service has tokens.' },
        },
      },
      security: [{ token: [] }, {}],
    },
    hideUntagged: true,
    transform: describeRoute,
    transformObject: addSchemasInUse,
  });
}
