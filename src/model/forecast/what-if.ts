/** The forecast of a changed copy of a host, beside that of the host as it is. */
import { type Forecast, perCause } from '../answers.ts';
import type { Host } from '../host.ts';
import { InputError } from '../limits.ts';
import { type Sliced, atOnce } from '../sliced.ts';
import { NS_PER_MS, type Time } from '../time.ts';
import { rangeOf } from './changes/range.ts';
import { warningsOf } from './changes/warnings.ts';
import { forecastOf } from './forecast.ts';
import { matchedPlanOf } from './match-rates.ts';
import { planOf } from './plan.ts';
import { roundCount } from './counts.ts';
import type { WhatIf, WhatIfForecast } from './what-if-types.ts';

export function whatIf(
  host: Host,
  now: Time,
  horizonMs: number,
  changes: WhatIf,
  afterNs = 0,
): WhatIfForecast {
  return atOnce(whatIfSliced(host, now, horizonMs, changes, afterNs));
}

export function* whatIfSliced(
  host: Host,
  now: Time,
  horizonMs: number,
  changes: WhatIf,
  afterNs: number,
): Sliced<WhatIfForecast> {
  checkWhatIf(host, changes);
  const plan = yield* matchedPlanOf(host.state, now, afterNs, horizonMs * NS_PER_MS);
  yield;
  const changed = {
    ...planOf(host.state, now, changes, afterNs),
    matches: plan.matches,
    equivalentNs: plan.equivalentNs,
  };
  const before = yield* forecastOf(plan, horizonMs);
  const after = yield* forecastOf(changed, horizonMs);
  yield;
  return {
    before,
    after,
    difference: differenceOf(before, after),
    range: rangeOf(changed, before, after),
    warnings: yield* warningsOf(changed, changes, host.settings.unmovableIrqs),
  };
}

function checkWhatIf(host: Host, { offline = [], busy = [], moveIrqs = [] }: WhatIf): void {
  const { cpus, timers } = host.state;
  const takenOffline = new Set(offline);
  const isOffline = (cpu: number) =>
    takenOffline.has(cpu) || timers.hierarchy.leaf(cpu).state === 'offline';
  const checkKnown = (cpu: number, pointer: string) => {
    if (!host.hasCpu(cpu)) {
      throw new InputError(pointer, `The host has no CPU ${cpu}. Name one that it has reported.`);
    }
  };
  const checkOnline = (cpu: number, pointer: string) => {
    checkKnown(cpu, pointer);
    if (isOffline(cpu)) {
      throw new InputError(pointer, `CPU ${cpu} would be offline. Name one that stays online.`);
    }
  };

  offline.forEach((cpu, i) => checkKnown(cpu, `/offline/${i}`));
  if (offline.length > 0 && host.state.allCpus().every(({ cpu }) => isOffline(cpu))) {
    throw new InputError('/offline', 'Every CPU would be offline. Leave at least one online.');
  }
  busy.forEach((cpu, i) => checkOnline(cpu, `/busy/${i}`));
  const knownIrqs = new Set<number>();
  moveIrqs.forEach(({ irq, from, to }, i) => {
    if (!knownIrqs.has(irq) && !host.hasIrq(irq)) {
      throw new InputError(
        `/moveIrqs/${i}/irq`,
        `The host has no irq ${irq}. Name one that it has reported.`,
      );
    }
    knownIrqs.add(irq);
    checkOnline(to, `/moveIrqs/${i}/to`);
    if (from !== undefined && !cpus[from]?.interrupts?.has(irq)) {
      throw new InputError(
        `/moveIrqs/${i}/from`,
        `CPU ${from} has not taken irq ${irq}. Leave "from" out to move it from every CPU.`,
      );
    }
  });
}

/** Both list the same CPUs and groups, in the same order. */
function differenceOf(before: Forecast, after: Forecast): WhatIfForecast['difference'] {
  return {
    expectedWakeups: roundCount(after.expectedWakeups - before.expectedWakeups),
    byCause: perCause((cause) => roundCount(after.byCause[cause] - before.byCause[cause])),
    cpus: after.cpus.map(({ cpu, expectedWakeups }, i) => ({
      cpu,
      expectedWakeups: roundCount(expectedWakeups - before.cpus[i]!.expectedWakeups),
    })),
    quiet: after.quiet.map(({ group, forNs }, i) => ({
      group,
      forNs: forNs - before.quiet[i]!.forNs,
    })),
  };
}
