import type { Client } from '../../client/client.ts';

export type HostAnswers = Awaited<ReturnType<typeof fetchAnswers>>;

/** All that the host view shows. */
export async function fetchAnswers(client: Client, name: string, horizonMs: number) {
  // Asked first, so that if a batch arrives meanwhile, the past still reaches the forecast's `now`.
  const forecast = await client.forecast(name, { horizonMs });
  const [host, recent, hierarchy, { irqs }] = await Promise.all([
    client.host(name),
    client.recentWakeups(name),
    client.hierarchy(name),
    client.irqs(name),
  ]);
  return { host, recent, hierarchy, irqs, forecast };
}
