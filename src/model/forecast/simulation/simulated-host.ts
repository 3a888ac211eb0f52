/** Sets up the copy of a host on which a simulation runs, with the plan's changes made. */
import { type Time, nsBetween } from '../../time.ts';
import { type Expiry, isSooner } from '../../timers/expiry.ts';
import type { Hierarchy } from '../../timers/hierarchy/hierarchy.ts';
import { type Plan, canWake } from '../plan.ts';
import { passUnknownTime } from './unknown-time.ts';
import { SimulatedCpu, simulatedTime } from './simulated-cpu.ts';
import { type SimulatedTimer, isWellOverdue } from './simulated-timers.ts';

export interface SimulatedHost {
  /** A copy, whose times count from the forecast's `now`. */
  readonly hierarchy: Hierarchy;
  /** By CPU number, in rising order. */
  readonly cpus: ReadonlyMap<number, SimulatedCpu>;
}

export function simulatedHostOf(plan: Plan, timers: readonly SimulatedTimer[]): SimulatedHost {
  const hierarchy = plan.state.timers.hierarchy.copy();
  const cpus = new Map<number, SimulatedCpu>();
  for (const [number, cpuPlan] of plan.cpus) {
    cpus.set(number, new SimulatedCpu(cpuPlan, hierarchy.leaf(number)));
  }
  for (const timer of timers) {
    if (timer.queue !== 'highres') cpus.get(timer.cpu)![timer.queue].add(timer);
  }

  const missedDuty = [...cpus.values()].filter((cpu) => rebase(plan, hierarchy, cpu));
  for (const cpu of cpus.values()) {
    if (cpu.plan.offline) hierarchy.takeOffline(cpu.leaf);
    else if (!canWake(cpu.plan) && !cpu.plan.isTickless) hierarchy.activate(cpu.leaf);
  }
  const host = { hierarchy, cpus };
  if (plan.afterNs > 0) passUnknownTime(plan, host);
  else for (const { leaf } of missedDuty) hierarchy.renewWakeup(leaf);
  if ([...plan.cpus.values()].some(({ offline }) => offline)) handOver(plan, host);
  return host;
}

/** Moves a CPU's expiries onto the simulation's clock. True if its duty was well overdue, and went. */
function rebase(plan: Plan, hierarchy: Hierarchy, cpu: SimulatedCpu): boolean {
  const { leaf } = cpu;
  const { queued } = leaf;
  const wakeup = leaf.wakeup ?? remainingDuty(plan, cpu);
  if (plan.timerModel === 'local') {
    hierarchy.requeue(leaf, null);
    leaf.wakeup = null;
    return false;
  }
  if (queued) hierarchy.requeue(leaf, rebased(plan, queued) ?? cpu.nextGlobal);
  leaf.wakeup = wakeup && rebased(plan, wakeup);
  return wakeup !== null && leaf.wakeup === null;
}

/** A duty that the CPU fell asleep with, though the hierarchy's rules have ended it. */
function remainingDuty({ state }: Plan, { leaf, plan }: SimulatedCpu): Expiry {
  const { sleepState } = plan.reported;
  const isKnown = state.reports.sleepAndWake && state.reports.idleAndActive;
  if (!isKnown || !sleepState?.asleep || leaf.state !== 'idle') return null;
  return sleepState.sleepEntry?.duty ?? null;
}

function rebased(plan: Plan, expiry: Time): Expiry {
  const inNs = nsBetween(plan.now, expiry);
  return isWellOverdue(plan, inNs) ? null : simulatedTime(Math.max(0, inNs));
}

/**
 * If an offline CPU leaves an expiry that no CPU would wake for, the first online CPU is woken by an
 * IPI to take the duty. The CPUs to which a what-if has moved timers queue them.
 */
function handOver(plan: Plan, { hierarchy, cpus }: SimulatedHost): void {
  const online = [...cpus.values()].filter(({ plan }) => !plan.offline);
  const earliest = hierarchy.firstUnattended?.queued;
  const [first] = online;
  if (!first) return;
  if (earliest && online.every(({ leaf }) => isSooner(earliest, leaf.wakeup))) {
    first.wake({ atNs: 0, cause: 'ipi', name: null, chance: 1, chanceIfFirst: 1 });
    hierarchy.renewWakeup(first.leaf);
  }
  const recipients = new Set(
    [...plan.cpus.values()].flatMap(({ cpu, offline }) =>
      offline ? plan.placement.ofTasks(cpu) : [],
    ),
  );
  for (const recipient of online) {
    if (recipients.has(recipient.plan) && recipient.leaf.state === 'idle')
      hierarchy.idle(recipient.leaf, recipient.nextGlobal);
  }
}
