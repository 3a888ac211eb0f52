/**
 * Runs the hierarchy forward over the pending timers. It follows the likeliest course of events,
 * and gives each wakeup on it a chance from the habits of the timer behind it.
 */
import type { Cause } from '../answers.ts';
import { chanceOf } from '../odds.ts';
import { addNs, nsBetween } from '../time.ts';
import { runnerFor } from '../timers/hierarchy.ts';
import { nsToNextTick } from '../timers/tick.ts';
import { NEAR_NS } from '../wakeups/episode.ts';
import { chanceOfEcho } from '../wakeups/routines.ts';
import { type Actor, SAME_WAKEUP_NS, nsOf, timeAt } from './actor.ts';
import { Agenda } from './agenda.ts';
import { type Due, type WorkLimit, duesOf, isPast } from './dues.ts';
import { LIKELY, type Plan, canWake } from './plan.ts';
import { type Stage, stageOf } from './stage.ts';

export interface Simulated {
  actors: Stage['actors'];
  /** Short of the horizon if the work limit was reached. */
  toNs: number;
}

export function simulate(plan: Plan, horizonNs: number, limit: WorkLimit): Simulated {
  const { dues, completeToNs } = duesOf(plan, horizonNs, limit);
  const stage = stageOf(plan, dues);
  const { agenda } = new Simulation(plan, stage, dues);
  // Each CPU's first steps come free, or a large host would reach the limit standing still.
  const free = 2 * stage.actors.size;
  const toNs = agenda.run(Math.min(horizonNs, completeToNs), (atNs) => free + limit(atNs));
  return { actors: stage.actors, toNs };
}

class Simulation {
  readonly agenda = new Agenda();
  readonly #plan: Plan;
  readonly #stage: Stage;

  constructor(plan: Plan, stage: Stage, dues: readonly Due[]) {
    this.#plan = plan;
    this.#stage = stage;
    for (const due of dues) this.#schedule(due);
    for (const actor of stage.actors.values()) if (canWake(actor.plan)) this.#start(actor);
  }

  #start(actor: Actor): void {
    const { state, now } = this.#plan;
    const { cpu, sleepsFromNs } = actor.plan;
    const tick = state.timers.pending.first(cpu, 'tick');
    const tickInNs = tick ? nsBetween(now, tick.expires) : -Infinity;
    if (actor.seat.state === 'idle') {
      actor.heldDutyNs = nsOf(actor.seat.wakeup);
      this.#awaitDuty(actor);
      if (!isPast(this.#plan, tickInNs)) this.#awaitKernel(actor, Math.max(0, tickInNs));
    } else if (state.isAsleep(cpu) && state.reports.sleepAndWake) {
      this.#awaitTick(
        actor,
        isPast(this.#plan, tickInNs) ? this.#tickAfter(0) : Math.max(0, tickInNs),
        1,
      );
    } else {
      this.agenda.at(sleepsFromNs, 'settling', () => this.#rest(actor, 1));
    }
  }

  #schedule(due: Due): void {
    const actor = this.#stage.actors.get(due.cpu)!;
    if (due.queue === 'global') {
      return this.agenda.at(due.atNs, 'settling', () => this.#runLeftOver(actor));
    }
    this.agenda.at(due.atNs, 'waking', () => {
      if (due.queue === 'pinned') actor.pinned.remove();
      this.#runOwn(actor, due);
    });
  }

  #runOwn(actor: Actor, due: Due): void {
    this.#wake(actor, 'timer', due.name, due.chance, due.chanceIfFirst);
    this.#rearm(actor, due);
    this.#follow(actor, due, due.chance);
  }

  /** A global timer that no wakeup has run is its active owner's, or an active migrator's. */
  #runLeftOver(owner: Actor): void {
    if (!owner.hasGlobalBy(this.agenda.nowNs)) return;
    this.#pullFrom(owner, this.#stage.actors.get(runnerFor(owner.seat).cpu)!);
  }

