/** Keeps the hierarchy in step with what a host reports about its timers and its ticks. */
import type { PullEvent, TickEvent, TimerEndEvent, TimerEvent } from '../events.ts';
import { plainCopy } from '../plain-copy.ts';
import type { Sliced } from '../sliced.ts';
import { type Time, addNs, compareTimes, nsBetween } from '../time.ts';
import { PULL_TAKES_NS, RETURNED_TIMERS } from './constants.ts';
import { isDue, isSameExpiry, isSooner, isStale } from './expiry.ts';
import type { TimerStats } from './timer-stats.ts';
import { Hierarchy, type SavedHierarchy } from './hierarchy/hierarchy.ts';
import { type SavedTimerTracker, TimerTracker } from './timer-tracker.ts';
import type { PendingTimers } from './pending.ts';
import { type OwnedTimer, type Timer, asPinned } from './timer.ts';
import type { TimerLoader, TimerSaver } from './saved-timers.ts';
import { type TickEstimate, learnTick, modelOfTickTimer, newTickEstimate } from './tick.ts';
import { type TimerModelEvidence, newModelEvidence } from './timer-model.ts';
import type { HierarchyCpu } from './hierarchy/tree.ts';

/** A timer that an offline CPU gave to another. */
type HandedOver = Pick<Timer, 'id' | 'armedAt'>;

export interface SavedTimers {
  hierarchy: SavedHierarchy;
  tracker: SavedTimerTracker;
  stated: number[];
  pulls: [owner: number, pull: { by: number; at: Time }][];
  ticks: TickEstimate;
  reportsExpiries: boolean;
  modelEvidence?: TimerModelEvidence;
  hasTickExpired?: boolean;
  handedOver?: [cpu: number, timers: HandedOver[]][];
}

/**
 * A host's pending timers and its hierarchy.
 *
 * What an idle CPU has queued in the hierarchy comes from one of two places. If the host stated it,
 * as an event's `nextGlobal`, that is the truth, since it may be of a timer whose arming was never
 * seen. Otherwise it is derived from the pending timers, and follows them as they change.
 */
export class HostTimers {
  hierarchy: Hierarchy;
  readonly ticks: TickEstimate;
  readonly modelEvidence: TimerModelEvidence;
  /** Whether any expiry or pull has been reported. If not, an overdue timer may well have run. */
  reportsExpiries: boolean;
  #hasTickExpired: boolean;
  readonly #tracker: TimerTracker;
  /** The CPUs whose queued expiry the host stated. */
  readonly #stated: Set<number>;
  /** By idle CPU: the last time that its timers were pulled, and by which CPU. */
  readonly #pulls: Map<number, { by: number; at: Time }>;
  /** By offline CPU: its earliest timers, which it gets back if it turns out to be only isolated. */
  readonly #handedOver: Map<number, HandedOver[]>;

  constructor(nodes: number[][], stats: TimerStats, loader: TimerLoader, saved?: SavedTimers) {
    this.hierarchy = saved ? Hierarchy.load(nodes, saved.hierarchy) : new Hierarchy(nodes);
    this.ticks = plainCopy(saved?.ticks) ?? newTickEstimate();
    this.modelEvidence = plainCopy(saved?.modelEvidence) ?? newModelEvidence();
    this.reportsExpiries = saved?.reportsExpiries ?? false;
    this.#hasTickExpired = saved?.hasTickExpired ?? false;
    this.#tracker = new TimerTracker(stats, loader, saved?.tracker);
    this.#handedOver = new Map(saved?.handedOver);
    this.#stated = new Set(saved?.stated);
    this.#pulls = new Map(saved?.pulls);
  }

