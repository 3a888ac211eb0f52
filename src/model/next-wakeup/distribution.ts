/** The distribution of the wait for a CPU's next wakeup. Every time here is in nanoseconds after `now`. */
import type { Expected } from '../answers.ts';
import { INTERRUPT_FLOOR_NS, hitsBetween } from '../hit.ts';
import type { Time } from '../time.ts';
import type { WakeupOrigin } from '../wakeups/cause.ts';
import { NEAR_NS } from '../wakeups/constants.ts';
import { MAX_CHANCE, MAX_SCHEDULED, MIN_CHANCE } from './constants.ts';

export interface Query {
  now: Time;
  /** Nothing is known of this much time before `now`. */
  afterNs: number;
  /** The longest wait that will be asked about. */
  spanNs: number;
}

/** The chance that nothing has woken the CPU by `ns`. It is 1 at 0, and never rises. */
export type Survival = (ns: number) => number;

/** A wakeup that is due at about a known time. */
export interface ScheduledWakeup extends WakeupOrigin {
  atNs: number;
  /** The chance that it happens, if nothing else wakes the CPU before it. */
  chance: number;
  /** The standard deviation of its time. */
  deviationNs: number;
  /** A sample of the time that the CPU then takes to wake, in rising order. Null if that is part of `atNs`. */
  latenciesNs: ArrayLike<number> | null;
}

export interface Distribution {
  survival: Survival;
  /** Those that it holds, in time order. */
  scheduled: readonly ScheduledWakeup[];
  /** The likeliest origin of a wakeup that is not among them. */
  unpredicted: () => WakeupOrigin;
  /** The share of the estimate that rests on one past sleep. It is 0 where that is a smooth one. */
  sleepWeight: number;
}

/** A time's error is taken to have Student's t distribution with 2 degrees of freedom, cut off here. */
const MAX_DEVIATIONS = 4;
const T_SCALE = 0.7;
const tOf = (deviations: number) =>
  deviations / Math.sqrt(deviations * deviations + 2 * T_SCALE * T_SCALE);

/**
 * Competing risks: the first wakeup is the earliest of the scheduled ones and an unpredicted one, all taken
 * to be independent. `hasLasted` says that none has come yet, so one that is a little overdue is still to come.
 * Otherwise nothing is known of the past, and it has probably come already.
 */
export function competingRisks(
  all: readonly ScheduledWakeup[],
  { survival: noneUnpredicted, sleepWeight }: Pick<Distribution, 'survival' | 'sleepWeight'>,
  unpredicted: Distribution['unpredicted'],
  hasLasted: boolean,
): Distribution {
  const scheduled = all.toSorted((a, b) => a.atNs - b.atNs).slice(0, MAX_SCHEDULED);
  const risks = scheduled.map((wakeup) => ({ ...riskOf(wakeup), before: 0 }));
  const shareOf = (risk: (typeof risks)[number], ns: number) =>
    ns < risk.fromNs ? 0 : ns >= risk.toNs ? 1 : risk.shareBy(ns);
  // Just before 0, so that one that is due at once still counts.
  for (const [i, risk] of risks.entries()) {
    risk.before = shareOf(risk, -1);
    if (hasLasted) risk.chance /= 1 - risk.chance * risk.before;
    if (risk.before > 0)
      scheduled[i] = { ...scheduled[i]!, chance: risk.chance * (1 - risk.before) };
  }
  risks.sort((a, b) => a.fromNs - b.fromNs);
  const survival: Survival = (ns) => {
    if (ns < 0) return 1;
    let chance = noneUnpredicted(ns);
    for (const risk of risks) {
      if (ns < risk.fromNs) break;
      chance *= 1 - risk.chance * (shareOf(risk, ns) - risk.before);
    }
    return chance;
  };
  return { survival, scheduled, unpredicted, sleepWeight };
}

/**
 * From `afterNs` later, knowing nothing of the time between. Either the present sleep has lasted until
 * then, or the CPU is at a random moment of some `later` one. The two are mixed by their chances.
 */
export function afterUnknownTime(
  present: Distribution,
  afterNs: number,
  later: () => Distribution,
): Distribution {
  if (afterNs === 0) return present;
  const lasts = present.survival(afterNs - 1);
  const other = later();
  if (lasts < MIN_CHANCE) return other;
  const ahead = delayed(present, -afterNs).scheduled.filter(({ atNs }) => atNs > -NEAR_NS);
  return {
    survival: (ns) =>
      ns < 0 ? 1 : present.survival(afterNs + ns) + (1 - lasts) * other.survival(ns),
    scheduled: [
      ...ahead.map((wakeup) => ({ ...wakeup, chance: lasts * wakeup.chance })),
      ...other.scheduled.map((wakeup) => ({ ...wakeup, chance: (1 - lasts) * wakeup.chance })),
    ].sort((a, b) => a.atNs - b.atNs),
    unpredicted: other.unpredicted,
    sleepWeight: lasts * present.sleepWeight,
  };
}

