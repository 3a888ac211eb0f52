/** The starting point of a forecast: each CPU's state now, with any what-if changes made. */
import { gapsSoFar } from '../gaps/observation.ts';
import { observedTime } from '../gaps/observed-time.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { isBusyOnlyAtTimes } from '../next-wakeup/busy-share.ts';
import type { TimerModel } from '../settings.ts';
import { type Time, nsBetween } from '../time.ts';
import { neverSleeps } from '../wakeups/busy.ts';
import { type EquivalentTime, equivalentTimeOf } from './background-rates.ts';
import { Placement, shareOn } from './changes/placement.ts';
import type { WhatIf } from './what-if-types.ts';

export interface CpuPlan {
  readonly cpu: number;
  /** What the real CPU has reported. */
  readonly reported: Cpu;
  /** The host clock, in this CPU's observed time. */
  readonly observedClock: Time;
  readonly offline: boolean;
  /** It is busy with its tick stopped, as under `nohz_full`, so other CPUs pull its global timers. */
  readonly isTickless: boolean;
  /** It cannot be woken before this. Infinity for a CPU that is busy throughout, or offline. */
  readonly sleepsFromNs: number;
}

/** How a CPU's background is changed to match its observed rate. `match-rates.ts` says why. */
export interface RateMatch {
  /** It holds from the end of the one before up to this. A CPU's last one holds for ever. */
  toNs: number;
  scale: number;
  /** Wakeups a nanosecond that are added, of timers that are unknown. */
  extraRate: number;
}

/** In a forecast, every time is a number of nanoseconds after `now`. */
export interface Plan {
  readonly state: HostState;
  readonly now: Time;
  /** Nothing is known of this much time before `now`. Up to then, the host's state holds. */
  readonly afterNs: number;
  readonly timerModel: TimerModel;
  readonly tickNs: number;
  /** A what-if holds some CPU busy, which then runs every global timer. */
  readonly isAnyHeldBusy: boolean;
  /** A what-if has changed the timer model, so what the real kernel has planned does not hold. */
  readonly isTimerModelChanged: boolean;
  /** In rising order of CPU. */
  readonly cpus: ReadonlyMap<number, CpuPlan>;
  /** Enough wakeups have been seen for the background's rates to be used. */
  readonly hasRates: boolean;
  /** By CPU, for those whose timers are only partly known. */
  readonly matches: ReadonlyMap<number, readonly RateMatch[]>;
  /** How the background's rate will rise and fall. */
  readonly equivalentNs: EquivalentTime;
  /** Where each CPU's tasks and irqs are. */
  readonly placement: Placement;
  /** Whether a what-if's changes can alter the wakeups of `cpu`. Always false for the host as it is. */
  affects(cpu: number): boolean;
  /** The CPU that takes the interrupts of `irq` that `cpu` has been taking, if one CPU takes them all. */
  targetOfIrq(cpu: number, irq: number): CpuPlan | undefined;
}

export function planOf(state: HostState, now: Time, changes: WhatIf = {}, afterNs = 0): Plan {
  const offline = new Set(changes.offline);
  const busy = new Set(changes.busy);
  const cpus = new Map<number, CpuPlan>();
  for (const reported of state.allCpus()) {
    const { cpu } = reported;
    const leaf = state.timers.hierarchy.leaf(cpu);
    const isOffline = offline.has(cpu) || leaf.state === 'offline';
    const isSeenBusy =
      !isOffline &&
      !busy.has(cpu) &&
      neverSleeps(state, reported) &&
      !isBusyOnlyAtTimes(state, reported);
    const isAwake = isOffline || busy.has(cpu) || isSeenBusy;
    const sleepsFromNs = isAwake ? Infinity : awakeForNs(state, reported, now);
    const isTickless = isSeenBusy && leaf.state === 'idle' && state.timers.hasStated(cpu);
    const observedClock = observedTime(gapsSoFar(reported), state.clock);
    cpus.set(cpu, { cpu, reported, observedClock, offline: isOffline, isTickless, sleepsFromNs });
  }

  const placement = new Placement(state, cpus, changes);
  const timerModel = changes.timerModel ?? state.timerModel;
  // Each of these changes who runs the global timers, which can be any CPU.
  const affectsAll = offline.size > 0 || busy.size > 0 || timerModel !== state.timerModel;
  const withMovedIrqs = cpusOfMoves(cpus, placement, changes);
  return {
    state,
    now,
    afterNs,
    timerModel,
    tickNs: state.likelyTickNs,
    isAnyHeldBusy: busy.size > 0,
    isTimerModelChanged: timerModel !== state.timerModel,
    cpus,
    hasRates: state.wakeups.hasRates(state.clock),
    matches: new Map(),
    equivalentNs: equivalentTimeOf({ state, now, cpus }),
    placement,
    affects: (cpu) => affectsAll || withMovedIrqs.has(cpu),
    targetOfIrq(cpu, irq) {
      const targets = placement.ofIrq(cpu, irq);
      return targets.length === 1 ? targets[0] : undefined;
    },
  };
}

/** The CPUs that lose or gain an irq. */
function cpusOfMoves(
  cpus: Plan['cpus'],
  placement: Placement,
  { moveIrqs = [] }: WhatIf,
): Set<number> {
  const affected = new Set<number>();
  for (const irq of new Set(moveIrqs.map(({ irq }) => irq))) {
    for (const home of cpus.values()) {
      if (!home.reported.interrupts?.has(irq)) continue;
      const targets = placement.ofIrq(home.cpu, irq);
      if (shareOn(home, targets) < 1) for (const { cpu } of [home, ...targets]) affected.add(cpu);
    }
  }
  return affected;
}

export function canWake(cpu: CpuPlan): boolean {
  return cpu.sleepsFromNs < Infinity;
}

/**
 * How long after `now` an awake CPU will fall asleep. A known task takes its usual time. An unknown
 * one, or one that has overrun, is taken to be half way through.
 */
export function awakeForNs(state: HostState, { cpu, sleepState }: Cpu, now: Time): number {
  if (state.isAsleep(cpu) || !sleepState?.since) return 0;
  const ranNs = nsBetween(sleepState.since, state.clock);
  const usualNs = Math.round(state.wakeups.followUps.usualAwakeNs(cpu));
  return Math.max(0, (usualNs > ranNs ? usualNs : 2 * ranNs) - nsBetween(sleepState.since, now));
}
