/** Keeps the hierarchy in step with what a host reports about its timers and its ticks. */
import type { PullEvent, TickEvent, TimerEndEvent, TimerEvent } from '../events.ts';
import { NS_PER_MS, type Time, nsBetween } from '../time.ts';
import { isDue, isSameExpiry, isSooner, isStale } from './expiry.ts';
import type { Habits } from './habits.ts';
import { Hierarchy, type SavedHierarchy } from './hierarchy.ts';
import { type SavedLives, TimerLives } from './lives.ts';
import { type Owned, type PendingTimers, type Timer, queueOf } from './pending.ts';
import { type TickGrid, learnTick, noTickGrid } from './tick.ts';
import type { Seat } from './tree.ts';

/** A timer armed on an idle CPU this soon after a pull was armed by a callback of that pull. */
const PULL_TAKES_NS = NS_PER_MS;

export interface SavedTimers {
  hierarchy: SavedHierarchy;
  lives: SavedLives;
  reported: number[];
  pulls: [owner: number, pull: { by: number; at: Time }][];
  ticks: TickGrid;
  reportsExpiries: boolean;
}

export class HostTimers {
  hierarchy: Hierarchy;
  readonly ticks: TickGrid;
  reportsExpiries: boolean;
  readonly #lives: TimerLives;
  /** The CPUs whose queued expiry the host stated, which may be of a timer not seen here. */
  readonly #reported: Set<number>;
  readonly #pulls: Map<number, { by: number; at: Time }>;

  constructor(nodes: number[][], habits: Habits, saved?: SavedTimers) {
    this.hierarchy = saved ? Hierarchy.load(nodes, saved.hierarchy) : new Hierarchy(nodes);
    this.ticks = structuredClone(saved?.ticks) ?? noTickGrid();
    this.reportsExpiries = saved?.reportsExpiries ?? false;
    this.#lives = new TimerLives(habits, saved?.lives);
    this.#reported = new Set(saved?.reported);
    this.#pulls = new Map(saved?.pulls);
  }

