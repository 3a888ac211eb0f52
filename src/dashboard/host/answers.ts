import type { Client } from '../../client/client.ts';

export type HostAnswers = Awaited<ReturnType<typeof fetchAnswers>>;

/** All that the host view shows. */
export async function fetchAnswers(client: Client, name: string, horizonMs: number) {
  const [host, recent, hierarchy, { irqs }, forecast] = await Promise.all([
    client.host(name),
    client.recentWakeups(name),
    client.hierarchy(name),
    client.irqs(name),
    client.forecast(name, { horizonMs }),
  ]);
  return { host, recent, hierarchy, irqs, forecast };
}
