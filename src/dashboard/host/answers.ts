import type { Client } from '../../client/client.ts';
import { NS_PER_MS } from '../../model/time.ts';
import { nsFrom } from '../format.ts';
import type { LivenessCheck } from './liveness.ts';

export type HostAnswers = Awaited<ReturnType<typeof fetchAnswers>>;

/**
 * All that the host view shows. A live host is forecast from the present, and any other from its
 * last report, as `wakecast send` does.
 */
export async function fetchAnswers(
  client: Client,
  name: string,
  horizonMs: number,
  isLive: LivenessCheck,
) {
  const host = await client.host(name);
  // These go out together, so a batch seldom falls among them.
  const [forecast, hierarchy, past, { irqs }] = await Promise.all([
    client.forecast(name, { horizonMs, now: isLive(host) ? 'live' : undefined }),
    client.hierarchy(name),
    client.recentWakeups(name),
    client.irqs(name),
  ]);
  // If one did, the recent wakeups may end before the forecast's data, and are fetched again.
  const recent = behindNs(past, forecast) > 0 ? await client.recentWakeups(name) : past;
  return { host, recent, hierarchy, irqs, forecast };
}

/** By how much an answer's `now` is before the last report that the forecast knew of. */
export function behindNs(
  answer: { now: string },
  forecast: { now: string; afterMs: number },
): number {
  return nsFrom(answer.now, forecast.now) - Math.round(forecast.afterMs * NS_PER_MS);
}
