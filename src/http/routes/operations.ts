import { Readable } from 'node:stream';
import { z } from 'zod';
import { probeAnswer } from '../../api/fleet-answers.ts';
import { hostMetricsQuery } from '../../api/requests.ts';
import { StoreError, type Store } from '../../store/store.ts';
import type { AdmissionCheck } from '../connections.ts';
import { hostMetrics } from '../host-metrics.ts';
import type { StoreHealth } from '../metrics.ts';
import type { Api, RouteContext } from '../routing.ts';

const tags = ['Operations'];
const probe = { tags, security: [], response: { 200: probeAnswer } };
const OK = { status: 'ok' } as const;

/** Not strict, as other queries are: a prober may add parameters of its own. */
const readinessQuery = z.object({
  for: z
    .enum(['writes', 'reads'])
    .default('writes')
    .describe('With `reads`, a store that is full or read-only passes too.'),
});

export function probeRoutes(
  api: Api,
  { store }: RouteContext,
  checkAdmission: AdmissionCheck,
): void {
  api.get(
    '/healthz',
    { schema: { ...probe, operationId: 'health', summary: 'Whether the process is alive' } },
    () => OK,
  );

  api.get(
    '/readyz',
    {
      schema: {
        ...probe,
        operationId: 'readiness',
        summary: 'Whether it can take batches',
        description:
          'On a Redis Cluster, one master that serves is enough. `/metrics` shows the faults of the others.',
        querystring: readinessQuery,
      },
    },
    async ({ query }) => {
      const refusal = checkAdmission();
      if (refusal) throw refusal;
      await store.ping(query.for);
      return OK;
    },
  );
}

function ignoreOutage(error: unknown): undefined {
  if (!(error instanceof StoreError)) throw error;
}

async function healthOf(store: Store): Promise<StoreHealth> {
  const masters = await store.checkMasters?.();
  if (masters) return { isUp: masters.every(({ fault }) => !fault), masters };
  return { isUp: (await store.ping().then(() => true, ignoreOutage)) ?? false, masters: [] };
}

const prometheusText: z.ZodType<string | Readable, string | Readable> = z
  .string()
  .describe('The Prometheus text format.');

export function metricsRoutes(api: Api, { fleet, store, metrics }: RouteContext): void {
  api.get(
    '/metrics',
    {
      schema: {
        operationId: 'metrics',
        tags,
        summary: 'Metrics for Prometheus',
        produces: ['text/plain'],
        response: { 200: prometheusText },
      },
    },
    async (_request, reply) => {
      const [health, forecast] = await Promise.all([
        healthOf(store),
        fleet.overview.forecast({ horizonMs: 1000, top: 1 }).catch(ignoreOutage),
      ]);
      reply.type(metrics.contentType);
      return metrics.report(fleet.size, health, forecast);
    },
  );

  api.get(
    '/metrics/hosts',
    {
      schema: {
        operationId: 'hostMetrics',
        tags,
        summary: 'A few series for each host, for Prometheus',
        description:
          'At most 18 series for each host, and 10 more with `tasks`. Every replica gives the ' +
          'whole fleet, so take their `max by (host)`.',
        produces: ['text/plain'],
        querystring: hostMetricsQuery,
        response: { 200: prometheusText },
      },
    },
    async ({ query }, reply) => {
      const scrape = await fleet.overview.scrape(query);
      reply.type(metrics.contentType);
      return Readable.from(hostMetrics(scrape, query.tasks ?? false), { objectMode: false });
    },
  );
}
