import { forecastAnswer } from '../../api/host-answers.ts';
import { forecastQuery, hostParams } from '../../api/requests.ts';
import { whatIfAnswer, whatIfBody } from '../../api/what-if.ts';
import { forecast } from '../../model/forecast/forecast.ts';
import { whatIf } from '../../model/forecast/what-if.ts';
import type { Api, RouteContext } from '../routing.ts';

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
    ({ params, query }) =>
      fleet.query(params.host, query, (host, now, afterNs) =>
        forecast(host, now, query.horizonMs, afterNs),
      ),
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
    ({ params, query, body }) =>
      fleet.query(params.host, query, (host, now, afterNs) => ({
        horizonMs: query.horizonMs,
        ...whatIf(host, now, query.horizonMs, body, afterNs),
      })),
  );
}
