/** The starting point of a forecast: each CPU's state now, with any what-if changes made. */
import type { WhatIf } from '../answers.ts';
import type { Cpu } from '../cpu.ts';
import type { HostState } from '../host-state.ts';
import type { TimerModel } from '../settings.ts';
import { type Time, nsBetween } from '../time.ts';
import { likelyPeriodNs } from '../timers/tick.ts';

/** A CPU that has taken this many interrupts and never slept, among CPUs that do, is busy. */
const BUSY_AFTER_INTERRUPTS = 8;

/** A forecast takes what is at least this likely as the course of events. */
export const LIKELY = 0.5;

export interface CpuPlan {
  readonly cpu: number;
  readonly source: Cpu;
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
  /** Some CPU is held busy, so that it sees to every global timer. */
  readonly heldBusy: boolean;
  /** The timers will not run as the kernel planned them. */
  readonly changed: boolean;
  /** In rising order of CPU. */
  readonly cpus: ReadonlyMap<number, CpuPlan>;
  /** Since when rates have been learned. Null while there are none to use. */
  readonly watchedSince: Time | null;
  /** The CPU that does the work of `cpu`: itself, unless it is offline. */
  heirOf(cpu: number): CpuPlan | undefined;
  /** The CPU that takes `irq` in place of `cpu`. */
  targetOf(cpu: number, irq: number): CpuPlan | undefined;
}

export function planOf(state: HostState, now: Time, changes: WhatIf = {}): Plan {
  const offline = new Set(changes.offline);
  const busy = new Set(changes.busy);
  const watchedSince = state.watch.watchedSince(state.clock);
  const cpus = new Map<number, CpuPlan>();
  for (const source of state.allCpus()) {
    const { cpu } = source;
    const isOffline = offline.has(cpu) || state.timers.hierarchy.seat(cpu).state === 'offline';
    const neverSleeps = isOffline || busy.has(cpu) || (!!watchedSince && seemsBusy(state, source));
    const sleepsFromNs = neverSleeps ? Infinity : awakeForNs(state, source, now);
    cpus.set(cpu, { cpu, source, offline: isOffline, sleepsFromNs });
  }

  const online = [...cpus.values()].filter((cpu) => !cpu.offline);
  const heirOf = (cpu: number) => {
    const plan = cpus.get(cpu);
    if (!plan?.offline) return plan;
    // A CPU that is really offline has already handed over what it had.
    return offline.has(cpu) ? online[0] : undefined;
  };
  const moves = new Map(changes.moveIrqs?.map(({ irq, from, to }) => [`${irq}:${from ?? ''}`, to]));
  const targetOf = (cpu: number, irq: number) =>
    heirOf(moves.size === 0 ? cpu : (moves.get(`${irq}:${cpu}`) ?? moves.get(`${irq}:`) ?? cpu));
  const timerModel = changes.timerModel ?? state.timerModel;
  return {
    state,
    now,
    timerModel,
    tickNs: state.tickNs ?? likelyPeriodNs(state.timers.ticks),
    heldBusy: busy.size > 0,
    changed: timerModel !== state.timerModel,
    cpus,
    watchedSince,
    heirOf,
    targetOf,
  };
}

export function canWake(cpu: CpuPlan | undefined): cpu is CpuPlan {
  return cpu !== undefined && cpu.sleepsFromNs < Infinity;
}

/** A task runs as long as its routine says, and past that for as long again as it has run. */
function awakeForNs(state: HostState, { cpu, sleeper }: Cpu, now: Time): number {
  if (state.isAsleep(cpu) || !sleeper?.since) return 0;
  const ranNs = nsBetween(sleeper.since, state.clock);
  const usualNs = Math.round(state.watch.routines.runsForNs(cpu));
  return Math.max(0, (usualNs > ranNs ? usualNs : 2 * ranNs) - nsBetween(sleeper.since, now));
}

function seemsBusy({ reports }: HostState, { sleeper, interrupts }: Cpu): boolean {
  if (!reports.sleepAndWake || sleeper?.since) return false;
  return (
    !!sleeper?.episode || interrupts?.recent(BUSY_AFTER_INTERRUPTS).length === BUSY_AFTER_INTERRUPTS
  );
}
