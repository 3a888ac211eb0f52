/**
 * Which wakeups merge, and which come apart, when irqs and tasks change CPUs.
 *
 * A move does not only carry wakeups along. An interrupt that joins its task needs no IPI, and one that
 * leaves its task needs one. Interrupts that came together on one CPU wake two once they are parted.
 * And whatever comes to a CPU that is awake anyway wakes nothing.
 */
import { busyShareOf } from '../../next-wakeup/busy-share.ts';
import { expDecay, sumOf } from '../../statistics.ts';
import { WAKES_TASK_WITHIN_NS } from '../../wakeups/constants.ts';
import type { IrqEffect } from '../../wakeups/irq-effects.ts';
import { meanRateOn } from '../background-rates.ts';
import type { CpuPlan, Plan } from '../plan.ts';
import { shareOn } from './placement.ts';

/** Of an irq's interrupts on `home`, the share that would be wakeups if `target` took them all. */
export function wakingShareOn(
  plan: Plan,
  home: CpuPlan,
  effect: IrqEffect,
  target: CpuPlan,
): number {
  let parted = 0;
  let atWork = effect.interrupts - effect.woke;
  for (const { irq, count } of effect.justAfter) {
    atWork -= count;
    if (irq !== effect.irq)
      parted += count * (1 - shareOn(target, plan.placement.of(home.cpu, irq)));
  }
  if (target === home) return (effect.woke + parted) / effect.interrupts;
  const seenAwake = effect.whileAwake.find(({ cpu }) => cpu === target.cpu)?.count ?? 0;
  const asleep = Math.min(1 - seenAwake / effect.interrupts, asleepShareOf(plan, target));
  return (asleep * (effect.woke + parted + atWork)) / effect.interrupts;
}

/** Whether an irq that stays on `home` used to come just after one that leaves. */
export function isPartedFromOther({ placement }: Plan, home: CpuPlan, effect: IrqEffect): boolean {
  return effect.justAfter.some(({ irq }) => shareOn(home, placement.of(home.cpu, irq)) < 1);
}

/** Of the IPIs that wake the tasks of `home`, the share that is still needed with those tasks on `target`. */
export function ipiShareOn(plan: Plan, home: CpuPlan, target: CpuPlan): number {
  const sources = home.reported.sleepState?.ipiSources;
  if (plan.placement.isUnchanged || !sources) return 1;
  const saved = sources.sentBy.map(({ cpu, irq, count }) => {
    const joined = shareOn(target, plan.placement.of(cpu, irq));
    return joined > 0 ? joined * beyondChance(plan, cpu, irq, count / sources.wakeups) : 0;
  });
  return Math.max(0, 1 - sumOf(saved));
}

/** Of the wakeups that come to `target` from another CPU, the share that find it asleep. */
export function asleepShareOf({ state }: Plan, target: CpuPlan): number {
  return 1 - (busyShareOf(state, target.reported) ?? 0);
}

/** All CPUs tick at the same moments. This is the share of those on which `target` does not yet wake. */
export function freeTickShareOf(plan: Plan, target: CpuPlan): number {
  return Math.max(
    0,
    1 - plan.tickNs * meanRateOn(plan.state, target, ({ cause }) => cause === 'tick'),
  );
}

/** By timing alone, a frequent irq comes just before some IPIs that it did not send. */
function beyondChance(plan: Plan, cpu: number, irq: number | null, share: number): number {
  const sender = plan.cpus.get(cpu);
  if (plan.state.wakeups.wakers.reportsWaking || !sender) return share;
  const rate = meanRateOn(
    plan.state,
    sender,
    (source) => source.cause === 'irq' && source.irq === irq,
  );
  const byChance = 1 - expDecay(rate * WAKES_TASK_WITHIN_NS);
  return share > byChance ? (share - byChance) / (1 - byChance) : 0;
}
