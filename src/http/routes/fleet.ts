import { fleetForecastAnswer, hostsAnswer } from '../../api/fleet-answers.ts';
import { fleetQuery, hostsQuery } from '../../api/requests.ts';
import type { Api, RouteContext } from '../routing.ts';

export function fleetRoutes(api: Api, { fleet }: RouteContext): void {
  api.get(
    '/v1/fleet/forecast',
    {
      schema: {
        operationId: 'fleetForecast',
        tags: ['Forecasts'],
        summary: 'The wakeups expected over the whole fleet',
        description:
          "Merges each host's latest summary. Clocks are unrelated, so hosts are lined up by the " +
          "time from each one's own latest report. Silent hosts are listed apart.",
        querystring: fleetQuery,
        response: { 200: fleetForecastAnswer },
      },
    },
    ({ query }) => fleet.overview.forecast(query),
  );

  api.get(
    '/v1/hosts',
    {
      schema: {
        operationId: 'hosts',
        tags: ['Hosts'],
        summary: 'A page of hosts',
        querystring: hostsQuery,
        response: { 200: hostsAnswer },
      },
    },
    ({ query }) => fleet.overview.hosts(query),
  );
}
