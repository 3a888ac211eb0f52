/** A host's expected wakeups: its timers simulated, and its irqs and background as streams. */
import type { Forecast, TimeBucket } from '../answers.ts';
import type { Host } from '../host.ts';
import { HOST_LIMITS } from '../limits.ts';
import { NS_PER_MS, type Time, formatTime } from '../time.ts';
import { nextWakeups } from './next-wakeup.ts';
import { type Plan, planOf } from './plan.ts';
import { quietWindows } from './quiet.ts';
import { simulate } from './simulation.ts';
import { COMPARED_NS, type Stream, streamsOf } from './streams.ts';
import { type Tally, perCause, rounded, tally, totalOf } from './tally.ts';

const TIME_BUCKETS = 10;
const MAX_SOURCES = 100;

export function forecast(host: Host, now: Time, horizonMs: number): Forecast {
  return forecastOf(planOf(host.state, now), horizonMs);
}

export function forecastOf(plan: Plan, horizonMs: number): Forecast {
  const horizonNs = Math.round(horizonMs * NS_PER_MS);
  const simulated = simulate(
    plan,
    Math.max(horizonNs, COMPARED_NS),
    () => HOST_LIMITS.forecastSteps,
  );
  const streams = streamsOf(plan, simulated);
  const streamsByCpu = groupByCpu(streams);
  const marksNs = Array.from(
    { length: TIME_BUCKETS },
    (_, i) => (horizonNs * (i + 1)) / TIME_BUCKETS,
  );
  const counted = tally(simulated, streams, marksNs);
  const byCause = perCause((cause) => rounded(counted.byCause[cause].at(-1)!));
  return {
    now: formatTime(plan.now),
    horizonMs,
    expectedWakeups: totalOf(byCause),
    byCause,
    cpus: Array.from(simulated.actors, ([cpu, actor]) => {
      const counts = counted.byCpu.get(cpu)!;
      return {
        cpu,
        expectedWakeups: totalOf(counts),
        byCause: perCause((cause) => rounded(counts[cause])),
        ...nextWakeups(plan, actor, streamsByCpu.get(cpu) ?? [], horizonNs),
      };
    }),
    quiet: quietWindows(plan, simulated, streamsByCpu, horizonNs),
    timeline: timelineOf(counted, marksNs),
    sources: counted.sources
      .slice(0, MAX_SOURCES)
      .map(({ curve, ...source }) => ({ ...source, expectedWakeups: rounded(curve.at(-1)!) })),
    truncated: simulated.toNs < horizonNs,
    simulatedMs: Math.min(horizonMs, simulated.toNs / NS_PER_MS),
  };
}

function timelineOf(counted: Tally, marksNs: readonly number[]): TimeBucket[] {
  return marksNs.map((markNs, i) => {
    const byCause = perCause((cause) => {
      const curve = counted.byCause[cause];
      return rounded(curve[i]! - (curve[i - 1] ?? 0));
    });
    const fromMs = (marksNs[i - 1] ?? 0) / NS_PER_MS;
    return { fromMs, toMs: markNs / NS_PER_MS, expectedWakeups: totalOf(byCause), byCause };
  });
}

function groupByCpu(streams: readonly Stream[]): Map<number, Stream[]> {
  const byCpu = new Map<number, Stream[]>();
  for (const stream of streams) {
    const group = byCpu.get(stream.cpu);
    if (group) group.push(stream);
    else byCpu.set(stream.cpu, [stream]);
  }
  return byCpu;
}
