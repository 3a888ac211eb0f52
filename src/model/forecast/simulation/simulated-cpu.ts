/** One CPU in a simulation. Every time here is in nanoseconds after the forecast's `now`. */
import type { Cause } from '../../answers.ts';
import { Heap } from '../../heap.ts';
import { TIME_ZERO, type Time, addNs, nsBetween } from '../../time.ts';
import type { Expiry } from '../../timers/expiry.ts';
import type { HierarchyCpu } from '../../timers/hierarchy/tree.ts';
import { SAME_WAKEUP_NS } from '../constants.ts';
import type { CpuPlan } from '../plan.ts';
import type { SimulatedTimer } from './simulated-timers.ts';

interface SimulatedWakeup {
  atNs: number;
  cause: Cause;
  name: string | null;
  /** The chance that it happens, which is what it adds to the expected count. */
  chance: number;
  /** The chance that it happens if nothing wakes the CPU before it. */
  chanceIfFirst: number;
}

const BY_TIME = { isBefore: (a: SimulatedTimer, b: SimulatedTimer) => a.atNs < b.atNs };

export class SimulatedCpu {
  readonly plan: CpuPlan;
  /** In the simulation's own copy of the hierarchy. */
  readonly leaf: HierarchyCpu;
  /** Its wheel timers that have yet to run. */
  readonly global = new Heap(BY_TIME);
  readonly pinned = new Heap(BY_TIME);
  /** The result: its wakeups, and the spans for which it runs tasks. Both are in time order. */
  readonly wakeups: SimulatedWakeup[] = [];
  readonly taskRuns: [fromNs: number, toNs: number][] = [];
  /** It sleeps with its tick running, and that tick is in the event queue. */
  isTicking = false;
  /** The chance of the wakeup in which it took its present duty. */
  dutyChance = 1;
  /** The duty that the real CPU holds at `now`, which is certain and not only simulated. */
  heldDutyNs = Infinity;
  /** It has woken in the unknown time before `now`, so what it planned as it fell asleep is void. */
  hasWokenUnseen = false;

  constructor(plan: CpuPlan, leaf: HierarchyCpu) {
    this.plan = plan;
    this.leaf = leaf;
  }

  /** What it queues on going idle: its first global timer, unless a pinned one comes no later. */
  get nextGlobal(): Expiry {
    const atNs = this.global.first?.atNs ?? Infinity;
    return atNs < (this.pinned.first?.atNs ?? Infinity) ? simulatedTime(atNs) : null;
  }

  get nextWheelNs(): number {
    return Math.min(this.global.first?.atNs ?? Infinity, this.pinned.first?.atNs ?? Infinity);
  }

  /** It is running a task until then, and so cannot be woken. */
  get awakeToNs(): number {
    return this.taskRuns.at(-1)?.[1] ?? this.plan.sleepsFromNs;
  }

  hasGlobalBy(ns: number): boolean {
    return (this.global.first?.atNs ?? Infinity) <= ns;
  }

  /**
   * Adds a wakeup, unless the CPU is awake. One that coincides with the last is merged into it, as
   * if their causes were independent. A timer that is at least as likely then gives its name.
   */
  wake(wakeup: SimulatedWakeup): void {
    if (wakeup.chanceIfFirst === 0) return;
    const last = this.wakeups.at(-1);
    if (!last || wakeup.atNs - last.atNs > SAME_WAKEUP_NS) {
      if (wakeup.atNs >= this.awakeToNs) this.wakeups.push(wakeup);
      return;
    }
    if (wakeup.cause === 'timer' && last.cause !== 'timer' && wakeup.chance >= last.chance) {
      last.cause = 'timer';
      last.name = wakeup.name;
    }
    last.chance = either(last.chance, wakeup.chance);
    last.chanceIfFirst = either(last.chanceIfFirst, wakeup.chanceIfFirst);
  }
}

/** The hierarchy takes a `Time`. In a simulation its clock starts at zero. */
export function simulatedTime(ns: number): Time {
  return addNs(TIME_ZERO, ns);
}

export function simulatedNs(expiry: Expiry): number {
  return expiry ? nsBetween(TIME_ZERO, expiry) : Infinity;
}

function either(a: number, b: number): number {
  return 1 - (1 - a) * (1 - b);
}
