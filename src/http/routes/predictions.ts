import * as answers from '../../api/host-answers.ts';
import { Problem } from '../../api/problems.ts';
import {
  cpuParams,
  hostParams,
  nextEventQuery,
  noQuery,
  predictionQuery,
} from '../../api/requests.ts';
import type { Host } from '../../model/host.ts';
import { nextEvent, nextEvents } from '../../model/next-event.ts';
import * as queries from '../../model/queries.ts';
import { NS_PER_MS } from '../../model/time.ts';
import type { Api, RouteContext } from '../routing.ts';

const tags = ['Predictions'];

function knownCpu(host: Host, cpu: number): number {
  if (host.hasCpu(cpu)) return cpu;
  throw new Problem('unknown_cpu', `This host has reported no CPU ${cpu}. See its /next-event.`);
}

export function predictionRoutes(api: Api, { fleet }: RouteContext): void {
  api.get(
    '/v1/hosts/:host/cpus/:cpu/next-event',
    {
      schema: {
        operationId: 'nextEvent',
        tags,
        summary: "A CPU's next wakeup, interrupt and timer",
        params: cpuParams,
        querystring: nextEventQuery,
        response: { 200: answers.cpuNextEventAnswer },
      },
    },
    ({ params, query }) =>
      fleet.query(params.host, query, (host, now, afterNs) => {
        const { model, horizonMs } = query;
        const next = nextEvent(host, knownCpu(host, params.cpu), now, model, horizonMs, afterNs);
        return Object.assign({ afterMs: afterNs / NS_PER_MS, horizonMs, model }, next);
      }),
  );

  api.get(
    '/v1/hosts/:host/next-event',
    {
      schema: {
        operationId: 'nextEvents',
        tags,
        summary: "Every CPU's next wakeup, interrupt and timer",
        params: hostParams,
        querystring: nextEventQuery,
        response: { 200: answers.hostNextEventAnswer },
      },
    },
    ({ params, query }) =>
      fleet.query(params.host, query, (host, now, afterNs) => ({
        afterMs: afterNs / NS_PER_MS,
        horizonMs: query.horizonMs,
        model: query.model,
        cpus: nextEvents(host, now, query.model, query.horizonMs, afterNs),
      })),
  );

  api.get(
    '/v1/hosts/:host/cpus/:cpu',
    {
      schema: {
        operationId: 'cpu',
        tags,
        summary: "A CPU's state, pending timers and last interrupts",
        params: cpuParams,
        querystring: noQuery,
        response: { 200: answers.cpuAnswer },
      },
    },
    ({ params }) =>
      fleet.query(params.host, {}, (host) => queries.cpuDetail(host, knownCpu(host, params.cpu))),
  );

  api.get(
    '/v1/hosts/:host/irqs',
    {
      schema: {
        operationId: 'irqs',
        tags,
        summary: "Each irq's rate, pattern and next arrival",
        params: hostParams,
        querystring: predictionQuery,
        response: { 200: answers.irqsAnswer },
      },
    },
    ({ params, query }) =>
      fleet.query(params.host, query, (host, now, afterNs) => ({
        model: query.model,
        irqs: queries.irqDetails(host, now, query.model, afterNs),
      })),
  );

  api.get(
    '/v1/hosts/:host/hierarchy',
    {
      schema: {
        operationId: 'hierarchy',
        tags,
        summary: 'The timer pull hierarchy, with its migrators and the CPUs that wake for it',
        params: hostParams,
        querystring: noQuery,
        response: { 200: answers.hierarchyAnswer },
      },
    },
    ({ params }) => fleet.query(params.host, {}, queries.hierarchyView),
  );

  api.get(
    '/v1/hosts/:host/wakeups',
    {
      schema: {
        operationId: 'recentWakeups',
        tags,
        summary: "Each CPU's latest wakeups and their causes",
        params: hostParams,
        querystring: noQuery,
        response: { 200: answers.recentAnswer },
      },
    },
    ({ params }) => fleet.query(params.host, {}, queries.recentWakeups),
  );
}
