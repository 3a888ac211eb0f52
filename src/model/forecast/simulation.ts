/**
 * Runs the hierarchy forward over the pending timers. It follows the likeliest course of events,
 * and gives each wakeup on it a chance from the habits of the timer behind it.
 */
import type { Cause } from '../answers.ts';
import { Heap } from '../heap.ts';
import { chanceOf } from '../odds.ts';
import { addNs, nsBetween } from '../time.ts';
import { migratorOf } from '../timers/hierarchy.ts';
import { nsToNextTick } from '../timers/tick.ts';
import type { Member } from '../timers/tree.ts';
import { type Actor, SAME_WAKEUP_NS, nsOf, timeAt } from './actor.ts';
import { type Due, type WorkLimit, duesOf, isPast } from './dues.ts';
import type { Plan } from './plan.ts';
import { type Stage, stageOf } from './stage.ts';

export interface Simulated {
  actors: Stage['actors'];
  /** Short of the horizon if the work limit was reached. */
  toNs: number;
}

interface Step {
  atNs: number;
  /** At one moment, CPUs wake first, and then see to what is left and go back to sleep. */
  phase: 0 | 1;
  order: number;
  run(): void;
}

const BY_TURN = {
  isBefore: (a: Step, b: Step) => (a.atNs - b.atNs || a.phase - b.phase || a.order - b.order) < 0,
};

export function simulate(plan: Plan, horizonNs: number, limit: WorkLimit): Simulated {
  const { dues, completeToNs } = duesOf(plan, horizonNs, limit);
  const stage = stageOf(plan, dues);
  const toNs = new Simulation(plan, stage, dues).run(Math.min(horizonNs, completeToNs), limit);
  return { actors: stage.actors, toNs };
}

class Simulation {
  readonly #plan: Plan;
  readonly #stage: Stage;
  readonly #agenda = new Heap(BY_TURN);
  readonly #dutiesKept: number;
  #scheduled = 0;
  #nowNs = 0;

  constructor(plan: Plan, stage: Stage, dues: readonly Due[]) {
    this.#plan = plan;
    this.#stage = stage;
    this.#dutiesKept = chanceOf(plan.state.watch.record.dutiesKept, 1);
    for (const due of dues) this.#schedule(due);
    for (const actor of stage.actors.values()) this.#start(actor);
  }

