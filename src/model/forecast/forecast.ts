/** A host's forecast: simulates its timers, adds the streams of irqs and background, and sums up. */
import { type Forecast, type TimeBucket, perCause } from '../answers.ts';
import type { HostState } from '../host-state.ts';
import type { Host } from '../host.ts';
import { HOST_LIMITS } from '../limits.ts';
import type { CpuSimulation } from '../next-wakeup/from-simulation.ts';
import { addTasks } from '../report/task-shares.ts';
import { type Sliced, atOnce, mapSliced } from '../sliced.ts';
import { NS_PER_MS, type Time, formatTime } from '../time.ts';
import { isBusy } from '../wakeups/busy.ts';
import { MAX_SOURCES, MIN_SIMULATED_NS, TIME_BUCKETS } from './constants.ts';
import { matchedPlanOf } from './match-rates.ts';
import { comingWakeups } from './next-wakeup.ts';
import { type CpuPlan, type Plan, canWake } from './plan.ts';
import { quietWindows } from './quiet.ts';
import { type SimulationResult, simulate } from './simulation/simulation.ts';
import { type WakeupStream, streamsFrom, streamsOf } from './streams.ts';
import { type WakeupCounts, roundCount, countWakeups, totalOfCauses } from './counts.ts';

export function forecast(host: Host, now: Time, horizonMs: number, afterNs = 0): Forecast {
  return atOnce(forecastSliced(host, now, horizonMs, afterNs));
}

export function* forecastSliced(
  host: Host,
  now: Time,
  horizonMs: number,
  afterNs: number,
): Sliced<Forecast> {
  const plan = yield* matchedPlanOf(host.state, now, afterNs, horizonMs * NS_PER_MS);
  return yield* forecastOf(plan, horizonMs);
}

export function* forecastOf(plan: Plan, horizonMs: number): Sliced<Forecast> {
  const horizonNs = Math.round(horizonMs * NS_PER_MS);
  const simulated = yield* simulateTo(plan, horizonNs);
  const streams = yield* streamsOf(plan, simulated);
  const streamsByCpu = groupByCpu(streams);
  const endsNs = Array.from(
    { length: TIME_BUCKETS },
    (_, i) => (horizonNs * (i + 1)) / TIME_BUCKETS,
  );
  const totals = yield* countWakeups(simulated, streams, endsNs);
  const byCause = perCause((cause) => roundCount(totals.byCause[cause].at(-1)!));
  const comingOn = yield* comingWakeups(plan, horizonNs, (cpu) => {
    return { plan, cpu: simulated.cpus.get(cpu)!, streams: streamsByCpu.get(cpu) ?? [] };
  });
  const sources = totals.sources.map(({ curve, ...source }) => ({
    ...source,
    expectedWakeups: roundCount(curve.at(-1)!),
  }));
  const tasks = addTasks(plan.state.recorder.shares, sources);
  return {
    now: formatTime(plan.now),
    afterMs: plan.afterNs / NS_PER_MS,
    horizonMs,
    expectedWakeups: totalOfCauses(byCause),
    byCause,
    cpus: yield* mapSliced(simulated.cpus, ([cpu, simulatedCpu]) => {
      const counts = totals.byCpu.get(cpu)!;
      return {
        cpu,
        busy: isBusyThrough(plan, simulatedCpu.plan, horizonNs),
        expectedWakeups: totalOfCauses(counts),
        byCause: perCause((cause) => roundCount(counts[cause])),
        ...comingOn(simulatedCpu.plan),
      };
    }),
    quiet: yield* quietWindows(plan, simulated, streamsByCpu, horizonNs),
    timeline: timelineOf(totals, endsNs),
    sources: sources.slice(0, MAX_SOURCES),
    ...(tasks && { tasks }),
    truncated: simulated.toNs < horizonNs,
    simulatedMs: Math.min(horizonMs, simulated.toNs / NS_PER_MS),
  };
}

/** Simulates the host as a forecast does, and returns a function that gives any CPU's part. */
export function* simulateCpus(
  state: HostState,
  now: Time,
  horizonNs: number,
  afterNs: number,
): Sliced<(cpu: number) => CpuSimulation> {
  const plan = yield* matchedPlanOf(state, now, afterNs, horizonNs);
  const simulated = yield* simulateTo(plan, horizonNs);
  return (number) => {
    const cpu = simulated.cpus.get(number)!;
    return { plan, cpu, streams: streamsFrom(plan, cpu.plan, simulated) };
  };
}

function simulateTo(plan: Plan, horizonNs: number): Sliced<SimulationResult> {
  return simulate(plan, Math.max(horizonNs, MIN_SIMULATED_NS), () => HOST_LIMITS.forecastSteps);
}

function isBusyThrough({ state }: Plan, cpu: CpuPlan, horizonNs: number): boolean {
  if (cpu.offline || cpu.sleepsFromNs < horizonNs) return false;
  return !canWake(cpu) || isBusy(state, cpu.reported);
}

function timelineOf(totals: WakeupCounts, endsNs: readonly number[]): TimeBucket[] {
  return endsNs.map((endNs, i) => {
    const byCause = perCause((cause) => {
      const curve = totals.byCause[cause];
      return roundCount(curve[i]! - (curve[i - 1] ?? 0));
    });
    const fromMs = (endsNs[i - 1] ?? 0) / NS_PER_MS;
    return { fromMs, toMs: endNs / NS_PER_MS, expectedWakeups: totalOfCauses(byCause), byCause };
  });
}

function groupByCpu(streams: readonly WakeupStream[]): Map<number, WakeupStream[]> {
  const byCpu = new Map<number, WakeupStream[]>();
  for (const stream of streams) {
    const group = byCpu.get(stream.cpu);
    if (group) group.push(stream);
    else byCpu.set(stream.cpu, [stream]);
  }
  return byCpu;
}
