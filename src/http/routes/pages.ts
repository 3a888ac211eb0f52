/** What needs no token: the dashboard's files, the API browser and the OpenAPI document. */
import { readFileSync } from 'node:fs';
import serveStatic from '@fastify/static';
import swaggerUi from '@fastify/swagger-ui';
import type { FastifyInstance } from 'fastify';
import { packagePath } from '../../package.ts';

const DASHBOARD_POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
  "base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/** The worker that reads trace files may run its decoders, and may load and send nothing. */
const WORKER_POLICY = "default-src 'none'; script-src 'wasm-unsafe-eval'";

const BROWSER_POLICY =
  "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; " +
  "base-uri 'none'; frame-ancestors 'none'";

export async function pageRoutes(app: FastifyInstance): Promise<void> {
  app.addHook('onRequest', (request, reply, done) => {
    const isWorker = request.routeOptions.url?.endsWith('/worker.js');
    reply.header('content-security-policy', isWorker ? WORKER_POLICY : DASHBOARD_POLICY);
    reply.header('x-content-type-options', 'nosniff');
    reply.header('referrer-policy', 'no-referrer');
    done();
  });

  await app.register(serveStatic, {
    root: packagePath('dist/dashboard'),
    wildcard: false,
    decorateReply: false,
  });

  // Writing the YAML would hold up all requests for a quarter of a second. The package has it as a file.
  const yaml = readFileSync(packagePath('openapi.yaml'), 'utf8');
  app.addHook('onRequest', (request, reply, done) => {
    if (request.routeOptions.url === '/docs/yaml') void reply.type('application/x-yaml').send(yaml);
    else done();
  });

  await app.register(swaggerUi, {
    routePrefix: '/docs',
    staticCSP: BROWSER_POLICY,
    theme: { title: 'wakecast API' },
    uiConfig: { layout: 'BaseLayout', validatorUrl: null },
  });

  app.get('/openapi.yaml', (_request, reply) => {
    reply.type('application/yaml; charset=utf-8');
    return yaml;
  });
}
