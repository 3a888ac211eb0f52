/** One CPU in a simulation. The simulation's hierarchy runs on a clock that starts at zero. */
import type { Cause } from '../answers.ts';
import { Heap } from '../heap.ts';
import { TIME_ZERO, type Time, addNs, nsBetween } from '../time.ts';
import type { Expiry } from '../timers/expiry.ts';
import type { Seat } from '../timers/tree.ts';
import type { Due } from './dues.ts';
import type { CpuPlan } from './plan.ts';

/** Causes this close together end one sleep, and so are one wakeup. */
export const SAME_WAKEUP_NS = 20_000;

export interface Wakeup {
  atNs: number;
  cause: Cause;
  name: string | null;
  /** That it happens, which is what it adds to the expected count. */
  chance: number;
  /** That it happens if nothing wakes the CPU before it. */
  chanceIfFirst: number;
}

const BY_TIME = { isBefore: (a: Due, b: Due) => a.atNs < b.atNs };

export class Actor {
  readonly plan: CpuPlan;
  readonly seat: Seat;
  readonly global = new Heap(BY_TIME);
  readonly pinned = new Heap(BY_TIME);
  readonly wakeups: Wakeup[] = [];
  /** The stretches for which it runs tasks. */
  readonly runs: [fromNs: number, toNs: number][] = [];
  /** It is waiting for a tick. */
  isTicking = false;
  /** That it came by its wakeup duty as simulated. */
  dutyChance = 1;
  /** The duty that it really holds now. */
  heldDutyNs = Infinity;

  constructor(plan: CpuPlan, seat: Seat) {
    this.plan = plan;
    this.seat = seat;
  }

  /** What it queues on going idle: its first global timer, unless a pinned one comes no later. */
  get nextGlobal(): Expiry {
    const atNs = this.global.first?.atNs ?? Infinity;
    return atNs < (this.pinned.first?.atNs ?? Infinity) ? timeAt(atNs) : null;
  }

  get nextWheelNs(): number {
    return Math.min(this.global.first?.atNs ?? Infinity, this.pinned.first?.atNs ?? Infinity);
  }

  /** It is running a task until then, and cannot be woken. */
  get awakeToNs(): number {
    return this.runs.at(-1)?.[1] ?? this.plan.sleepsFromNs;
  }

  hasGlobalBy(ns: number): boolean {
    return (this.global.first?.atNs ?? Infinity) <= ns;
  }

  wake(wakeup: Wakeup): void {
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

export function timeAt(ns: number): Time {
  return addNs(TIME_ZERO, ns);
}

export function nsOf(expiry: Expiry): number {
  return expiry ? nsBetween(TIME_ZERO, expiry) : Infinity;
}

function either(a: number, b: number): number {
  return 1 - (1 - a) * (1 - b);
}
