/**
 * Which CPUs are woken by what was seen on one of them, and by what share of it. For the host as it is,
 * that is the same CPU. A what-if can move it, spread it over several, and add IPIs or save them.
 */
import { chanceOf } from '../statistics.ts';
import type { WakeupOrigin } from '../wakeups/cause.ts';
import { type IrqEffect, effectOf } from '../wakeups/irq-effects.ts';
import { isHousekeeping } from './changes/housekeeping.ts';
import {
  asleepShareOf,
  freeTickShareOf,
  ipiShareOn,
  isPartedFromOther,
  wakingShareOn,
} from './changes/merging.ts';
import { type Targets, shareOn } from './changes/placement.ts';
import { MIN_WAKING_SHARE } from './constants.ts';
import { type CpuPlan, type Plan, canWake } from './plan.ts';

/** `share` is above 0, and `target` can be woken. */
export interface Part {
  target: CpuPlan;
  origin: WakeupOrigin;
  share: number;
}

const IPI: WakeupOrigin = { cause: 'ipi', name: null, irq: null };

/** The share of a CPU's device interrupts that find it asleep. */
export function wakingShare(plan: Plan, home: CpuPlan): number {
  const isTooEarly = !plan.hasRates && plan.state.wakeups.hostStats.reportsSleep;
  return isTooEarly ? 1 : chanceOf(home.reported.sleepState?.irqsWake, 1);
}

/** Whether an irq's past wakeups can stand for it. If it is changed, they must not be just a few of it. */
export function areWakeupsTypical(plan: Plan, home: CpuPlan, irq: number): boolean {
  const effect = effectOn(home, irq);
  if (!isChanged(plan, home, irq, effect)) return true;
  return !!effect && effect.woke >= MIN_WAKING_SHARE * effect.interrupts;
}

/** As shares of the interrupts of `irq` on `home`. */
export function wakeupsOfInterrupts(
  plan: Plan,
  home: CpuPlan,
  irq: number,
  origin: WakeupOrigin,
): Part[] {
  const effect = effectOn(home, irq);
  if (!isChanged(plan, home, irq, effect)) {
    const ofAll = wakingShare(plan, home);
    const share =
      effect && plan.hasRates ? chanceOf([effect.woke, effect.interrupts], ofAll) : ofAll;
    return possible([{ target: home, origin, share }]);
  }
  const targets = plan.placement.ofIrq(home.cpu, irq);
  const parts = targets.map((target) => {
    const share = effect ? wakingShareOn(plan, home, effect, target) : asleepShareOf(plan, target);
    return { target, origin, share: share / targets.length };
  });
  // Its task stays behind, or goes its own way, and must then be woken by an IPI.
  const wokeTask = effect ? effect.wokeTask / effect.interrupts : 0;
  const ipis = plan.placement.ofTasks(home.cpu).map((target, _, { length }) => {
    return { target, origin: IPI, share: (wokeTask * (1 - shareOn(target, targets))) / length };
  });
  return possible([...parts, ...ipis]);
}

/** As shares of the wakeups that `origin` has caused on `home`. */
export function wakeupsOfSource(plan: Plan, home: CpuPlan, origin: WakeupOrigin): Part[] {
  const { cause, name, irq } = origin;
  // Nobody wakes to pull if there is no pulling, or if a CPU that is held busy does all of it.
  if (cause === 'pull' && (plan.timerModel === 'local' || plan.isAnyHeldBusy)) return [];
  if (plan.placement.isUnchanged) return possible([{ target: home, origin, share: 1 }]);
  if (home.offline && isHousekeeping(name)) return [];
  const effect = cause === 'irq' ? effectOn(home, irq) : undefined;
  if (effect && effect.woke > 0 && isChanged(plan, home, effect.irq, effect)) {
    return wakeupsOfInterrupts(plan, home, effect.irq, origin).map((part) => {
      return { ...part, share: (part.share * effect.interrupts) / effect.woke };
    });
  }
  const parts = Array.from(sharesOf(plan, home, origin), ([target, share]) => {
    if (cause === 'ipi') share *= ipiShareOn(plan, home, target);
    if (target !== home) share *= asleepShareOf(plan, target);
    if (target !== home && cause === 'tick') share *= freeTickShareOf(plan, target);
    return { target, origin, share };
  });
  return possible(parts);
}

/** Where a source's work goes. The timers that an irq's handler arms go with that irq. */
function sharesOf(
  { placement, state }: Plan,
  home: CpuPlan,
  { cause, name, irq }: WakeupOrigin,
): Map<CpuPlan, number> {
  const shares = new Map<CpuPlan, number>();
  const add = (targets: Targets, share: number) => {
    for (const target of targets)
      shares.set(target, (shares.get(target) ?? 0) + share / targets.length);
  };
  const timers = cause === 'timer' ? state.wakeups.wakers.timerOriginOf(home.cpu, name) : undefined;
  let rest = 1;
  for (const tally of timers?.byIrq ?? []) {
    const targets = placement.of(home.cpu, tally.irq);
    if (shareOn(home, targets) === 1) continue;
    add(targets, tally.count / timers!.armed);
    rest -= tally.count / timers!.armed;
  }
  add(placement.of(home.cpu, irq), rest);
  return shares;
}

function effectOn({ reported }: CpuPlan, irq: number | null): IrqEffect | undefined {
  return effectOf(reported.sleepState?.irqEffects ?? [], irq);
}

function isChanged(plan: Plan, home: CpuPlan, irq: number, effect: IrqEffect | undefined): boolean {
  if (plan.placement.isUnchanged) return false;
  if (shareOn(home, plan.placement.ofIrq(home.cpu, irq)) < 1) return true;
  return !!effect && isPartedFromOther(plan, home, effect);
}

function possible(parts: Part[]): Part[] {
  return parts.filter(({ target, share }) => share > 0 && canWake(target));
}
