/** Each CPU's next wakeup. `next-event` and the forecast both ask here, so they cannot disagree. */
import type { CpuLoad, Expected } from '../answers.ts';
import { awakeForNs } from '../forecast/plan.ts';
import { gapsSoFar } from '../gaps/observation.ts';
import { observedTime } from '../gaps/observed-time.ts';
import { WAKEUP_FLOOR_NS } from '../hit.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { chanceOf } from '../statistics.ts';
import { addNs, laterOf, nsBetween } from '../time.ts';
import type { OwnedTimer } from '../timers/timer.ts';
import { isBusy, neverSleeps } from '../wakeups/busy.ts';
import { MIN_WAKEUPS, NEAR_NS } from '../wakeups/constants.ts';
import { busyShareOf } from './busy-share.ts';
import { choose } from './choose.ts';
import type { Distribution, Query } from './distribution.ts';
import { distributionFromHistory } from './from-history.ts';
import { distributionFromInterrupts, expectedInterrupts } from './from-interrupts.ts';
import { type CpuSimulation, distributionFromSimulation } from './from-simulation.ts';
import { vectorRateOf } from './learn/activity.ts';
import { timersByCpu } from './scheduled/by-timers.ts';
import type { KnownIrqs } from './scheduled/sleep.ts';

export interface NextWakeup extends CpuLoad {
  wakeup: Expected | null;
}

export interface WakeupQuery extends Omit<Query, 'spanNs'> {
  horizonNs: number;
  /** For the host as it is, this is called only if `needsSimulation`. */
  simulationOf(cpu: number): CpuSimulation;
  /** The one CPU that will be asked about, if it is only one. That saves work on a large host. */
  only?: number;
}

/** The host reports more than interrupts, but too few sleeps to learn from. A simulation costs far more than the rest. */
export function needsSimulation({ learner, reports, timers }: HostState): boolean {
  if (learner.outcomes.sleeps >= MIN_WAKEUPS) return false;
  return Object.values(reports).includes(true) || timers.reportsExpiries;
}

/** Answers one query, for any of a host's CPUs. They share some of the work. */
export class NextWakeups {
  readonly #state: HostState;
  readonly #query: WakeupQuery;
  /** A wakeup can follow from a timer that is due a little after the horizon, or come a little early. */
  readonly #spanNs: number;
  #timers: Map<number, OwnedTimer[]> | undefined;

  constructor(state: HostState, query: WakeupQuery) {
    this.#state = state;
    this.#query = query;
    this.#spanNs = query.horizonNs + NEAR_NS;
  }

  /** Of the host as it is. */
  of(cpu: Cpu): NextWakeup {
    const state = this.#state;
    const { now, afterNs, horizonNs } = this.#query;
    if (state.timers.hierarchy.tree.leaves[cpu.cpu]?.state === 'offline') return OFFLINE;

    // Irqs have not stopped just because their CPU's events are being lost.
    const at =
      cpu.loss && cpu.interrupts
        ? laterOf(cpu.loss.since, cpu.interrupts.lastAt)
        : addNs(now, -afterNs);
    const irqs = { components: cpu.interrupts?.components(at) ?? [], at };
    const vectors = cpu.history?.vectors;
    const clock = observedTime(gapsSoFar(cpu), state.clock);
    const interrupts =
      expectedInterrupts(irqs.components, nsBetween(at, now), horizonNs) +
      (vectors ? vectorRateOf(vectors, clock) * horizonNs : 0);
    const load = {
      expectedInterrupts: rounded(interrupts),
      busyShare: busyShareOf(state, cpu),
    };
    const isBusyThrough = isBusy(state, cpu) && awakeForNs(state, cpu, now) >= horizonNs;
    if (isBusyThrough || neverSleeps(state, cpu))
      return { wakeup: null, chanceToSleepThrough: 0, ...load };
    return this.#answer(cpu, this.#distributionOf(cpu, irqs), load);
  }

  /** Of a CPU that a what-if changes, and that can still be woken. */
  ofChanged(cpu: Cpu, load: Omit<CpuLoad, 'chanceToSleepThrough'>): NextWakeup {
    return this.#answer(cpu, distributionFromSimulation(this.#query.simulationOf(cpu.cpu)), load);
  }

  #distributionOf(cpu: Cpu, irqs: KnownIrqs): Distribution | null {
    const state = this.#state;
    const { now, afterNs, only } = this.#query;
    const spanNs = this.#spanNs;
    if (needsSimulation(state))
      return distributionFromSimulation(this.#query.simulationOf(cpu.cpu));
    if (state.learner.outcomes.sleeps >= MIN_WAKEUPS) {
      this.#timers ??= timersByCpu(state, addNs(now, spanNs), only);
      const timers = this.#timers.get(cpu.cpu) ?? [];
      return distributionFromHistory(state, cpu, { now, afterNs, spanNs }, timers, irqs);
    }
    if (!cpu.interrupts) return null;
    const share = chanceOf(cpu.sleepState?.irqsWake, 1);
    const query = {
      now,
      afterNs: nsBetween(irqs.at, now),
      spanNs,
      share,
      components: irqs.components,
    };
    return distributionFromInterrupts(cpu.interrupts, query);
  }

  #answer(
    cpu: Cpu,
    distribution: Distribution | null,
    load: Omit<CpuLoad, 'chanceToSleepThrough'>,
  ): NextWakeup {
    const { now, afterNs, horizonNs } = this.#query;
    const state = this.#state;
    const isAsleep = state.isAsleep(cpu.cpu);
    const isStillAwake = !isAsleep && (afterNs === 0 || awakeForNs(state, cpu, now) > 0);
    const asleepNow = isStillAwake ? 0 : afterNs === 0 ? 1 : 1 - (load.busyShare ?? 0);
    const sleepsThrough = distribution?.survival(horizonNs) ?? 1;
    return {
      wakeup: distribution && choose(distribution, now, horizonNs, WAKEUP_FLOOR_NS),
      chanceToSleepThrough: rounded(asleepNow * sleepsThrough),
      // A rate knows nothing of the timer that is about to fire.
      expectedInterrupts: cpu.history?.vectors
        ? Math.max(load.expectedInterrupts, rounded(1 - sleepsThrough))
        : load.expectedInterrupts,
      busyShare: load.busyShare,
    };
  }
}

/** Nothing wakes it. */
export const OFFLINE: Readonly<NextWakeup> = {
  wakeup: null,
  chanceToSleepThrough: 1,
  expectedInterrupts: 0,
  busyShare: 0,
};

export function rounded(value: number): number {
  return Math.round(value * 1000) / 1000;
}