  /** Returns how far it got. */
  run(horizonNs: number, limit: WorkLimit): number {
    // Each CPU's first steps come free, or a large host would reach the limit standing still.
    let steps = -2 * this.#stage.actors.size;
    for (let step; (step = this.#agenda.remove()) && step.atNs <= horizonNs;) {
      if (++steps > limit(step.atNs)) return step.atNs;
      this.#nowNs = step.atNs;
      step.run();
    }
    return horizonNs;
  }

  #start(actor: Actor): void {
    const { state, now } = this.#plan;
    const { cpu, sleepsFromNs } = actor.plan;
    if (sleepsFromNs === Infinity) return;
    const tick = state.timers.pending.first(cpu, 'tick');
    const tickInNs = tick ? nsBetween(now, tick.expires) : -Infinity;
    if (actor.seat.state === 'idle') {
      this.#awaitDuty(actor);
      if (tick && !isPast(this.#plan, tickInNs)) this.#awaitKernel(actor, Math.max(0, tickInNs));
    } else if (state.isAsleep(cpu) && state.reports.sleepAndWake) {
      this.#awaitTick(actor, tickInNs >= 0 ? tickInNs : this.#nextTickNs(), 1);
    } else {
      this.#at(sleepsFromNs, 1, () => this.#rest(actor, 1));
    }
  }

  #schedule(due: Due): void {
    const actor = this.#stage.actors.get(due.cpu)!;
    if (due.queue === 'global') return this.#at(due.atNs, 1, () => this.#runLeftOver(actor));
    this.#at(due.atNs, 0, () => {
      if (due.queue === 'pinned') actor.pinned.remove();
      this.#runOwn(actor, due);
    });
  }

  #runOwn(actor: Actor, due: Due): void {
    // Only its own CPU can stop the interrupt, so for one that sleeps on it is certain.
    this.#wake(actor, 'timer', due.name, due.chance, due.queue === 'highres' ? 1 : due.chance);
    this.#rearm(actor, due);
    this.#follow(actor, due, due.chance);
  }

  /** A global timer that no wakeup has run is its active owner's, or an active migrator's. */
  #runLeftOver(owner: Actor): void {
    if (!isDue(owner.global.first, this.#nowNs)) return;
    let member: Member | null = owner.seat;
    while (member && !migratorOf(member)) member = member.parent;
    const runner = member ? this.#stage.actors.get(migratorOf(member)!.cpu)! : owner;
    this.#pullFrom(owner, runner);
  }

  #pull(actor: Actor): void {
    const { hierarchy, actors } = this.#stage;
    for (let seat; (seat = hierarchy.nextToPull(actor.seat, timeAt(this.#nowNs)));) {
      this.#pullFrom(actors.get(seat.cpu)!, actor);
    }
  }

  #pullFrom(owner: Actor, runner: Actor): void {
    while (isDue(owner.global.first, this.#nowNs)) {
      const due = owner.global.remove()!;
      if (owner === runner) {
        this.#runOwn(owner, due);
        continue;
      }
      this.#rearm(owner, due);
      const chance = due.chance * this.#plan.state.habits.chance(due.habit, 'wakesOwner');
      if (chance === 0) continue;
      this.#at(this.#nowNs, 0, () => {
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
    if (this.#nowNs < actor.plan.sleepsFromNs || actor.tickNs !== null) return;
    const { habits } = this.#plan.state;
    const keepsTick = chance * habits.chance(due.habit, 'keepsTick');
    if (chance * habits.chance(due.habit, 'runsTask') >= 0.5)
      this.#stage.hierarchy.activate(actor.seat);
    if (keepsTick >= 0.5) return this.#awaitTick(actor, this.#nextTickNs(), keepsTick);
    if (keepsTick > 0 && this.#plan.state.tickNs !== null) {
      this.#at(this.#nextTickNs(), 0, () => this.#wake(actor, 'tick', null, keepsTick));
    }
    this.#at(this.#nowNs, 1, () => this.#rest(actor, chance));
  }

  #awaitTick(actor: Actor, atNs: number, chance: number): void {
    actor.tickNs = atNs;
    this.#at(atNs, 0, () => {
      if (this.#plan.state.tickNs !== null || atNs > 0) this.#wake(actor, 'tick', null, chance);
      this.#pull(actor);
      actor.tickNs = null;
      this.#at(atNs, 1, () => this.#rest(actor, chance));
    });
  }

  /** The CPU has nothing more to do. It goes idle, unless a wheel timer is within a tick. */
  #rest(actor: Actor, chance: number): void {
    const { seat } = actor;
    if (actor.tickNs !== null) return;
    if (
      seat.state === 'active' &&
      actor.nextWheelNs - this.#nowNs <= (this.#plan.state.tickNs ?? 0)
    )
      return;
    const held = seat.wakeup;
    this.#stage.hierarchy.idle(seat, actor.nextGlobal);
    if (seat.wakeup === held) return;
    actor.dutyChance = chance;
    this.#awaitDuty(actor);
  }

  #awaitDuty(actor: Actor): void {
    const { seat } = actor;
    const atNs = nsOf(seat.wakeup);
    if (atNs === Infinity) return;
    this.#at(Math.max(atNs, this.#nowNs), 0, () => {
      if (nsOf(seat.wakeup) !== atNs) return;
      const name = this.#stage.actors.get(this.#stage.hierarchy.unattended?.cpu ?? -1)?.global
        .first;
      this.#wake(
        actor,
        'pull',
        isDue(name, atNs) ? name!.name : null,
        actor.dutyChance * this.#dutiesKept,
      );
      this.#pull(actor);
      this.#stage.hierarchy.renewWakeup(seat);
      this.#awaitDuty(actor);
    });
  }

  /** With its tick stopped, the tick's timer is the kernel's own word on the next wakeup. */
  #awaitKernel(actor: Actor, atNs: number): void {
    if (this.#plan.changed) return;
    this.#at(atNs, 1, () => {
      const sleptOn = actor.wakeups.every(
        (w) => w.chanceIfFirst < 0.5 || atNs - w.atNs <= SAME_WAKEUP_NS,
      );
      if (sleptOn) this.#wake(actor, 'tick', null, 1);
    });
  }

  #wake(
    actor: Actor,
    cause: Cause,
    name: string | null,
    chance: number,
    chanceIfFirst = chance,
  ): void {
    actor.wake({ atNs: this.#nowNs, cause, name, chance, chanceIfFirst });
  }

  #nextTickNs(): number {
    const { state, now } = this.#plan;
    if (state.tickNs === null) return this.#nowNs;
    return (
      this.#nowNs + nsToNextTick(addNs(now, this.#nowNs), state.timers.tickAnchor, state.tickNs)
    );
  }

  #at(atNs: number, phase: Step['phase'], run: () => void): void {
    this.#agenda.add({ atNs, phase, order: this.#scheduled++, run });
  }
}

function isDue(due: Due | undefined, nowNs: number): boolean {
  return due !== undefined && due.atNs <= nowNs;
}
