import { forecastAnswer } from '../../api/host-answers.ts';
import { reportAnswer } from '../../api/report.ts';
import { forecastQuery, hostParams, noQuery } from '../../api/requests.ts';
import { whatIfAnswer, whatIfBody } from '../../api/what-if.ts';
import { answerOf, type Api, type RouteContext } from '../routing.ts';

const url = '/v1/hosts/:host/forecast';
const shared = { tags: ['Forecasts'], params: hostParams, querystring: forecastQuery };

export function forecastRoutes(api: Api, { fleet, bodies }: RouteContext): void {
  api.get(
    url,
    {
      schema: {
        ...shared,
        operationId: 'forecast',
        summary: "A host's expected wakeups, by cause, CPU, source and time",
        response: { 200: forecastAnswer },
      },
    },
    ({ params, query }, reply) => answerOf(reply, fleet.query(params.host, 'forecast', query)),
  );

  api.get(
    '/v1/hosts/:host/report',
    {
      schema: {
        ...shared,
        querystring: noQuery,
        operationId: 'report',
        summary: "What woke a host's CPUs in about the last minute, and what is worth acting on",
        response: { 200: reportAnswer },
      },
    },
    ({ params }, reply) => answerOf(reply, fleet.query(params.host, 'report', {})),
  );

  api.post(
    url,
    {
      schema: {
        ...shared,
        operationId: 'whatIf',
        summary: 'The forecast of a changed copy of the host, beside the unchanged one',
        description: 'The host itself is not changed, so a read-only token will do.',
        body: whatIfBody,
        response: { 200: whatIfAnswer },
      },
      config: { readOnly: true },
      preValidation: bodies.readDocument,
    },
    ({ params, query, body }, reply) =>
      answerOf(reply, fleet.query(params.host, 'whatIf', { ...query, changes: body })),
  );
}