  *save(saver: TimerSaver): Sliced<SavedTimers> {
    return {
      hierarchy: this.hierarchy.save(),
      tracker: yield* this.#tracker.save(saver),
      handedOver: [...this.#handedOver],
      stated: [...this.#stated],
      pulls: [...this.#pulls],
      ticks: structuredClone(this.ticks),
      reportsExpiries: this.reportsExpiries,
      modelEvidence: structuredClone(this.modelEvidence),
      hasTickExpired: this.#hasTickExpired,
    };
  }

  get pending(): PendingTimers {
    return this.#tracker.pending;
  }

  /** What it keeps besides the pending timers, for the estimate of its memory. */
  get kept(): Pick<TimerTracker, 'groupsSize' | 'forEachEnded'> {
    return this.#tracker;
  }

  /** How many offline CPUs may get timers back. */
  get handedOverCount(): number {
    return this.#handedOver.size;
  }

  /** The periodic timers that have just fired, as their tasks are about to arm them again. */
  successors(clock: Time): OwnedTimer[] {
    return this.#tracker.successors(clock);
  }

  /** Whether the tick's timer is reported to its end. If ids are hidden, its cancels are not. */
  get followsTick(): boolean {
    return this.#tracker.hasCancelled && this.#hasTickExpired;
  }

  /** Whether the host has said what this CPU queued, which shows that it has stopped its tick. */
  hasStated(cpu: number): boolean {
    return this.#stated.has(cpu);
  }

  /** A global timer on an offline CPU goes to an online one, and on an isolated one it stays. */
  arm(event: TimerEvent): void {
    const { cpu, ts, expires } = event;
    const home = this.hierarchy.leaf(cpu);
    const kind = home.isolated && event.kind === 'global' ? 'pinned' : event.kind;
    if (kind === 'highres') this.modelEvidence.byTickName ??= modelOfTickTimer(event.name);
    const owner =
      kind === 'global' && home.state === 'offline' ? (this.hierarchy.fallbackCpu ?? home) : home;
    const old = this.#tracker.arm(event, kind, owner.cpu);
    if (old !== null && (old.cpu !== owner.cpu || old.timer.kind !== kind)) this.#afterRemoval(old);
    if (kind === 'highres' || kind === 'deferrable') return;
    learnTick(this.ticks, expires);
    const moved = old !== null && isSameExpiry(old.timer.expires, owner.queued);
    const outdatesStated = kind === 'global' && (moved || isSooner(expires, owner.queued));
    if (this.#stated.has(owner.cpu) && !outdatesStated) return;
    const pull = this.#pulls.get(owner.cpu);
    const byPuller = pull && nsBetween(pull.at, ts) <= PULL_TAKES_NS;
    const puller = byPuller ? this.hierarchy.leaf(pull.by) : null;
    this.#derive(owner, puller?.state === 'idle' ? puller : owner);
  }

  cancel(event: TimerEndEvent): void {
    const owned = this.#tracker.cancel(event);
    if (owned !== null) this.#afterRemoval(owned);
  }

  expire(event: TimerEndEvent, clock: Time): OwnedTimer | null {
    this.reportsExpiries = true;
    const owned = this.#tracker.expire(event.cpu, event.id, event.ts, clock);
    if (owned === null) return null;
    if (owned.timer.queue === 'tick') this.#hasTickExpired = true;
    this.#afterRemoval(owned);
    if (owned.timer.kind === 'global') {
      // An expiry on behalf of an idle CPU is a pull, whether or not one is reported.
      const owner = this.hierarchy.leaf(owned.cpu);
      this.#pulls.set(owned.cpu, { by: event.cpu, at: event.ts });
      if (isDue(owner.queued, owned.timer.expires)) this.#requeue(owner, undefined);
      this.#renew(this.hierarchy.leaf(event.cpu), clock);
    }
    return owned;
  }

  /** Returns the known timers that the pull ran. */
  pull({ cpu, ts, owner, nextGlobal }: PullEvent, clock: Time): Timer[] {
    this.reportsExpiries = this.modelEvidence.hasHierarchy = true;
    const ran: Timer[] = [];
    for (;;) {
      const timer = this.pending.first(owner, 'global');
      if (!timer || !isDue(timer.expires, ts)) break;
      this.#tracker.expire(cpu, timer.id, ts, clock);
      ran.push(timer);
    }
    this.#pulls.set(owner, { by: cpu, at: ts });
    this.#requeue(this.hierarchy.leaf(owner), nextGlobal);
    this.#renew(this.hierarchy.leaf(cpu), clock);
    return ran;
  }

  idle({ cpu, ts, nextGlobal }: Pick<TickEvent, 'cpu' | 'ts' | 'nextGlobal'>, clock: Time): void {
    const leaf = this.hierarchy.leaf(cpu);
    if (leaf.state === 'offline') return;
    if (nextGlobal === undefined) {
      this.#stated.delete(cpu);
    } else {
      // Only a CPU in the hierarchy says this, so one that seemed isolated came online in a gap.
      if (leaf.isolated) this.bringOnline(cpu);
      this.modelEvidence.hasHierarchy = true;
      this.#stated.add(cpu);
    }
    this.#pulls.delete(cpu);
    this.hierarchy.idle(leaf, nextGlobal === undefined ? this.pending.nextGlobal(cpu) : nextGlobal);
    this.renewIfDue(leaf, ts, clock);
  }

  /** A CPU that is awake at or after its wakeup duty has done it, and takes the next one or none. */
  renewIfDue(leaf: HierarchyCpu, ts: Time, clock: Time): void {
    if (isDue(leaf.wakeup, ts)) this.#renew(leaf, clock);
  }

  takeOffline(cpu: number): void {
    this.hierarchy.takeOffline(this.hierarchy.leaf(cpu));
    for (let tick; (tick = this.pending.first(cpu, 'tick'));) this.pending.remove(tick.id);
    const { fallbackCpu } = this.hierarchy;
    if (!fallbackCpu || this.pending.countOn(cpu) === 0) return;
    const earliest = this.pending.earliestOn(cpu, RETURNED_TIMERS);
    this.#handedOver.set(
      cpu,
      earliest.map(({ id, armedAt }) => ({ id, armedAt })),
    );
    this.pending.moveAll(cpu, fallbackCpu.cpu);
    if (isSooner(this.pending.nextGlobal(fallbackCpu.cpu), fallbackCpu.queued))
      this.#derive(fallbackCpu, fallbackCpu);
  }

  bringOnline(cpu: number): void {
    this.#handedOver.delete(cpu);
    this.hierarchy.bringOnline(this.hierarchy.leaf(cpu));
  }

  /** A CPU that was reported offline still runs, and so it has kept its timers. */
  isolate(cpu: number): void {
    this.hierarchy.isolate(this.hierarchy.leaf(cpu));
    for (const { id, armedAt } of this.#handedOver.get(cpu) ?? []) {
      const timer = this.pending.get(id);
      if (!timer || compareTimes(timer.armedAt, armedAt) !== 0) continue;
      this.#afterRemoval(this.pending.remove(id)!);
      this.pending.add(timer.kind === 'global' ? asPinned(timer) : timer, cpu);
    }
    this.#handedOver.delete(cpu);
  }

  /** After a gap, a CPU is as one that has reported nothing: idle, with no timers. */
  forget(cpu: number): void {
    this.#tracker.forget(cpu);
    this.#stated.delete(cpu);
    this.#pulls.delete(cpu);
    this.hierarchy.forget(this.hierarchy.leaf(cpu));
  }

  /** Makes everything that is due, due `ns` later. */
  *postpone(ns: number): Sliced<void> {
    yield* this.#tracker.postpone(ns);
    this.hierarchy.postpone(ns);
    this.ticks.anchor = addNs(this.ticks.anchor, ns);
  }

  *dropStale(clock: Time): Sliced<void> {
    while (this.hasStale(clock)) {
      this.#afterRemoval(this.pending.remove(this.pending.earliest!.id)!);
      yield;
    }
  }

  hasStale(clock: Time): boolean {
    return this.pending.hasStale(clock);
  }

  /** A stated expiry stays queued when its timer goes. So it does in the kernel, which wakes in vain. */
  #afterRemoval({ cpu, timer }: OwnedTimer): void {
    const { queue } = timer;
    if ((queue !== 'global' && queue !== 'pinned') || this.#stated.has(cpu)) return;
    const owner = this.hierarchy.leaf(cpu);
    const takesDuty = owner.wakeup !== null || isSooner(this.pending.nextGlobal(cpu), owner.queued);
    this.#derive(owner, takesDuty ? owner : null);
  }

  /** Queues an idle owner's first known timer. If that is a change, `renewer` renews its duty. */
  #derive(owner: HierarchyCpu, renewer: HierarchyCpu | null): void {
    const nextGlobal = this.pending.nextGlobal(owner.cpu);
    if (owner.state !== 'idle' || isSameExpiry(nextGlobal, owner.queued)) return;
    this.hierarchy.requeue(owner, nextGlobal);
    if (renewer) this.hierarchy.renewWakeup(renewer);
  }

  #requeue(owner: HierarchyCpu, stated: Time | null | undefined): void {
    if (stated !== undefined) this.#stated.add(owner.cpu);
    this.hierarchy.requeue(
      owner,
      stated === undefined ? this.pending.nextGlobal(owner.cpu) : stated,
    );
  }

  /** Renews a CPU's duty, passing over the queued expiries that have gone stale. */
  #renew(leaf: HierarchyCpu, clock: Time): void {
    for (let owner; (owner = this.hierarchy.firstUnattended) && isStale(owner.queued, clock);) {
      const next = this.pending.nextGlobal(owner.cpu);
      this.hierarchy.requeue(owner, isStale(next, clock) ? null : next);
    }
    this.hierarchy.renewWakeup(leaf);
  }
}