/** One of several equally likely cases. */
export function mixtureOf(cases: readonly Distribution[]): Distribution {
  const scheduled = cases.flatMap((each) =>
    each.scheduled.map((wakeup) => ({ ...wakeup, chance: wakeup.chance / cases.length })),
  );
  return {
    ...cases[0]!,
    survival: (ns) => cases.reduce((sum, { survival }) => sum + survival(ns), 0) / cases.length,
    scheduled: scheduled.sort((a, b) => a.atNs - b.atNs),
  };
}

export function delayed(distribution: Distribution, byNs: number): Distribution {
  if (byNs === 0) return distribution;
  const { survival, scheduled } = distribution;
  return {
    ...distribution,
    survival: (ns) => survival(ns - byNs),
    scheduled: scheduled.map((wakeup) => ({ ...wakeup, atNs: wakeup.atNs + byNs })),
  };
}

/**
 * Mixes in the interrupt predictor's answer, as far as that is more confident than `distribution` is of
 * the same time. It predicts only interrupts, so a scheduled wakeup that comes earlier takes its chance.
 */
export function withPrediction(
  distribution: Distribution,
  next: Expected,
  share: number,
): Distribution {
  const { survival, scheduled } = distribution;
  const { cause, name = null, irq = null, inNs: atNs, confidence = 0 } = next;
  let sure = share * confidence;
  for (const other of scheduled)
    if (other.irq === null && other.atNs < atNs) sure *= 1 - other.chance;
  const [fromNs, toNs] = hitsBetween(atNs, INTERRUPT_FLOOR_NS);
  const known = survival(fromNs - 1) - survival(toNs);
  if (sure <= known && sure < 0.5) return distribution;
  const weight = sure > known ? (sure - known) / (1 - known) : 0;
  const deviationNs = (toNs - fromNs) / (2 * MAX_DEVIATIONS);
  const predicted = { cause, name, irq, atNs, chance: sure, deviationNs, latenciesNs: null };
  const risk = riskOf(predicted);
  const shareBy = (ns: number) => (ns < risk.fromNs ? 0 : ns >= risk.toNs ? 1 : risk.shareBy(ns));
  return {
    ...distribution,
    survival: (ns) => (ns < 0 ? 1 : (1 - weight) * survival(ns) + weight * (1 - shareBy(ns))),
    scheduled: [...scheduled, predicted].sort((a, b) => a.atNs - b.atNs),
  };
}

export function medianLatencyNs({ latenciesNs }: ScheduledWakeup): number {
  return latenciesNs ? latenciesNs[(latenciesNs.length - 1) >> 1]! : 0;
}

/** The distribution function of its time. The larger of its deviation and its latency gives the shape. */
function riskOf(wakeup: ScheduledWakeup) {
  const { atNs, deviationNs, latenciesNs } = wakeup;
  // One that was certain and has not come would leave no chance at all to go on from.
  const mayBeOverdue =
    atNs - MAX_DEVIATIONS * deviationNs < NEAR_NS && (atNs < 0 || deviationNs > 0 || !!latenciesNs);
  const chance = Math.min(wakeup.chance, mayBeOverdue ? MAX_CHANCE : 1);
  const latencyNs = medianLatencyNs(wakeup);
  if (latenciesNs && 2 * deviationNs <= Math.abs(latencyNs)) {
    const [firstNs, lastNs] = [latenciesNs[0]!, latenciesNs[latenciesNs.length - 1]!];
    // A new value exceeds the n of a sample one time in n + 1, and can be much larger.
    const tailNs = lastNs - firstNs;
    const shareBy = (ns: number) => shareUpTo(latenciesNs, tailNs, ns - atNs);
    return { chance, fromNs: atNs + firstNs, toNs: atNs + lastNs + tailNs, shareBy };
  }
  const middleNs = atNs + latencyNs;
  const widthNs = MAX_DEVIATIONS * deviationNs;
  const shareBy = (ns: number) =>
    (1 + tOf((ns - middleNs) / deviationNs) / tOf(MAX_DEVIATIONS)) / 2;
  return { chance, fromNs: middleNs - widthNs, toNs: middleNs + widthNs, shareBy };
}

/** The empirical distribution function, interpolated. `ns` is not below the sample. */
function shareUpTo(sampleNs: ArrayLike<number>, tailNs: number, ns: number): number {
  const { length } = sampleNs;
  let below = 0;
  while (below + 1 < length && sampleNs[below + 1]! <= ns) below++;
  const stepNs = below + 1 < length ? sampleNs[below + 1]! - sampleNs[below]! : tailNs;
  return Math.min(1, (below + 1 + Math.max(0, ns - sampleNs[below]!) / stepNs) / (length + 1));
}
