import { z } from 'zod';
import { hostAnswer } from '../../api/fleet-answers.ts';
import { hostParams, irqParams, noQuery, settingsBody } from '../../api/requests.ts';
import type { Api, RouteContext } from '../routing.ts';

const url = '/v1/hosts/:host';
const shared = { tags: ['Hosts'], params: hostParams, querystring: noQuery };
const gone = { 204: z.undefined().describe('It is gone.') };

export function hostRoutes(api: Api, { fleet, bodies }: RouteContext): void {
  api.get(
    url,
    {
      schema: {
        ...shared,
        operationId: 'host',
        summary: "A host's settings, size and running accuracy",
        response: { 200: hostAnswer },
      },
    },
    ({ params }) => fleet.describe(params.host),
  );

  api.put(
    url,
    {
      schema: {
        ...shared,
        operationId: 'configureHost',
        summary: "Change a host's settings, or create the host",
        body: settingsBody,
        response: { 200: hostAnswer },
      },
      preValidation: bodies.readDocument,
    },
    ({ params, body }) => fleet.configure(params.host, body),
  );

  api.delete(
    url,
    {
      schema: {
        ...shared,
        operationId: 'deleteHost',
        summary: 'Delete a host, with its state and settings',
        response: gone,
      },
    },
    async ({ params }, reply) => {
      await fleet.remove(params.host);
      return reply.code(204).send();
    },
  );

  api.delete(
    `${url}/irqs/:irq`,
    {
      schema: {
        ...shared,
        operationId: 'forgetIrq',
        summary: 'Forget an irq on every CPU',
        params: irqParams,
        response: gone,
      },
    },
    async ({ params }, reply) => {
      await fleet.forgetIrq(params.host, params.irq);
      return reply.code(204).send();
    },
  );
}
