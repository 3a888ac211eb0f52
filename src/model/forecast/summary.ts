/** A forecast's counts for every horizon at once, cheap enough to keep up for a whole fleet. */
import { type Cause, type TaskWakeups, perCause } from '../answers.ts';
import type { Host } from '../host.ts';
import { HOST_LIMITS } from '../limits.ts';
import { busyShareOf } from '../next-wakeup/busy-share.ts';
import { addTasks, scaled } from '../report/task-shares.ts';
import type { Sliced } from '../sliced.ts';
import { sumOf } from '../statistics.ts';
import { NS_PER_MS } from '../time.ts';
import {
  MAX_SUMMARY_CPUS,
  MAX_SUMMARY_SOURCES,
  MIN_SIMULATED_NS,
  SUMMARY_FAR_STEPS,
} from './constants.ts';
import { matchedPlanOf } from './match-rates.ts';
import { simulate } from './simulation/simulation.ts';
import { streamsOf } from './streams.ts';
import {
  type Curve,
  type WakeupCounts,
  roundCount,
  countWakeups,
  totalOfCauses,
} from './counts.ts';

/** The horizons at which a summary is exact. Between them it is interpolated. They are stored. */
export const SUMMARY_HORIZONS_MS = [
  5, 10, 25, 50, 75, 100, 125, 150, 175, 200, 225, 250, 375, 500, 750, 1000, 2000, 5000, 10_000,
] as const;

/**
 * A host's forecast for every horizon, small enough to keep for each host of a fleet. Its curves
 * run from the host clock up to each of `SUMMARY_HORIZONS_MS`.
 */
export interface ForecastSummary {
  byCause: Record<Cause, Curve>;
  /** The largest 16. */
  sources: { cause: Cause; name?: string; irq?: number; curve: Curve }[];
  /** On a host that names its tasks, the largest 16. Each count is a share of all its wakeups. */
  tasks?: TaskWakeups[];
  /** The 8 most woken. A summary that an earlier release stored has none. */
  cpus?: { cpu: number; curve: Curve }[];
  /** The curves are extrapolated past this. */
  simulatedMs: number;
}

const HORIZONS_NS = SUMMARY_HORIZONS_MS.map((ms) => ms * NS_PER_MS);
const ONE_SECOND = SUMMARY_HORIZONS_MS.indexOf(1000);

export function* summariseForecast({ state }: Host): Sliced<ForecastSummary> {
  const plan = yield* matchedPlanOf(state, state.clock);
  const limit = (atNs: number) =>
    atNs <= MIN_SIMULATED_NS ? HOST_LIMITS.forecastSteps : SUMMARY_FAR_STEPS;
  const simulated = yield* simulate(plan, HORIZONS_NS.at(-1)!, limit);
  const streams = yield* streamsOf(plan, simulated);
  const counts = yield* countWakeups(simulated, streams, HORIZONS_NS);
  const { byCause, byCpu, curveByCpu, sources } = counts;
  const inOneSecond = sources.map(({ curve, ...source }) => ({
    ...source,
    expectedWakeups: curve[ONE_SECOND]!,
  }));
  const all = sumOf(inOneSecond.map(({ expectedWakeups }) => expectedWakeups));
  const tasks = all > 0 ? addTasks(state.recorder.shares, inOneSecond) : undefined;
  return {
    ...(tasks && { tasks: tasks.map((task) => scaled(task, 1 / all)) }),
    byCause: perCause((cause) => byCause[cause].map(roundCount)),
    sources: sources
      .slice(0, MAX_SUMMARY_SOURCES)
      .map((s) => ({ ...s, curve: s.curve.map(roundCount) })),
    cpus: mostWoken(byCpu).map((cpu) => ({ cpu, curve: curveByCpu.get(cpu)!.map(roundCount) })),
    simulatedMs: simulated.toNs / NS_PER_MS,
  };
}

function mostWoken(byCpu: WakeupCounts['byCpu']): number[] {
  return [...byCpu]
    .map(([cpu, counts]) => ({ cpu, wakeups: totalOfCauses(counts) }))
    .filter(({ wakeups }) => wakeups > 0)
    .sort((a, b) => b.wakeups - a.wakeups || a.cpu - b.cpu)
    .slice(0, MAX_SUMMARY_CPUS)
    .map(({ cpu }) => cpu);
}

/** How much a host's CPUs run. A count of wakeups hides that: a CPU that never sleeps has none. */
export interface BusySummary {
  /** The mean over its online CPUs, where one that does not show it counts as 0. Null if none does. */
  busyShare: number | null;
  /** The CPUs whose own share is over `MOSTLY_BUSY`. */
  mostlyBusyCpus: number;
}

export const MOSTLY_BUSY = 0.5;

export function summariseBusy({ state }: Host): BusySummary {
  const online = state.allCpus().filter(({ offlineAt }) => !offlineAt);
  const shares = online.flatMap((cpu) => busyShareOf(state, cpu) ?? []);
  return {
    busyShare: shares.length > 0 ? roundCount(sumOf(shares) / online.length) : null,
    mostlyBusyCpus: shares.filter((share) => share > MOSTLY_BUSY).length,
  };
}