  save(): SavedTimers {
    return {
      hierarchy: this.hierarchy.save(),
      lives: this.#lives.save(),
      reported: [...this.#reported],
      pulls: [...this.#pulls],
      ticks: structuredClone(this.ticks),
      reportsExpiries: this.reportsExpiries,
    };
  }

  get pending(): PendingTimers {
    return this.#lives.pending;
  }

  arm(event: TimerEvent): void {
    const { cpu, kind, ts, expires } = event;
    const home = this.hierarchy.seat(cpu);
    const owner =
      kind === 'global' && home.state === 'offline' ? (this.hierarchy.heir ?? home) : home;
    const old = this.#lives.arm(event, owner.cpu);
    if (old && (old.cpu !== owner.cpu || old.timer.kind !== kind)) this.#afterRemoval(old);
    if (kind === 'highres' || kind === 'deferrable') return;
    learnTick(this.ticks, expires);
    const moved = old !== null && isSameExpiry(old.timer.expires, owner.queued);
    const outdatesReport = kind === 'global' && (moved || isSooner(expires, owner.queued));
    if (this.#reported.has(owner.cpu) && !outdatesReport) return;
    const pull = this.#pulls.get(owner.cpu);
    const byPuller = pull && nsBetween(pull.at, ts) <= PULL_TAKES_NS;
    const puller = byPuller ? this.hierarchy.seat(pull.by) : null;
    this.#derive(owner, puller?.state === 'idle' ? puller : owner);
  }

  cancel(event: TimerEndEvent): void {
    const owned = this.#lives.cancel(event);
    if (owned) this.#afterRemoval(owned);
  }

  expire(event: TimerEndEvent, clock: Time): Owned | null {
    this.reportsExpiries = true;
    const owned = this.#lives.expire(event, clock);
    if (!owned) return null;
    this.#afterRemoval(owned);
    if (owned.timer.kind === 'global') {
      // An expiry on behalf of an idle CPU is a pull, whether or not one is reported.
      const owner = this.hierarchy.seat(owned.cpu);
      this.#pulls.set(owned.cpu, { by: event.cpu, at: event.ts });
      if (isDue(owner.queued, owned.timer.expires)) this.#requeue(owner, undefined);
      this.#renew(this.hierarchy.seat(event.cpu), clock);
    }
    return owned;
  }

  /** Returns the known timers that the pull ran. */
  pull({ cpu, ts, owner, nextGlobal }: PullEvent, clock: Time): Timer[] {
    this.reportsExpiries = true;
    const ran: Timer[] = [];
    for (;;) {
      const timer = this.pending.first(owner, 'global');
      if (!timer || !isDue(timer.expires, ts)) break;
      this.#lives.expire({ cpu, id: timer.id, ts }, clock);
      ran.push(timer);
    }
    this.#pulls.set(owner, { by: cpu, at: ts });
    this.#requeue(this.hierarchy.seat(owner), nextGlobal);
    this.#renew(this.hierarchy.seat(cpu), clock);
    return ran;
  }

  idle({ cpu, ts, nextGlobal }: Pick<TickEvent, 'cpu' | 'ts' | 'nextGlobal'>, clock: Time): void {
    const seat = this.hierarchy.seat(cpu);
    if (seat.state === 'offline') return;
    if (nextGlobal !== undefined) this.#reported.add(cpu);
    else this.#reported.delete(cpu);
    this.#pulls.delete(cpu);
    this.hierarchy.idle(seat, nextGlobal === undefined ? this.pending.nextGlobal(cpu) : nextGlobal);
    this.letGo(seat, ts, clock);
  }

  /** A CPU that is up and about once its wakeup has come looks afresh at what it must wake for. */
  letGo(seat: Seat, ts: Time, clock: Time): void {
    if (isDue(seat.wakeup, ts)) this.#renew(seat, clock);
  }

  takeOffline(cpu: number): void {
    this.hierarchy.takeOffline(this.hierarchy.seat(cpu));
    for (let tick; (tick = this.pending.first(cpu, 'tick'));) this.pending.remove(tick.id);
    const { heir } = this.hierarchy;
    if (!heir || this.pending.countOn(cpu) === 0) return;
    this.pending.moveAll(cpu, heir.cpu);
    if (isSooner(this.pending.nextGlobal(heir.cpu), heir.queued)) this.#derive(heir, heir);
  }

  dropStale(clock: Time): void {
    for (let timer; (timer = this.pending.earliest) && isStale(timer.expires, clock);) {
      this.#afterRemoval(this.pending.remove(timer.id)!);
    }
  }

  /** A stated expiry outlives its timer, as in the kernel, where it ends in a needless wakeup. */
  #afterRemoval({ cpu, timer }: Owned): void {
    const queue = queueOf(timer);
    if ((queue !== 'global' && queue !== 'pinned') || this.#reported.has(cpu)) return;
    const owner = this.hierarchy.seat(cpu);
    const takesDuty = owner.wakeup !== null || isSooner(this.pending.nextGlobal(cpu), owner.queued);
    this.#derive(owner, takesDuty ? owner : null);
  }

  /** Queues an idle owner's first known timer. If that is news, `actor` looks at the duty anew. */
  #derive(owner: Seat, actor: Seat | null): void {
    const nextGlobal = this.pending.nextGlobal(owner.cpu);
    if (owner.state !== 'idle' || isSameExpiry(nextGlobal, owner.queued)) return;
    this.hierarchy.requeue(owner, nextGlobal);
    if (actor) this.hierarchy.renewWakeup(actor);
  }

  #requeue(owner: Seat, stated: Time | null | undefined): void {
    if (stated !== undefined) this.#reported.add(owner.cpu);
    this.hierarchy.requeue(
      owner,
      stated === undefined ? this.pending.nextGlobal(owner.cpu) : stated,
    );
  }

  #renew(seat: Seat, clock: Time): void {
    for (let owner; (owner = this.hierarchy.unattended) && isStale(owner.queued, clock);) {
      const next = this.pending.nextGlobal(owner.cpu);
      this.hierarchy.requeue(owner, isStale(next, clock) ? null : next);
    }
    this.hierarchy.renewWakeup(seat);
  }
}
