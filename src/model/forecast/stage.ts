/** Sets up the copy of the hierarchy on which a simulation runs. */
import { type Time, nsBetween } from '../time.ts';
import { type Expiry, isSooner } from '../timers/expiry.ts';
import type { Hierarchy } from '../timers/hierarchy.ts';
import { Actor, timeAt } from './actor.ts';
import { type Due, isPast } from './dues.ts';
import type { Plan } from './plan.ts';

export interface Stage {
  readonly hierarchy: Hierarchy;
  readonly actors: ReadonlyMap<number, Actor>;
}

export function stageOf(plan: Plan, dues: readonly Due[]): Stage {
  const hierarchy = plan.state.timers.hierarchy.copy();
  const actors = new Map<number, Actor>();
  for (const [cpu, cpuPlan] of plan.cpus) actors.set(cpu, new Actor(cpuPlan, hierarchy.seat(cpu)));
  for (const due of dues) if (due.queue !== 'highres') actors.get(due.cpu)![due.queue].add(due);

  const lapsed = [...actors.values()].filter((actor) => rebase(plan, hierarchy, actor));
  for (const { seat, plan: cpu } of actors.values()) {
    if (cpu.offline) hierarchy.takeOffline(seat);
    else if (cpu.sleepsFromNs === Infinity) hierarchy.activate(seat);
  }
  for (const { seat } of lapsed) hierarchy.renewWakeup(seat);
  const stage = { hierarchy, actors };
  if ([...plan.cpus.values()].some(({ offline }) => offline)) handOver(plan, stage);
  return stage;
}

/** Moves a seat to the simulation's clock. True if the wakeup that it held has gone by. */
function rebase(plan: Plan, hierarchy: Hierarchy, actor: Actor): boolean {
  const { seat } = actor;
  const { queued } = seat;
  const wakeup = seat.wakeup ?? lingering(plan, actor);
  if (plan.timerModel === 'local') {
    hierarchy.requeue(seat, null);
    seat.wakeup = null;
    return false;
  }
  if (queued) hierarchy.requeue(seat, rebased(plan, queued) ?? actor.nextGlobal);
  seat.wakeup = wakeup && rebased(plan, wakeup);
  return wakeup !== null && seat.wakeup === null;
}

/** A duty that the rules have ended, but that the CPU went to sleep with. */
function lingering({ state }: Plan, { seat, plan }: Actor): Expiry {
  const { sleeper } = plan.source;
  const counts = state.reports.sleepAndWake && state.reports.idleAndActive;
  return counts && sleeper?.asleep && seat.state === 'idle' ? (sleeper.nap?.duty ?? null) : null;
}

function rebased(plan: Plan, expiry: Time): Expiry {
  const inNs = nsBetween(plan.now, expiry);
  return isPast(plan, inNs) ? null : timeAt(Math.max(0, inNs));
}

/** Wakes a CPU to take over a duty that went offline, and queues the timers that moved. */
function handOver(plan: Plan, { hierarchy, actors }: Stage): void {
  const online = [...actors.values()].filter(({ plan }) => !plan.offline);
  const earliest = hierarchy.unattended?.queued;
  const [heir] = online;
  if (!heir) return;
  if (earliest && online.every(({ seat }) => isSooner(earliest, seat.wakeup))) {
    heir.wake({ atNs: 0, cause: 'ipi', name: null, chance: 1, chanceIfFirst: 1 });
    hierarchy.renewWakeup(heir.seat);
  }
  const inherits = [...plan.cpus.values()].some(({ cpu, offline }) => offline && plan.heirOf(cpu));
  if (inherits && heir.seat.state === 'idle') hierarchy.idle(heir.seat, heir.nextGlobal);
}
