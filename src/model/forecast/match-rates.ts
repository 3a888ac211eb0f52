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
import type { HostState } from '../host-state.ts';
import { HOST_LIMITS } from '../limits.ts';
import type { Sliced } from '../sliced.ts';
import { type Time, nsBetween } from '../time.ts';
import { totalRateOf } from '../wakeups/background.ts';
import { MATCHED_AFTER_GAP_NS, MATCHED_OVER_NS } from './constants.ts';
import { type CpuPlan, type Plan, type RateMatch, canWake, planOf } from './plan.ts';
import { simulate } from './simulation/simulation.ts';
import { streamsFrom } from './streams.ts';

/** The plan of a host as it is, with its rates matched. A what-if's plan takes the same matches. */
export function* matchedPlanOf(state: HostState, now: Time, afterNs = 0): Sliced<Plan> {
  const plan = planOf(state, now, {}, afterNs);
  return { ...plan, matches: yield* matchRates(plan) };
}

function* matchRates(plan: Plan): Sliced<Map<number, RateMatch>> {
  const matches = new Map<number, RateMatch>();
  const { clock, reports } = plan.state;
  if (!plan.hasRates || !(reports.highresTimers || reports.wheelTimers)) return matches;
  const isIncomplete = ({ reported: { loss, gaps } }: CpuPlan) => {
    const gapEnd = loss?.at ?? lastGapEnd(gaps);
    return gapEnd !== null && nsBetween(gapEnd, clock) < MATCHED_AFTER_GAP_NS;
  };
  const cpus = [...plan.cpus.values()].filter((cpu) => canWake(cpu) && isIncomplete(cpu));
  if (cpus.length === 0) return matches;

  const simulated = yield* simulate(plan, MATCHED_OVER_NS, () => HOST_LIMITS.forecastSteps);
  const { toNs } = simulated;
  for (const cpu of cpus) {
    yield;
    const { sleepState } = cpu.reported;
    const awakeNs = cpu.sleepsFromNs;
    const rate = sleepState && totalRateOf(sleepState, cpu.observedClock);
    if (rate === null || toNs <= awakeNs) continue;
    let rest = rate * (toNs - awakeNs);
    let background = 0;
    for (const { chance } of simulated.cpus.get(cpu.cpu)!.wakeups) rest -= chance;
    for (const stream of streamsFrom(plan, cpu, simulated)) {
      if (stream.isBackground) background += stream.countBy(toNs);
      // Without sleeps, a device's interrupts are not among the wakeups that the rate is of.
      else if (plan.state.wakeups.hostStats.reportsSleep) rest -= stream.countBy(toNs);
    }
    matches.set(cpu.cpu, {
      scale: rest >= background ? 1 : rest > 0 ? rest / background : 0,
      extraRate: Math.max(0, rest - background) / (toNs - awakeNs),
    });
  }
  return matches;
}
