/** The starting point of a forecast: each CPU's state now, with any what-if changes made. */
import type { WhatIf } from '../answers.ts';
import type { Cpu, HostState } from '../host-state.ts';
import type { TimerModel } from '../settings.ts';
import { type Time, nsBetween } from '../time.ts';
import { likelyPeriodNs } from '../timers/tick.ts';
import { BUSY_AFTER_INTERRUPTS } from './constants.ts';

export interface CpuPlan {
  readonly cpu: number;
  /** What the real CPU has reported. */
  readonly reported: Cpu;
  readonly offline: boolean;
  /** It cannot be woken before this. Infinity for a CPU that is busy throughout, or offline. */
  readonly sleepsFromNs: number;
}

/** In a forecast, every time is a number of nanoseconds after `now`. */
export interface Plan {
  readonly state: HostState;
  readonly now: Time;
  readonly timerModel: TimerModel;
  readonly tickNs: number;
  /** A what-if holds some CPU busy, which then runs every global timer. */
  readonly isAnyHeldBusy: boolean;
  /** A what-if has changed the timer model, so what the real kernel has planned does not hold. */
  readonly isTimerModelChanged: boolean;
  /** In rising order of CPU. */
  readonly cpus: ReadonlyMap<number, CpuPlan>;
  /** Since when rates have been learned. Null while there are none to use. */
  readonly observedSince: Time | null;
  /** The CPU that does the work of `cpu`: itself, or the first online one if a what-if takes it offline. */
  targetOfCpu(cpu: number): CpuPlan | undefined;
  /** The CPU that takes the interrupts of `irq` that `cpu` has been taking. */
  targetOfIrq(cpu: number, irq: number): CpuPlan | undefined;
}

export function planOf(state: HostState, now: Time, changes: WhatIf = {}): Plan {
  const offline = new Set(changes.offline);
  const busy = new Set(changes.busy);
  const observedSince = state.wakeups.observedSince(state.clock);
  const cpus = new Map<number, CpuPlan>();
  for (const reported of state.allCpus()) {
    const { cpu } = reported;
    const isOffline = offline.has(cpu) || state.timers.hierarchy.leaf(cpu).state === 'offline';
    const neverSleeps =
      isOffline || busy.has(cpu) || (!!observedSince && seemsBusy(state, reported));
    const sleepsFromNs = neverSleeps ? Infinity : awakeForNs(state, reported, now);
    cpus.set(cpu, { cpu, reported, offline: isOffline, sleepsFromNs });
  }

  const online = [...cpus.values()].filter((cpu) => !cpu.offline);
  const targetOfCpu = (cpu: number) => {
    const plan = cpus.get(cpu);
    if (!plan?.offline) return plan;
    // A CPU that is really offline has already handed over what it had.
    return offline.has(cpu) ? online[0] : undefined;
  };
  const moves = new Map(changes.moveIrqs?.map(({ irq, from, to }) => [`${irq}:${from ?? ''}`, to]));
  const targetOfIrq = (cpu: number, irq: number) =>
    targetOfCpu(
      moves.size === 0 ? cpu : (moves.get(`${irq}:${cpu}`) ?? moves.get(`${irq}:`) ?? cpu),
    );
  const timerModel = changes.timerModel ?? state.timerModel;
  return {
    state,
    now,
    timerModel,
    tickNs: state.tickNs ?? likelyPeriodNs(state.timers.ticks),
    isAnyHeldBusy: busy.size > 0,
    isTimerModelChanged: timerModel !== state.timerModel,
    cpus,
    observedSince,
    targetOfCpu,
    targetOfIrq,
  };
}

export function canWake(cpu: CpuPlan | undefined): cpu is CpuPlan {
  return cpu !== undefined && cpu.sleepsFromNs < Infinity;
}

/**
 * How long after `now` an awake CPU will fall asleep. A known task takes its usual time. An unknown
 * one, or one that has overrun, is taken to be half way through.
 */
function awakeForNs(state: HostState, { cpu, sleepState }: Cpu, now: Time): number {
  if (state.isAsleep(cpu) || !sleepState?.since) return 0;
  const ranNs = nsBetween(sleepState.since, state.clock);
  const usualNs = Math.round(state.wakeups.followUps.usualAwakeNs(cpu));
  return Math.max(0, (usualNs > ranNs ? usualNs : 2 * ranNs) - nsBetween(sleepState.since, now));
}

/** It has never reported a sleep or a wakeup, although it is doing work and other CPUs report theirs. */
function seemsBusy({ reports }: HostState, { sleepState, interrupts }: Cpu): boolean {
  if (!reports.sleepAndWake || sleepState?.since) return false;
  return (
    !!sleepState?.awakePeriod ||
    interrupts?.recent(BUSY_AFTER_INTERRUPTS).length === BUSY_AFTER_INTERRUPTS
  );
}
