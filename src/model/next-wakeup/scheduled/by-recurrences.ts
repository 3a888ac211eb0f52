/** The periodic wakeups that are known from their times alone. */
import { expDecay } from '../../statistics.ts';
import { nsBetween } from '../../time.ts';
import {
  MAX_REPEATS,
  MIN_IRQ_PERIODS,
  MIN_RECURRENCE_CHANCE,
  PERIODIC_IRQ_CHANCE,
} from '../constants.ts';
import { splitByPhase } from '../from-interrupts.ts';
import { chanceToRecur, missesAllowed, periodsAheadOf, toleranceOf } from '../learn/recurrences.ts';
import type { PeriodicWakeups, Sleep } from './sleep.ts';

/** The standard deviation of one period, as a share of the tolerance within which periods count as equal. */
const DEVIATION_PER_TOLERANCE = 0.6;

/** A periodic irq needs no long sleep before it to be found, so those that have no recurrence are added. */
export function periodicWakeups(sleep: Sleep): PeriodicWakeups {
  const { scheduled, rate } = recurringWakeups(sleep);
  const { irqs, now, spanNs } = sleep;
  const others = irqs.components.filter(({ kind, irq, periods }) => {
    return (
      kind === 'device' &&
      periods >= MIN_IRQ_PERIODS &&
      !scheduled.some((wakeup) => wakeup.irq === irq)
    );
  });
  const byIrqs = splitByPhase(others, nsBetween(irqs.at, now), spanNs, PERIODIC_IRQ_CHANCE);
  return { scheduled: [...scheduled, ...byIrqs.scheduled], rate };
}

function recurringWakeups({ state, cpu, now, afterNs, spanNs }: Sleep): PeriodicWakeups {
  const result: PeriodicWakeups = { scheduled: [], rate: 0 };
  if (!cpu.history) return result;
  const nowNs = nsBetween(cpu.history.startedAt, now);
  const since = cpu.sleepState?.asleep ? cpu.sleepState.since : null;
  const asleepFromNs = since ? nsBetween(now, since) : Infinity;
  for (const recurrence of cpu.history.recurrences.found) {
    const { periodNs, periods, cause, name, irq } = recurrence;
    const withinNs = toleranceOf(periodNs);
    const firstNs = recurrence.nextNs - nowNs;
    const dueBefore = (ns: number) => Math.max(0, Math.ceil((ns - firstNs) / periodNs));
    // Those that were due while the CPU was known to be asleep did not come.
    const sleptThrough =
      dueBefore(-afterNs - 2 * withinNs) - dueBefore(asleepFromNs + 2 * withinNs);
    const missed = recurrence.missed + Math.max(0, sleptThrough);
    if (missed > missesAllowed(recurrence)) continue;
    const next = chanceToRecur(state.learner.outcomes.recurrences, { ...recurrence, missed });
    const first = dueBefore(-2 * withinNs);
    const ahead = periodsAheadOf(recurrence);
    if (next < MIN_RECURRENCE_CHANCE || first >= ahead) continue;

    const chanceOf = (k: number) => next * expDecay(k / (2 * periods));
    result.rate += chanceOf(first) / periodNs;
    const last = Math.min(ahead - 1, first + MAX_REPEATS, (spanNs - firstNs) / periodNs);
    for (let k = first; k <= last; k++) {
      const atNs = firstNs + k * periodNs;
      const deviationNs = DEVIATION_PER_TOLERANCE * withinNs * Math.sqrt(1 + k);
      result.scheduled.push({
        cause,
        name,
        irq,
        atNs,
        chance: chanceOf(k),
        deviationNs,
        latenciesNs: null,
      });
    }
  }
  return result;
}
