/** What a forecast says of each CPU's coming wakeups: the next one, and those that are likely after it. */
import { type CpuForecast, type CpuLoad, type Expected, labelled } from '../answers.ts';
import { totalRate } from '../interrupts/components.ts';
import { busyShareOf } from '../next-wakeup/busy-share.ts';
import { type CpuSimulation, scheduledWakeups } from '../next-wakeup/from-simulation.ts';
import { type NextWakeup, NextWakeups, OFFLINE, rounded } from '../next-wakeup/next-wakeup.ts';
import type { Sliced } from '../sliced.ts';
import { NS_PER_S, addNs, formatTime } from '../time.ts';
import { NEAR_NS } from '../wakeups/constants.ts';
import { LIKELY, SAME_WAKEUP_NS, UPCOMING_WAKEUPS } from './constants.ts';
import { type CpuPlan, type Plan, canWake } from './plan.ts';

type ComingWakeups = CpuLoad & Pick<CpuForecast, 'next' | 'upcoming'>;

/** Returns a function that answers for any CPU of the plan. */
export function* comingWakeups(
  plan: Plan,
  horizonNs: number,
  simulationOf: (cpu: number) => CpuSimulation,
): Sliced<(cpu: CpuPlan) => ComingWakeups> {
  const { state, now, afterNs } = plan;
  const nextWakeups = new NextWakeups(state, { now, afterNs, horizonNs, simulationOf });
  const isChanged = [...plan.cpus.keys()].some((cpu) => plan.affects(cpu));
  const gained = isChanged ? yield* gainedInterrupts(plan) : null;
  let tasks: Map<number, number> | undefined;

  const changed = (cpu: CpuPlan, { expectedInterrupts, busyShare }: NextWakeup): NextWakeup => {
    if (cpu.offline) return OFFLINE;
    const more = ((gained?.get(cpu.cpu) ?? 0) * horizonNs) / NS_PER_S;
    tasks ??= gainedBusyShares(plan);
    const load = {
      expectedInterrupts: rounded(Math.max(0, expectedInterrupts + more)),
      busyShare:
        busyShare === null ? null : rounded(Math.min(1, busyShare + (tasks.get(cpu.cpu) ?? 0))),
    };
    if (canWake(cpu)) return nextWakeups.ofChanged(cpu.reported, load);
    return { wakeup: null, chanceToSleepThrough: 0, ...load, busyShare: 1 };
  };
  return (cpu) => {
    const asItIs = nextWakeups.of(cpu.reported);
    const { wakeup: next, ...load } = plan.affects(cpu.cpu) ? changed(cpu, asItIs) : asItIs;
    const upcoming = next ? [next, ...laterWakeups(simulationOf(cpu.cpu), next, horizonNs)] : [];
    return { ...load, next, upcoming };
  };
}

/** By CPU, the interrupts a second that a what-if moves to it, less those that it moves away. */
function* gainedInterrupts({ cpus, placement, now, afterNs }: Plan): Sliced<Map<number, number>> {
  const gained = new Map<number, number>();
  const add = (cpu: number, rate: number) => gained.set(cpu, (gained.get(cpu) ?? 0) + rate);
  for (const { cpu, reported } of cpus.values()) {
    yield;
    for (const component of reported.interrupts?.components(addNs(now, -afterNs)) ?? []) {
      const targets = placement.ofIrq(cpu, component.irq);
      const rate = totalRate([component]);
      add(cpu, -rate);
      for (const target of targets) add(target.cpu, rate / targets.length);
    }
  }
  return gained;
}

/** By CPU, the work that it takes over from those that a what-if takes offline. */
function gainedBusyShares({ state, cpus, placement }: Plan): Map<number, number> {
  const gained = new Map<number, number>();
  for (const { cpu, reported, offline } of cpus.values()) {
    const targets = offline ? placement.ofTasks(cpu) : [];
    for (const target of targets) {
      const share = (busyShareOf(state, reported) ?? 0) / targets.length;
      gained.set(target.cpu, (gained.get(target.cpu) ?? 0) + share);
    }
  }
  return gained;
}

/** The simulated wakeups after `next` that are more likely than not. */
function laterWakeups(simulation: CpuSimulation, next: Expected, horizonNs: number): Expected[] {
  // The simulation may have `next` itself, at a slightly different time.
  const isNext = ({ atNs, name }: { atNs: number; name: string | null }) =>
    atNs <=
    next.inNs + (name === next.name && next.irq === undefined ? NEAR_NS / 4 : SAME_WAKEUP_NS);
  return scheduledWakeups(simulation)
    .filter((wakeup) => wakeup.chance >= LIKELY && wakeup.atNs <= horizonNs && !isNext(wakeup))
    .slice(0, UPCOMING_WAKEUPS - 1)
    .map(({ atNs, cause, name, irq, chance }) => {
      const inNs = Math.round(atNs);
      const at = formatTime(addNs(simulation.plan.now, inNs));
      return { cause, at, inNs, ...labelled(name, irq), confidence: rounded(chance) };
    });
}
