import * as answers from '../../api/host-answers.ts';
import {
  cpuParams,
  hostParams,
  nextEventQuery,
  noQuery,
  predictionQuery,
} from '../../api/requests.ts';
import { answerOf, type Api, type RouteContext } from '../routing.ts';

const tags = ['Predictions'];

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
    ({ params, query }, reply) =>
      answerOf(reply, fleet.query(params.host, 'nextEvent', { ...query, cpu: params.cpu })),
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
    ({ params, query }, reply) => answerOf(reply, fleet.query(params.host, 'nextEvents', query)),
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
    ({ params }, reply) => answerOf(reply, fleet.query(params.host, 'cpu', { cpu: params.cpu })),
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
    ({ params, query }, reply) => answerOf(reply, fleet.query(params.host, 'irqs', query)),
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
    ({ params }, reply) => answerOf(reply, fleet.query(params.host, 'hierarchy', {})),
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
    ({ params }, reply) => answerOf(reply, fleet.query(params.host, 'wakeups', {})),
  );
}
