/**
 * Where a what-if puts each CPU's tasks and irqs.
 *
 * The kernel wakes a task on an idle CPU near its last one, and gives an irq to a lightly used CPU of
 * its node. Which one that will be cannot be known. So the work of an offline CPU is shared equally among
 * the CPUs that it may go to, its recipients, and the counts are the expected ones.
 */
import type { HostState } from '../../host-state.ts';
import { MAX_RECIPIENTS } from '../constants.ts';
import type { CpuPlan } from '../plan.ts';
import type { WhatIf } from '../what-if-types.ts';

/** CPUs that each take an equal share of some work. It is empty for the work of a CPU that is really offline. */
export type Targets = readonly CpuPlan[];

export class Placement {
  readonly #cpus: ReadonlyMap<number, CpuPlan>;
  readonly #recipients = new Map<number, { ofTasks: Targets; ofIrqs: Targets }>();
  /** By irq, and then by the CPU that it moves from, where null is any. */
  readonly #moves = new Map<number, Map<number | null, number>>();

  constructor(
    state: HostState,
    cpus: ReadonlyMap<number, CpuPlan>,
    { offline = [], moveIrqs = [] }: WhatIf,
  ) {
    this.#cpus = cpus;
    for (const { irq, from = null, to } of moveIrqs) {
      this.#moves.set(
        irq,
        (this.#moves.get(irq) ?? new Map<number | null, number>()).set(from, to),
      );
    }
    if (offline.length === 0) return;
    const nodeOf = (cpu: number) => state.timers.hierarchy.leaf(cpu).node;
    const online = [...cpus.values()].filter((cpu) => !cpu.offline);
    const byNode = new Map<number, { ofTasks: Rotation; ofIrqs: Rotation }>();
    for (const cpu of [...new Set(offline)].sort((a, b) => a - b)) {
      // A CPU that is really offline has already handed over what it had.
      if (state.timers.hierarchy.leaf(cpu).state === 'offline') continue;
      const node = nodeOf(cpu);
      let turns = byNode.get(node);
      if (!turns) {
        // An isolated CPU takes no task from another, and a busy one only if no CPU is idle.
        const usable = preferring(online, ({ cpu }) => !state.timers.hierarchy.leaf(cpu).isolated);
        const near = preferring(usable, (other) => nodeOf(other.cpu) === node);
        const idle = preferring(near, ({ sleepsFromNs }) => sleepsFromNs < Infinity);
        byNode.set(node, (turns = { ofTasks: inRotation(idle), ofIrqs: inRotation(near) }));
      }
      this.#recipients.set(cpu, { ofTasks: turns.ofTasks(), ofIrqs: turns.ofIrqs() });
    }
  }

  /** No task and no irq has moved. */
  get isUnchanged(): boolean {
    return this.#recipients.size === 0 && this.#moves.size === 0;
  }

  /** Some CPU is taken offline. */
  get hasRecipients(): boolean {
    return this.#recipients.size > 0;
  }

  /** The CPUs that run the tasks and timers of `cpu`. */
  ofTasks(cpu: number): Targets {
    return this.#recipients.get(cpu)?.ofTasks ?? this.#itself(cpu);
  }

  /** The CPUs that take the interrupts of `irq` that `cpu` has been taking. */
  ofIrq(cpu: number, irq: number): Targets {
    const moves = this.#moves.get(irq);
    const to = moves?.get(cpu) ?? moves?.get(null);
    return to === undefined
      ? (this.#recipients.get(cpu)?.ofIrqs ?? this.#itself(cpu))
      : this.#itself(to);
  }

  /** The same for the tasks of `cpu` if `irq` is null. */
  of(cpu: number, irq: number | null): Targets {
    return irq === null ? this.ofTasks(cpu) : this.ofIrq(cpu, irq);
  }

  #itself(cpu: number): Targets {
    const plan = this.#cpus.get(cpu);
    return plan && !plan.offline ? [plan] : [];
  }
}

/** The share of some work that goes to `cpu`. */
export function shareOn(cpu: CpuPlan, targets: Targets): number {
  return targets.includes(cpu) ? 1 / targets.length : 0;
}

function preferring(cpus: Targets, isPreferred: (cpu: CpuPlan) => boolean): Targets {
  const preferred = cpus.filter(isPreferred);
  return preferred.length > 0 ? preferred : cpus;
}

/** Gives the next few CPUs at each call, so that several offline CPUs load the rest evenly. */
type Rotation = () => Targets;

function inRotation(cpus: Targets): Rotation {
  let next = 0;
  return () =>
    Array.from(
      { length: Math.min(MAX_RECIPIENTS, cpus.length) },
      () => cpus[next++ % cpus.length]!,
    );
}