  #pull(actor: Actor): void {
    const { hierarchy, actors } = this.#stage;
    for (let seat; (seat = hierarchy.nextToPull(actor.seat, timeAt(this.agenda.nowNs)));) {
      this.#pullFrom(actors.get(seat.cpu)!, actor);
    }
  }

  #pullFrom(owner: Actor, runner: Actor): void {
    while (owner.hasGlobalBy(this.agenda.nowNs)) {
      const due = owner.global.remove()!;
      if (owner === runner) {
        this.#runOwn(owner, due);
        continue;
      }
      this.#rearm(owner, due);
      const chance = due.chance * this.#plan.state.habits.chance(due.habit, 'wakesOwner');
      if (chance === 0) continue;
      this.agenda.at(this.agenda.nowNs, 'waking', () => {
        this.#wake(owner, 'ipi', due.name, chance);
        this.#follow(owner, due, chance);
      });
    }
    this.#stage.hierarchy.requeue(owner.seat, owner.nextGlobal);
  }

  #rearm(owner: Actor, due: Due): void {
    if (due.periodNs === null) return;
    const next = { ...due, atNs: due.atNs + due.periodNs };
    if (next.queue !== 'highres') owner[next.queue].add(next);
    this.#schedule(next);
  }

  /** After a timer has woken a CPU: the task that it may run, and the tick that comes with that. */
  #follow(actor: Actor, due: Due, chance: number): void {
    const { nowNs } = this.agenda;
    if (nowNs < actor.awakeToNs) return;
    this.#echo(due, chance);
    if (due.routine && chance >= LIKELY) {
      actor.runs.push([nowNs, nowNs + Math.round(due.routine.awakeNs)]);
    }
    if (actor.isTicking) return;
    const { habits } = this.#plan.state;
    if (chance * habits.chance(due.habit, 'runsTask') >= LIKELY) {
      this.#stage.hierarchy.activate(actor.seat);
    }
    const doneNs = Math.max(nowNs, actor.awakeToNs);
    const tickNs = this.#tickAfter(doneNs);
    const ticks = chance * habits.chance(due.habit, 'keepsTick');
    if (ticks >= LIKELY) return this.#awaitTick(actor, tickNs, ticks);
    if (ticks > 0) this.agenda.at(tickNs, 'waking', () => this.#wake(actor, 'tick', null, ticks));
    this.agenda.at(doneNs, 'settling', () => this.#rest(actor, chance));
  }

  /** The other CPUs that a timer's task is known to wake: at once, on its first tick, or later. */
  #echo({ routine, name }: Due, chance: number): void {
    const { nowNs } = this.agenda;
    for (const echo of routine?.echoes ?? []) {
      const target = this.#plan.heirOf(echo.cpu);
      const wakes = chance * chanceOfEcho(routine!, echo);
      if (wakes === 0 || !canWake(target)) continue;
      const onTick = echo.delayNs > NEAR_NS / 2 && echo.delayNs < this.#plan.tickNs;
      const atNs = onTick ? this.#tickAfter(nowNs) : nowNs + Math.round(echo.delayNs);
      const actor = this.#stage.actors.get(target.cpu)!;
      this.agenda.at(atNs, 'settling', () => this.#wake(actor, 'ipi', name, wakes));
    }
  }

  #awaitTick(actor: Actor, atNs: number, chance: number): void {
    actor.isTicking = true;
    this.agenda.at(atNs, 'waking', () => {
      this.#wake(actor, 'tick', null, chance);
      actor.isTicking = false;
      this.#pull(actor);
      this.agenda.at(atNs, 'settling', () => this.#rest(actor, chance));
    });
  }

  /** The CPU has nothing more to do. It goes idle, unless a wheel timer is within a tick. */
  #rest(actor: Actor, chance: number): void {
    const { seat, isTicking, nextWheelNs } = actor;
    const staysUp = seat.state === 'active' && nextWheelNs - this.agenda.nowNs <= this.#plan.tickNs;
    if (isTicking || staysUp) return;
    const held = seat.wakeup;
    this.#stage.hierarchy.idle(seat, actor.nextGlobal);
    if (seat.wakeup === held) return;
    actor.dutyChance = chance;
    this.#awaitDuty(actor);
  }

  #awaitDuty(actor: Actor): void {
    const atNs = nsOf(actor.seat.wakeup);
    if (atNs === Infinity) return;
    this.agenda.at(Math.max(atNs, this.agenda.nowNs), 'waking', () => {
      if (nsOf(actor.seat.wakeup) === atNs) this.#doDuty(actor, atNs === actor.heldDutyNs);
    });
  }

  /**
   * Many CPUs can hold one duty, and all but the first wake for nothing. How many go on to hold the
   * next depends on races, so where that has been learned it is left to the background.
   */
  #doDuty(actor: Actor, isHeld: boolean): void {
    const { hierarchy, actors } = this.#stage;
    const { state, watchedSince, changed } = this.#plan;
    const owner = hierarchy.nextToPull(actor.seat, timeAt(this.agenda.nowNs));
    const due = owner && actors.get(owner.cpu)!.global.first;
    const isLearned = watchedSince !== null && !changed;
    const isNeeded = due && due.atNs <= this.agenda.nowNs;
    const kept = changed ? 1 : chanceOf(state.watch.record.dutiesKept, 1);
    if (isHeld) this.#wake(actor, 'pull', isNeeded ? due.name : null, kept);
    else if (isNeeded) this.#wake(actor, 'pull', due.name, kept * due.chance);
    else if (!isLearned) this.#wake(actor, 'pull', null, kept * actor.dutyChance);
    this.#pull(actor);
    hierarchy.renewWakeup(actor.seat);
    if (isNeeded || !isLearned) this.#awaitDuty(actor);
  }

  /** With its tick stopped, the tick's timer is the kernel's own word on the next wakeup. */
  #awaitKernel(actor: Actor, atNs: number): void {
    if (this.#plan.changed) return;
    this.agenda.at(atNs, 'settling', () => {
      const last = actor.wakeups.findLast(({ chanceIfFirst }) => chanceIfFirst >= LIKELY);
      if (!last || atNs - last.atNs <= SAME_WAKEUP_NS) this.#wake(actor, 'tick', null, 1);
    });
  }

  #wake(actor: Actor, cause: Cause, name: string | null, chance: number, ifFirst = chance): void {
    actor.wake({ atNs: this.agenda.nowNs, cause, name, chance, chanceIfFirst: ifFirst });
  }

  #tickAfter(ns: number): number {
    const { state, now, tickNs } = this.#plan;
    return ns + nsToNextTick(addNs(now, ns), state.timers.ticks.anchor, tickNs);
  }
}
