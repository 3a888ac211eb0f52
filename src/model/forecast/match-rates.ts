/**
 * Keeps a CPU's expected count right after a gap, while its timers are only partly known.
 *
 * A forecast adds the background to the simulated timers, and that is right while the timers
 * are known as well as they were when the background was learned. A gap breaks this both ways. Just
 * after one, the periodic timers are in neither part. A little later they are in both, since their
 * first expiries were not foreseen. The rate of all the CPU's wakeups has no such fault, so the
 * background is scaled, or topped up, until the two parts add up to that.
 */
import { lastGapEnd } from '../gaps/observed-time.ts';
import { isWatchedInWindows } from '../gaps/sampling.ts';
import type { HostState } from '../host-state.ts';
import { HOST_LIMITS } from '../limits.ts';
import { type Sliced, mapSliced } from '../sliced.ts';
import { sumOf } from '../statistics.ts';
import { type Time, nsBetween } from '../time.ts';
import { totalRateOf } from '../wakeups/background.ts';
import { MATCHED_AFTER_GAP_NS, MATCHED_IN_WINDOWS_NS, MATCHED_OVER_NS } from './constants.ts';
import { type CpuPlan, type Plan, type RateMatch, canWake, planOf } from './plan.ts';
import { type SimulationResult, simulate } from './simulation/simulation.ts';
import { streamsFrom } from './streams.ts';

/** A CPU's wakeups in one of the spans that are matched. */
interface SpanCounts {
  /** The part of the span in which it can be woken. */
  lengthNs: number;
  background: number;
  /** What its rate leaves for the background. It is negative if the rest exceeds that rate. */
  wanted: number;
}

/** The plan of a host as it is, with its rates matched. A what-if's plan takes the same matches. */
export function* matchedPlanOf(
  state: HostState,
  now: Time,
  afterNs: number,
  horizonNs: number,
): Sliced<Plan> {
  const plan = planOf(state, now, {}, afterNs);
  if (incompleteCpusOf(plan).length === 0) return plan;
  // Whole spans are matched, so that the count up to some time does not depend on the horizon.
  const endsNs = spanEndsOf(state).filter((_, i, all) => (all[i - 1] ?? -1) < horizonNs);
  const simulated = yield* simulate(plan, endsNs.at(-1)!, () => HOST_LIMITS.forecastSteps);
  return yield* matchedTo(plan, simulated, endsNs);
}

/** The same from a simulation that is at hand. One that stopped short is extrapolated, as its counts are. */
export function* matchedTo(
  plan: Plan,
  simulated: SimulationResult,
  endsNs = spanEndsOf(plan.state),
): Sliced<Plan> {
  const cpus = incompleteCpusOf(plan);
  if (cpus.length === 0 || simulated.toNs <= 0) return plan;
  const counts = yield* mapSliced(cpus, (cpu) => countsOf(plan, cpu, simulated, endsNs));
  const { observation, clock } = plan.state;
  const isInWindows = isWatchedInWindows(observation.gaps, clock);
  const shares = endsNs.map((_, i) => (isInWindows ? shareLeft(counts.map((of) => of[i]!)) : 1));
  const matches = cpus.map(({ cpu }, index): [number, RateMatch[]] => [
    cpu,
    counts[index]!.map(({ lengthNs, background, wanted }, i) => {
      const toNs = i === endsNs.length - 1 ? Infinity : endsNs[i]!;
      if (lengthNs <= 0) return { toNs, scale: 1, extraRate: 0 };
      const count = Math.max(0, wanted) * shares[i]!;
      const scale = count >= background ? 1 : count / background;
      return { toNs, scale, extraRate: Math.max(0, count - background) / lengthNs };
    }),
  ]);
  return { ...plan, matches: new Map(matches) };
}

function spanEndsOf({ observation, clock }: HostState): readonly number[] {
  return isWatchedInWindows(observation.gaps, clock) ? MATCHED_IN_WINDOWS_NS : [MATCHED_OVER_NS];
}

/** Those whose timers are only partly known, and that have a rate to match. */
function incompleteCpusOf({ state, hasRates, cpus }: Plan): CpuPlan[] {
  const { clock, reports } = state;
  if (!hasRates || !(reports.highresTimers || reports.wheelTimers)) return [];
  return [...cpus.values()].filter((cpu) => {
    const { loss, gaps, sleepState } = cpu.reported;
    const gapEnd = loss?.at ?? lastGapEnd(gaps);
    const isRecent = gapEnd !== null && nsBetween(gapEnd, clock) < MATCHED_AFTER_GAP_NS;
    return isRecent && canWake(cpu) && !!sleepState?.total;
  });
}

function countsOf(
  plan: Plan,
  cpu: CpuPlan,
  simulated: SimulationResult,
  endsNs: readonly number[],
): SpanCounts[] {
  const rate = totalRateOf(cpu.reported.sleepState!, cpu.observedClock)!;
  const { wakeups } = simulated.cpus.get(cpu.cpu)!;
  const streams = streamsFrom(plan, cpu, simulated);
  const upTo = endsNs.map((endNs) => {
    const lengthNs = Math.max(0, endNs - cpu.sleepsFromNs);
    const growth = Math.max(1, endNs / simulated.toNs);
    let [wanted, background] = [rate * lengthNs, 0];
    for (const { atNs, chance } of wakeups) if (atNs <= endNs) wanted -= chance * growth;
    for (const stream of streams) {
      if (stream.isBackground) background += stream.countBy(endNs);
      // Without sleeps, a device's interrupts are not among the wakeups that the rate is of.
      else if (plan.state.wakeups.hostStats.reportsSleep) wanted -= stream.countBy(endNs);
    }
    return { lengthNs, background, wanted };
  });
  return upTo.map(({ lengthNs, background, wanted }, i) => ({
    lengthNs: lengthNs - (upTo[i - 1]?.lengthNs ?? 0),
    background: background - (upTo[i - 1]?.background ?? 0),
    wanted: wanted - (upTo[i - 1]?.wanted ?? 0),
  }));
}

/**
 * A quiet CPU with one timer due can exceed its rate. If the others were still topped up to theirs, the host
 * would be too high on average. So they give up the excess, and this is the share that they keep.
 */
function shareLeft(cpus: readonly SpanCounts[]): number {
  const all = sumOf(cpus.map(({ wanted }) => wanted));
  return all > 0 ? all / sumOf(cpus.map(({ wanted }) => Math.max(0, wanted))) : 0;
}
