/**
 * How far the real count may be from a what-if's. Three errors are taken as independent and normal:
 *
 * - **Chance.** Wakeups come in clusters, so their variance is a multiple of their mean, which the host's
 *   own series gives. The rates were learned from such counts too, over a few seconds.
 * - **The change.** What it adds or takes away is known only roughly.
 * - **The scheduler.** Where it moves tasks, one CPU's count varies far more than the host's.
 */
import type { Forecast } from '../../answers.ts';
import { sumOf } from '../../statistics.ts';
import { NS_PER_MS } from '../../time.ts';
import { BACKGROUND_DECAY_NS, MIN_OBSERVED_NS, SERIES_BIN_NS } from '../../wakeups/constants.ts';
import { momentsOf } from '../autoregression.ts';
import { pastCountsOf } from '../background-rates.ts';
import {
  CHANGE_ERROR,
  DISPERSION_BINS,
  MOVING_SHARE,
  RANGE_DEVIATIONS,
  SCHEDULER_ERROR,
} from '../constants.ts';
import { type Plan, canWake } from '../plan.ts';
import type { CountRange, WhatIfForecast } from '../what-if-types.ts';

export function rangeOf(plan: Plan, before: Forecast, after: Forecast): WhatIfForecast['range'] {
  const counts = pastCountsOf(plan.state)?.counts ?? [];
  const dispersion = dispersionOf(counts);
  // An exponentially weighted mean is as precise as a plain one over twice its time constant.
  const learnedNs = Math.min(
    2 * BACKGROUND_DECAY_NS,
    Math.max(MIN_OBSERVED_NS, counts.length * SERIES_BIN_NS),
  );
  const withRates = 1 + (counts.length > 0 ? (after.horizonMs * NS_PER_MS) / learnedNs : 1);
  const waking = [...plan.cpus.values()].filter(canWake).length;
  const meanCount = after.expectedWakeups / Math.max(1, waking);

  const isMoving = mayTasksMove(plan);
  const changeErrors: number[] = [];
  const cpus = after.cpus.map(({ cpu, expectedWakeups: count }, i) => {
    const change = count - before.cpus[i]!.expectedWakeups;
    changeErrors.push(CHANGE_ERROR * change);
    if (!canWake(plan.cpus.get(cpu)!)) return { cpu, low: 0, high: 0 };
    // A cluster is spread over several CPUs, so each has only a part of the host's dispersion.
    const byChance = Math.sqrt(Math.sqrt(dispersion) * count * withRates);
    const byScheduler = isMoving ? (SCHEDULER_ERROR * (count + meanCount)) / 2 : 0;
    // A recipient has its expected share of an offline CPU's work, and may really get none or several times that.
    const byChange = plan.placement.hasRecipients ? change : CHANGE_ERROR * change;
    return { cpu, ...around(count, [byChance, byChange, byScheduler]) };
  });
  const byChance = Math.sqrt(dispersion * after.expectedWakeups * withRates);
  return { ...around(after.expectedWakeups, [byChance, ...changeErrors]), cpus };
}

/** Few hosts pin their tasks. So where tasks arm timers and give no pid, they are taken to move. */
export function mayTasksMove({ state, hasRates }: Plan): boolean {
  const { movingShare } = state.wakeups.migrations;
  return movingShare === null
    ? hasRates && state.reports.highresTimers
    : movingShare >= MOVING_SHARE;
}

/** The variance of a count over its mean. It is taken to be at least 1, as for random arrivals. */
function dispersionOf(counts: readonly number[]): number {
  if (counts.length === 0) return 1;
  const sums = counts.slice(DISPERSION_BINS - 1).map((_, i) => sumOf(counts, i, DISPERSION_BINS));
  const { mean, deviation } = momentsOf(sums);
  return mean > 0 ? Math.max(1, (deviation * deviation) / mean) : 1;
}

/** It is widened to whole numbers, which is all that a real count can be. */
function around(count: number, errors: readonly number[]): CountRange {
  const reach = RANGE_DEVIATIONS * Math.sqrt(sumOf(errors.map((error) => error * error)));
  return { low: Math.max(0, Math.floor(count - reach)), high: Math.ceil(count + reach) };
}
