import type { Client } from '../../client/client.ts';
import type { Report } from '../../model/report/report-types.ts';
import { NS_PER_MS } from '../../model/time.ts';
import { nsFrom } from '../format.ts';
import { isSampled } from '../parts/quality.ts';
import { livenessCheck } from './liveness.ts';

/** A live host's findings are sentences, which must stand still for long enough to be read. */
const LIVE_REPORT_MS = 5000;

export type HostAnswers = Awaited<ReturnType<ReturnType<typeof answersFetcher>>>;

/**
 * Returns a function that fetches all that the host view shows. A live host is forecast from the
 * present, and any other from its last report, as `wakecast send` does.
 */
export function answersFetcher(name: string) {
  const livenessOf = livenessCheck();
  let kept: { report: Report; bootId: string | null; untilMs: number } | undefined;
  return async (client: Client, horizonMs: number) => {
    const host = await client.host(name);
    const isLive = livenessOf(host, isSampled(host.quality));
    const { bootId } = host;
    if (!isLive || kept?.bootId !== bootId || performance.now() > kept.untilMs) kept = undefined;
    // These go out together, so a batch seldom falls among them.
    const [forecast, hierarchy, past, { irqs }, report] = await Promise.all([
      client.forecast(name, { horizonMs, now: isLive ? 'live' : undefined }),
      client.hierarchy(name),
      client.recentWakeups(name),
      client.irqs(name),
      kept?.report ?? client.report(name),
    ]);
    kept ??= { report, bootId, untilMs: performance.now() + LIVE_REPORT_MS };
    // If one did, the recent wakeups may end before the forecast's data, and are fetched again.
    const recent = behindNs(past, forecast) > 0 ? await client.recentWakeups(name) : past;
    return { host, report, recent, hierarchy, irqs, forecast };
  };
}

/** By how much an answer's `now` is before the last report that the forecast knew of. */
export function behindNs(
  answer: { now: string },
  forecast: { now: string; afterMs: number },
): number {
  return nsFrom(answer.now, forecast.now) - Math.round(forecast.afterMs * NS_PER_MS);
}
