/**
 * The distribution of a CPU's next interrupt, at any age of the data. On a host that reports nothing
 * but interrupts, this is that of its next wakeup too.
 *
 * The periodic components are scheduled for as long as their phase holds. The rest of the rate comes as
 * the past intervals did, which keeps their bursts and pauses.
 */
import { causeOfIrq } from '../answers.ts';
import { totalRate } from '../interrupts/components.ts';
import type { CpuInterrupts, LabelledComponent } from '../interrupts/cpu-interrupts.ts';
import type { IntervalSeries } from '../interrupts/series.ts';
import { DEFAULT_MODEL } from '../predictors/registry.ts';
import { expDecay } from '../statistics.ts';
import { NS_PER_S, addNs } from '../time.ts';
import type { WakeupOrigin } from '../wakeups/cause.ts';
import { MAX_PERIOD_DEVIATION, MAX_REPEATS, PRIOR_ENDINGS, SLEEPS_DECAY_NS } from './constants.ts';
import {
  type Distribution,
  type Query,
  type ScheduledWakeup,
  afterUnknownTime,
  competingRisks,
  withPrediction,
} from './distribution.ts';
import { type WeighedSleep, unendedSleep } from './learn/sleeps.ts';
import { survivalOfUnpredicted } from './unpredicted.ts';

export interface InterruptQuery extends Query {
  /** The share of the interrupts that count, for those that find the CPU awake wake nothing. */
  share: number;
  /** The components of the irqs in question, as they were `afterNs` before `now`. */
  components: readonly LabelledComponent[];
  /** Only this irq is in question. */
  irq?: number;
}

export function distributionFromInterrupts(
  interrupts: CpuInterrupts,
  query: InterruptQuery,
): Distribution {
  const { now, afterNs, spanNs, share, components, irq } = query;
  const knownAt = addNs(now, -afterNs);
  const series = interrupts.series(knownAt, irq);
  const intervals = weighedIntervals(series);
  const from = (startNs: number, forNs: number, elapsedNs: number | null) => {
    const { scheduled, origin, randomShare } = splitByPhase(components, startNs, forNs, share);
    const situation = { elapsedNs, afterNs: 0, spanNs: forNs, ticks: null, tickSpreadNs: 0 };
    const random =
      randomShare > 0
        ? survivalOfUnpredicted(intervals, situation, share * randomShare)
        : { survival: () => 1, sleepWeight: 0 };
    return competingRisks(scheduled, random, () => origin, elapsedNs !== null);
  };

  let present = from(0, afterNs + spanNs, series.elapsedNs);
  const next = irq === undefined ? interrupts.predict(DEFAULT_MODEL, knownAt) : null;
  if (next) present = withPrediction(present, next, share);
  return afterUnknownTime(present, afterNs, () => from(afterNs, spanNs, null));
}

/** The periodic interrupts from `startNs` on whose phase still holds, and the share of the rate that is left. */
export function splitByPhase(
  components: readonly LabelledComponent[],
  startNs: number,
  spanNs: number,
  share: number,
) {
  const scheduled: ScheduledWakeup[] = [];
  let origin: WakeupOrigin = { cause: 'irq', name: null, irq: null };
  let [random, most] = [0, -1];
  for (const {
    kind,
    irq,
    name = null,
    ratePerSecond,
    nextInNs,
    periodNs,
    jitterNs,
    periods,
  } of components) {
    const cause = causeOfIrq(kind);
    let inPhase = 0;
    if (periodNs !== null && nextInNs !== null && periodNs >= 1) {
      const first = Math.max(0, Math.ceil((startNs - nextInNs) / periodNs));
      const deviationOf = (k: number) => jitterNs * Math.sqrt(1 + k + (k * k) / periods);
      if (deviationOf(first) < MAX_PERIOD_DEVIATION * periodNs)
        inPhase = expDecay((PRIOR_ENDINGS * first) / periods);
      for (let k = first; inPhase > 0 && k < first + MAX_REPEATS; k++) {
        const atNs = nextInNs + k * periodNs - startNs;
        const chance = share * inPhase;
        if (atNs > spanNs) break;
        scheduled.push({
          cause,
          name,
          irq,
          atNs,
          chance,
          deviationNs: deviationOf(k),
          latenciesNs: null,
        });
        // Later ones can hardly come first.
        if (chance > 0.9 && k >= first + 2) break;
      }
    }
    const rate = ratePerSecond * (1 - inPhase);
    random += rate;
    if (rate > most) [origin, most] = [{ cause, name, irq }, rate];
  }
  const total = totalRate(components);
  return { scheduled, origin, randomShare: total > 0 ? random / total : 0 };
}

/** The intervals stand for sleeps that nothing predicted, and the present one for a sleep that has not ended. */
function weighedIntervals({ intervalsNs, elapsedNs }: IntervalSeries): WeighedSleep[] {
  const sleeps = [unendedSleep(elapsedNs)];
  const known = intervalsNs.filter((intervalNs) => intervalNs >= 0);
  // A slow irq is remembered for longer, or it would have no past to go by.
  const decayNs = Math.max(
    SLEEPS_DECAY_NS,
    known.slice(0, 16).reduce((sum, ns) => sum + ns, 0),
  );
  let weight = expDecay(elapsedNs / decayNs);
  for (const lengthNs of known) {
    sleeps.push({
      lengthNs,
      leadNs: 0,
      predictedBy: 'other',
      isOnTick: false,
      weight,
      similarity: 1,
    });
    weight /= 1 + lengthNs / decayNs;
  }
  return sleeps;
}

/** The interrupts from `afterNs` on, over `forNs`. */
export function expectedInterrupts(
  components: readonly LabelledComponent[],
  afterNs: number,
  forNs: number,
): number {
  let count = 0;
  for (const { ratePerSecond, nextInNs, periodNs, periods } of components) {
    const isInPhase =
      periodNs !== null && nextInNs !== null && periodNs >= 1 && afterNs < periods * periodNs;
    const countBefore = (ns: number) =>
      isInPhase
        ? Math.max(0, Math.ceil((ns - nextInNs) / periodNs))
        : (ratePerSecond * ns) / NS_PER_S;
    count += countBefore(afterNs + forNs + Number(isInPhase)) - countBefore(afterNs);
  }
  return count;
}
