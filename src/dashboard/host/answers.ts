import type { Client } from '../../client/client.ts';
import { nsFrom } from '../format.ts';

export type HostAnswers = Awaited<ReturnType<typeof fetchAnswers>>;

/** All that the host view shows. It is asked for at once, so that it is mostly of one moment. */
export async function fetchAnswers(client: Client, name: string, horizonMs: number) {
  const [forecast, hierarchy, past, host, { irqs }] = await Promise.all([
    client.forecast(name, { horizonMs }),
    client.hierarchy(name),
    client.recentWakeups(name),
    client.host(name),
    client.irqs(name),
  ]);
  // If a batch slipped in between, the past would stop short of the forecast's `now`.
  const recent = nsFrom(past.now, forecast.now) > 0 ? await client.recentWakeups(name) : past;
  return { host, recent, hierarchy, irqs, forecast };
}
