/**
 * The distribution of a CPU's next wakeup, from a forecast's simulation and streams. It serves where a
 * CPU's past sleeps cannot: on a host that has reported few or none, and on a CPU that a what-if changes.
 *
 * The simulated wakeups and the periodic irqs are scheduled. The others are a Poisson process, whose
 * rate follows the CPU's hazard.
 */
import { MIN_SIMULATED_NS, UPCOMING_WAKEUPS } from '../forecast/constants.ts';
import type { CpuPlan, Plan } from '../forecast/plan.ts';
import { wakingShare } from '../forecast/shares.ts';
import type { SimulatedCpu } from '../forecast/simulation/simulated-cpu.ts';
import type { WakeupStream } from '../forecast/streams.ts';
import { DEFAULT_MODEL } from '../predictors/registry.ts';
import { expDecay } from '../statistics.ts';
import { addNs, nsBetween } from '../time.ts';
import type { WakeupOrigin } from '../wakeups/cause.ts';
import { MIN_OBSERVED_NS } from '../wakeups/constants.ts';
import { exposureOf } from '../wakeups/hazard.ts';
import { MAX_SCANNED_TIMERS, PRIOR_ENDINGS } from './constants.ts';
import {
  type Distribution,
  type ScheduledWakeup,
  type Survival,
  competingRisks,
  withPrediction,
} from './distribution.ts';
import { latencySample } from './learn/latency.ts';

/** One CPU's part of a forecast. */
export interface CpuSimulation {
  plan: Plan;
  cpu: SimulatedCpu;
  streams: readonly WakeupStream[];
}

/** The CPU's first few wakeups in time order, each less likely the older the data is. */
export function scheduledWakeups(simulation: CpuSimulation): ScheduledWakeup[] {
  return fadedWithAge(simulation, simulatedWakeups(simulation)).scheduled;
}

export function distributionFromSimulation(simulation: CpuSimulation): Distribution {
  const { plan, cpu, streams } = simulation;
  const { reported, sleepsFromNs } = cpu.plan;
  const origin = streams.reduce<WakeupOrigin & { unpredictedRate: number }>(
    (a, b) => (b.unpredictedRate > a.unpredictedRate ? b : a),
    { cause: 'ipi', name: null, irq: null, unpredictedRate: -1 },
  );
  const { scheduled, lostRate } = fadedWithAge(simulation, simulatedWakeups(simulation));
  const noRandom = survivalOfRandom(plan, cpu.plan, streams);
  const survival = lostRate > 0 ? (ns: number) => noRandom(ns) * expDecay(lostRate * ns) : noRandom;
  const unpredicted = () => (lostRate > origin.unpredictedRate ? scheduled[0]! : origin);
  const distribution = competingRisks(scheduled, { survival, sleepWeight: 0 }, unpredicted, true);

  // The interrupt predictor is asked too, since it knows patterns that are not periodic.
  const next = plan.afterNs === 0 ? reported.interrupts?.predict(DEFAULT_MODEL, plan.now) : null;
  if (next?.irq === undefined || next.cause !== 'irq' || next.inNs < sleepsFromNs)
    return distribution;
  if (plan.targetOfIrq(cpu.plan.cpu, next.irq) !== cpu.plan) return distribution;
  return withPrediction(distribution, next, wakingShare(plan, cpu.plan));
}

/** The first few, in time order. Later ones hardly ever come first. */
function simulatedWakeups({ plan, cpu, streams }: CpuSimulation): ScheduledWakeup[] {
  const { wakeups, learner } = plan.state;
  const latenciesNs = wakeups.hostStats.reportsSleep
    ? latencySample(cpu.plan.reported.history?.latencies, learner.outcomes.latencies, 'long')
    : null;
  const most = 2 * UPCOMING_WAKEUPS;
  const scheduled = cpu.wakeups
    .slice(0, most)
    .map(({ atNs, cause, name, chanceIfFirst }): ScheduledWakeup => {
      return { cause, name, irq: null, atNs, chance: chanceIfFirst, deviationNs: 0, latenciesNs };
    });
  for (const { periodic, cause, name, irq } of streams) {
    for (let i = 0; periodic && i < UPCOMING_WAKEUPS; i++) {
      const { firstNs, periodNs, chance } = periodic;
      scheduled.push({
        cause,
        name,
        irq,
        atNs: firstNs + i * periodNs,
        chance,
        deviationNs: 0,
        latenciesNs,
      });
    }
  }
  return scheduled.sort((a, b) => a.atNs - b.atNs).slice(0, most);
}

/**
 * The simulation moves periodic sources on by whole periods, however old the data is. The longer that is
 * beside the time for which they were watched, the likelier their phase is lost, and they then come at random.
 */
function fadedWithAge({ plan, cpu, streams }: CpuSimulation, all: ScheduledWakeup[]) {
  const { state, now, afterNs } = plan;
  if (afterNs === 0 || all.length === 0) return { scheduled: all, lostRate: 0 };
  const watchedNs = nsBetween(state.observation.startedAt ?? state.clock, state.clock);
  const inPhase = expDecay((PRIOR_ENDINGS * afterNs) / Math.max(watchedNs, MIN_OBSERVED_NS));
  const until = addNs(now, Math.ceil(all.at(-1)!.atNs));
  const pendingNs = new Set(
    state.timers.pending
      .dueBy(until, MAX_SCANNED_TIMERS)
      .map(({ timer }) => nsBetween(now, timer.expires)),
  );
  let rate = 0;
  for (const { atNs, chance } of cpu.wakeups) {
    if (atNs < MIN_SIMULATED_NS && !pendingNs.has(atNs)) rate += chance / MIN_SIMULATED_NS;
  }
  for (const { periodic } of streams) if (periodic) rate += periodic.chance / periodic.periodNs;
  return {
    scheduled: all.map((wakeup) =>
      pendingNs.has(wakeup.atNs) ? wakeup : { ...wakeup, chance: wakeup.chance * inPhase },
    ),
    lostRate: rate * (1 - inPhase),
  };
}

function survivalOfRandom(
  { now, afterNs }: Plan,
  cpu: CpuPlan,
  streams: readonly WakeupStream[],
): Survival {
  // After an unknown time, every stream that has no phase can come first.
  if (afterNs > 0) {
    const random = streams.filter(({ periodic }) => !periodic);
    return (ns) => expDecay(random.reduce((sum, stream) => sum + stream.countBy(ns), 0));
  }
  const rate = streams.reduce((sum, { unpredictedRate }) => sum + unpredictedRate, 0);
  if (rate === 0) return () => 1;
  const { sleepState } = cpu.reported;
  const ageNs = sleepState?.asleep && sleepState.since ? nsBetween(sleepState.since, now) : 0;
  const exposure = exposureOf(sleepState?.hazard, ageNs);
  return (ns) => expDecay(rate * exposure(Math.max(0, ns - cpu.sleepsFromNs)));
}
