import type { Client } from '../../client/client.ts';
import { nsFrom } from '../format.ts';

export type HostAnswers = Awaited<ReturnType<typeof fetchAnswers>>;

/** All that the host view shows. The requests go out together, so a batch seldom falls among them. */
export async function fetchAnswers(client: Client, name: string, horizonMs: number) {
  const [forecast, hierarchy, past, host, { irqs }] = await Promise.all([
    client.forecast(name, { horizonMs }),
    client.hierarchy(name),
    client.recentWakeups(name),
    client.host(name),
    client.irqs(name),
  ]);
  // If one did, the recent wakeups may end before the forecast's `now`, and are fetched again.
  const recent = nsFrom(past.now, forecast.now) > 0 ? await client.recentWakeups(name) : past;
  return { host, recent, hierarchy, irqs, forecast };
}
