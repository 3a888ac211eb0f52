/**
 * Picks a CPU's next wakeup: of all that might come first, the one that is most likely to.
 *
 * It builds the survival function of the present sleep from two parts, taken as independent. The
 * scheduled wakeups, which are the simulated ones and the periodic irqs, each make it drop at once.
 * The random ones make it decay, as a Poisson process whose rate follows the CPU's hazard.
 */
import { type Expected, labelled } from '../answers.ts';
import { WAKEUP_FLOOR_NS, toleranceNs } from '../hit.ts';
import { DEFAULT_MODEL } from '../predictors/registry.ts';
import { expDecay } from '../statistics.ts';
import { type Time, addNs, formatTime, nsBetween } from '../time.ts';
import type { WakeupOrigin } from '../wakeups/cause.ts';
import { exposureOf } from '../wakeups/hazard.ts';
import {
  ASLEEP_AT_EARLIEST,
  ASLEEP_AT_LATEST,
  BISECTIONS,
  FIRST_WAKEUP_WEIGHT,
  LIKELY,
  MEDIAN_WEIGHT,
  SAME_WAKEUP_NS,
  SCHEDULED_WEIGHT,
  UPCOMING_WAKEUPS,
  WAKE_LATENCY_NS,
} from './constants.ts';
import type { CpuPlan, Plan } from './plan.ts';
import type { SimulatedCpu } from './simulation/simulated-cpu.ts';
import { type WakeupStream, wakingShare } from './streams.ts';

interface WakeupCandidate extends WakeupOrigin {
  atNs: number;
  /** The chance that it happens if nothing else wakes the CPU before it. */
  chance: number;
}

/** The chance that nothing has woken the CPU by `ns`. */
type Survival = (ns: number) => number;

/** `next` is null if sleeping through the horizon is likelier than not, and than any candidate. */
export function nextWakeups(
  plan: Plan,
  cpu: SimulatedCpu,
  streams: readonly WakeupStream[],
  horizonNs: number,
): { next: Expected | null; upcoming: Expected[] } {
  const scheduled = scheduledWakeups(cpu, streams, horizonNs);
  const noRandom = survivalOfRandom(plan, cpu.plan, streams);
  const asleep: Survival = (ns) => noRandom(ns) * noneBy(scheduled, ns);
  const median = medianRandomWakeup(streams, noRandom, horizonNs);
  const best = likeliest(asleep, scheduled, predictedIrq(plan, cpu.plan, horizonNs), median);
  const sleepsThrough = asleep(horizonNs);
  if (!best || (sleepsThrough > 1 - LIKELY && sleepsThrough > best.chance)) {
    return { next: null, upcoming: [] };
  }

  const format = (ns: number) => formatTime(addNs(plan.now, Math.round(ns)));
  const downToNs = (chance: number) => whenDownTo(chance, asleep, scheduled, horizonNs);
  const latencyNs = plan.state.wakeups.hostStats.reportsSleep ? WAKE_LATENCY_NS : 0;
  const next = {
    ...expectedOf(best, plan.now),
    earliest: format(Math.min(best.atNs, downToNs(ASLEEP_AT_EARLIEST))),
    latest: format(latencyNs + Math.max(best.atNs, downToNs(ASLEEP_AT_LATEST))),
  };
  const later = scheduled.filter((c) => c.chance >= LIKELY && c.atNs > best.atNs + SAME_WAKEUP_NS);
  const upcoming = later.slice(0, UPCOMING_WAKEUPS - 1).map((c) => expectedOf(c, plan.now));
  return { next, upcoming: [next, ...upcoming] };
}

/** The candidate that is likeliest to hit the first wakeup. Its `chance` becomes that of a hit. */
function likeliest(
  asleep: Survival,
  scheduled: readonly WakeupCandidate[],
  irq: WakeupCandidate | null,
  median: WakeupCandidate | null,
): WakeupCandidate | undefined {
  const chanceOfHit = ({ atNs }: WakeupCandidate) => {
    const withinNs = toleranceNs(atNs, WAKEUP_FLOOR_NS);
    return asleep(atNs - withinNs - 1) - asleep(atNs + withinNs);
  };
  const choices = scheduled.map((candidate) => {
    const chanceToBeFirst = candidate.chance * noneBy(scheduled, candidate.atNs - 1);
    const weight = SCHEDULED_WEIGHT + FIRST_WAKEUP_WEIGHT * chanceToBeFirst;
    return { candidate, chance: chanceOfHit(candidate), weight };
  });
  if (irq) {
    choices.push({ candidate: irq, chance: irq.chance * noneBy(scheduled, irq.atNs), weight: 1 });
  }
  if (median) {
    choices.push({ candidate: median, chance: chanceOfHit(median), weight: MEDIAN_WEIGHT });
  }
  const [best] = choices.sort((a, b) => b.chance * b.weight - a.chance * a.weight);
  return best && { ...best.candidate, chance: best.chance };
}

/** The first few within the horizon, in time order. Later ones hardly ever come first. */
function scheduledWakeups(
  cpu: SimulatedCpu,
  streams: readonly WakeupStream[],
  horizonNs: number,
): WakeupCandidate[] {
  const most = 2 * UPCOMING_WAKEUPS;
  const scheduled = cpu.wakeups.slice(0, most).map((wakeup): WakeupCandidate => {
    const { atNs, cause, name, chanceIfFirst } = wakeup;
    return { atNs, cause, name, irq: null, chance: chanceIfFirst };
  });
  for (const { periodic, cause, name, irq } of streams) {
    for (let i = 0; periodic && i < UPCOMING_WAKEUPS; i++) {
      const { firstNs, periodNs, chance } = periodic;
      scheduled.push({ atNs: firstNs + i * periodNs, cause, name, irq, chance });
    }
  }
  return scheduled
    .filter(({ atNs }) => atNs <= horizonNs)
    .sort((a, b) => a.atNs - b.atNs)
    .slice(0, most);
}

/** The chance that none of the scheduled wakeups up to `ns` happens. */
function noneBy(scheduled: readonly WakeupCandidate[], ns: number): number {
  let chance = 1;
  for (const candidate of scheduled) if (candidate.atNs <= ns) chance *= 1 - candidate.chance;
  return chance;
}

function survivalOfRandom({ now }: Plan, cpu: CpuPlan, streams: readonly WakeupStream[]): Survival {
  const rate = streams.reduce((sum, { unpredictedRate }) => sum + unpredictedRate, 0);
  if (rate === 0) return () => 1;
  const { sleepState } = cpu.reported;
  const ageNs = sleepState?.asleep && sleepState.since ? nsBetween(sleepState.since, now) : 0;
  const exposure = exposureOf(sleepState?.hazard, ageNs);
  return (ns) => expDecay(rate * exposure(Math.max(0, ns - cpu.sleepsFromNs)));
}

/** The interrupt predictor is asked too, since it knows patterns that are not periodic. */
function predictedIrq(plan: Plan, cpu: CpuPlan, horizonNs: number): WakeupCandidate | null {
  const next = cpu.reported.interrupts?.predict(DEFAULT_MODEL, plan.now);
  if (next?.irq === undefined || next.cause !== 'irq' || next.inNs < cpu.sleepsFromNs) return null;
  if (next.inNs > horizonNs || plan.targetOfIrq(cpu.cpu, next.irq) !== cpu) return null;
  const chance = (next.confidence ?? 0) * wakingShare(plan, cpu);
  return { atNs: next.inNs, cause: 'irq', name: next.name ?? null, irq: next.irq, chance };
}

/** The median time of the first random wakeup, named after the stream with the highest rate. */
function medianRandomWakeup(
  streams: readonly WakeupStream[],
  noRandom: Survival,
  horizonNs: number,
): WakeupCandidate | null {
  if (noRandom(horizonNs) > LIKELY) return null;
  const { cause, name, irq } = streams.reduce((a, b) =>
    b.unpredictedRate > a.unpredictedRate ? b : a,
  );
  return { atNs: whenDownTo(LIKELY, noRandom, [], horizonNs), cause, name, irq, chance: 1 };
}

/**
 * When `survival` first falls to `chance`, or the horizon if it never does. It must not rise. Where
 * a scheduled wakeup takes it there, the answer is that time exactly. Otherwise it is by bisection.
 */
function whenDownTo(
  chance: number,
  survival: Survival,
  scheduled: readonly WakeupCandidate[],
  horizonNs: number,
): number {
  let fromNs = 0;
  let toNs = scheduled.find(({ atNs }) => survival(atNs) <= chance)?.atNs ?? horizonNs;
  if (survival(toNs - 1) > chance) return toNs;
  for (let i = 0; i < BISECTIONS; i++) {
    const middleNs = (fromNs + toNs) / 2;
    if (survival(middleNs) > chance) fromNs = middleNs;
    else toNs = middleNs;
  }
  return toNs;
}

function expectedOf({ atNs, cause, name, irq, chance }: WakeupCandidate, now: Time): Expected {
  const inNs = Math.round(atNs);
  const confidence = Math.round(chance * 1000) / 1000;
  return { cause, at: formatTime(addNs(now, inNs)), inNs, ...labelled(name, irq), confidence };
}
