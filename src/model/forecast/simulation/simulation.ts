/**
 * Runs the hierarchy forward over the pending timers, as a discrete-event simulation.
 *
 * It draws no random numbers. It follows the one likeliest course of events, and gives each wakeup
 * on it a chance from the statistics of the timer behind it. It knows nothing of device interrupts,
 * or of timers that are yet to be armed, other than the repeats of periodic ones: `streams.ts` does.
 */
import type { Cause } from '../../answers.ts';
import type { Sliced } from '../../sliced.ts';
import { chanceOf } from '../../statistics.ts';
import { addNs, nsBetween } from '../../time.ts';
import { runnerFor } from '../../timers/hierarchy/hierarchy.ts';
import { nsToNextTick } from '../../timers/tick.ts';
import { NEAR_NS } from '../../wakeups/constants.ts';
import { chanceOfIpi } from '../../wakeups/follow-ups.ts';
import { ipiShareOn } from '../changes/merging.ts';
import { LIKELY, SAME_WAKEUP_NS } from '../constants.ts';
import { type Plan, canWake } from '../plan.ts';
import { EventQueue, type WorkLimit } from './event-queue.ts';
import { type SimulatedCpu, simulatedNs, simulatedTime } from './simulated-cpu.ts';
import { type SimulatedHost, simulatedHostOf } from './simulated-host.ts';
import { type SimulatedTimer, isWellOverdue, repeatOf, timersOf } from './simulated-timers.ts';

export interface SimulationResult {
  cpus: SimulatedHost['cpus'];
  /** How far it got, which is short of the horizon if the work limit was reached. */
  toNs: number;
}

export function* simulate(
  plan: Plan,
  horizonNs: number,
  limit: WorkLimit,
): Sliced<SimulationResult> {
  const { timers, completeToNs } = yield* timersOf(plan, horizonNs, limit);
  const host = simulatedHostOf(plan, timers);
  yield;
  const { queue } = new Simulation(plan, host, timers);
  // Each CPU's first steps are free, or a large host would use up the limit at time zero.
  const free = 2 * host.cpus.size;
  const toNs = yield* queue.run(Math.min(horizonNs, completeToNs), (atNs) => free + limit(atNs));
  return { cpus: host.cpus, toNs };
}

class Simulation {
  readonly queue = new EventQueue();
  readonly #plan: Plan;
  readonly #host: SimulatedHost;

  constructor(plan: Plan, host: SimulatedHost, timers: readonly SimulatedTimer[]) {
    this.#plan = plan;
    this.#host = host;
    for (const timer of timers) this.#scheduleTimer(timer);
    for (const cpu of host.cpus.values()) if (canWake(cpu.plan)) this.#start(cpu);
  }

  /** A CPU starts idle, or asleep with its tick running, or awake. */
  #start(cpu: SimulatedCpu): void {
    const { state, now } = this.#plan;
    const tick = state.timers.pending.first(cpu.plan.cpu, 'tick');
    const tickInNs = tick ? nsBetween(now, tick.expires) : -Infinity;
    const tickNs = isWellOverdue(this.#plan, tickInNs) ? null : Math.max(0, tickInNs);
    if (cpu.leaf.state === 'idle') {
      if (cpu.hasWokenUnseen) return this.#scheduleDuty(cpu);
      cpu.heldDutyNs = simulatedNs(cpu.leaf.wakeup);
      this.#scheduleDuty(cpu);
      if (tickNs !== null) this.#scheduleStoppedTick(cpu, tickNs);
    } else if (state.isAsleep(cpu.plan.cpu) && state.reports.sleepAndWake && !cpu.hasWokenUnseen) {
      this.#scheduleTick(cpu, tickNs ?? this.#tickAfter(0), 1);
    } else {
      this.queue.at(cpu.plan.sleepsFromNs, 'afterWake', () => this.#goIdle(cpu, 1));
    }
  }

  #scheduleTimer(timer: SimulatedTimer): void {
    const cpu = this.#host.cpus.get(timer.cpu)!;
    if (timer.queue === 'global') {
      return this.queue.at(timer.atNs, 'afterWake', () => this.#runUnpulled(cpu));
    }
    this.queue.at(timer.atNs, 'wake', () => {
      if (timer.queue === 'pinned') cpu.pinned.remove();
      this.#runLocal(cpu, timer);
    });
  }

  #runLocal(cpu: SimulatedCpu, timer: SimulatedTimer): void {
    this.#wake(cpu, 'timer', timer.name, timer.chance, timer.chanceIfFirst);
    this.#rearm(timer);
    this.#followUp(cpu, timer, timer.chance);
  }

  /** A global timer that no wakeup has pulled is run by its owner if active, or by a migrator. */
  #runUnpulled(owner: SimulatedCpu): void {
    if (!owner.hasGlobalBy(this.queue.nowNs)) return;
    this.#pullFrom(owner, this.#host.cpus.get(runnerFor(owner.leaf).cpu)!);
  }

  #pull(cpu: SimulatedCpu): void {
    const { hierarchy, cpus } = this.#host;
    for (let leaf; (leaf = hierarchy.nextToPull(cpu.leaf, simulatedTime(this.queue.nowNs)));) {
      this.#pullFrom(cpus.get(leaf.cpu)!, cpu);
    }
  }

  /** Runs the owner's due global timers. One that ends a task's sleep there wakes it by an IPI. */
  #pullFrom(owner: SimulatedCpu, runner: SimulatedCpu): void {
    const { timerStats } = this.#plan.state;
    while (owner.hasGlobalBy(this.queue.nowNs)) {
      const timer = owner.global.remove()!;
      if (owner === runner) {
        this.#runLocal(owner, timer);
        continue;
      }
      this.#rearm(timer);
      const chance = timer.chance * timerStats.chance(timer.statsKey, 'wakesOwner');
      if (chance === 0) continue;
      this.queue.at(this.queue.nowNs, 'wake', () => {
        this.#wake(owner, 'ipi', timer.name, chance);
        this.#followUp(owner, timer, chance);
      });
    }
    this.#host.hierarchy.requeue(owner.leaf, owner.nextGlobal);
  }

  #rearm(timer: SimulatedTimer): void {
    if (timer.periodNs === null) return;
    const next = repeatOf(this.#plan, timer, timer.periodNs);
    if (next.queue !== 'highres') {
      const owner = this.#host.cpus.get(next.cpu)!;
      owner[next.queue].add(next);
      if (next.cpu !== timer.cpu) this.#host.hierarchy.requeue(owner.leaf, owner.nextGlobal);
    }
    this.#scheduleTimer(next);
  }

  /** After a timer has woken a CPU: the task that it may run, and the tick that comes with that. */
  #followUp(cpu: SimulatedCpu, timer: SimulatedTimer, chance: number): void {
    const { nowNs } = this.queue;
    if (nowNs < cpu.awakeToNs) return;
    this.#scheduleIpis(timer, chance);
    if (timer.followUp && chance >= LIKELY) {
      cpu.taskRuns.push([nowNs, nowNs + Math.round(timer.followUp.awakeNs)]);
    }
    if (cpu.isTicking) return;
    const { timerStats } = this.#plan.state;
    if (chance * timerStats.chance(timer.statsKey, 'runsTask') >= LIKELY) {
      this.#host.hierarchy.activate(cpu.leaf);
    }
    const doneNs = Math.max(nowNs, cpu.awakeToNs);
    const tickNs = this.#tickAfter(doneNs);
    const ticks = chance * timerStats.chance(timer.statsKey, 'keepsTick');
    if (ticks >= LIKELY) return this.#scheduleTick(cpu, tickNs, ticks);
    if (ticks > 0) this.queue.at(tickNs, 'wake', () => this.#wake(cpu, 'tick', null, ticks));
    this.queue.at(doneNs, 'afterWake', () => this.#goIdle(cpu, chance));
  }

  /**
   * The other CPUs that a timer's task is known to wake. An IPI that usually comes neither at once
   * nor later than a tick is taken to be sent on the task's first tick, to balance the load.
   */
  #scheduleIpis({ followUp, name }: SimulatedTimer, chance: number): void {
    const { nowNs } = this.queue;
    for (const ipi of followUp?.ipis ?? []) {
      const home = this.#plan.cpus.get(ipi.cpu);
      const sent = chance * chanceOfIpi(followUp!, ipi);
      if (sent === 0 || !home) continue;
      const onTick = ipi.delayNs > NEAR_NS / 2 && ipi.delayNs < this.#plan.tickNs;
      const atNs = onTick ? this.#tickAfter(nowNs) : nowNs + Math.round(ipi.delayNs);
      const targets = this.#plan.placement.ofTasks(ipi.cpu);
      for (const target of targets.filter(canWake)) {
        const wakes = (sent * ipiShareOn(this.#plan, home, target)) / targets.length;
        const cpu = this.#host.cpus.get(target.cpu)!;
        this.queue.at(atNs, 'afterWake', () => this.#wake(cpu, 'ipi', name, wakes));
      }
    }
  }

  /** The CPU sleeps with its tick running. On that tick it pulls timers, and then goes idle. */
  #scheduleTick(cpu: SimulatedCpu, atNs: number, chance: number): void {
    cpu.isTicking = true;
    this.queue.at(atNs, 'wake', () => {
      this.#wake(cpu, 'tick', null, chance);
      cpu.isTicking = false;
      this.#pull(cpu);
      this.queue.at(atNs, 'afterWake', () => this.#goIdle(cpu, chance));
    });
  }

  /** The CPU has nothing more to do. It stops its tick, unless a wheel timer is within one tick. */
  #goIdle(cpu: SimulatedCpu, chance: number): void {
    const { leaf, isTicking, nextWheelNs } = cpu;
    const isTimerNear = nextWheelNs - this.queue.nowNs <= this.#plan.tickNs;
    if (isTicking || (leaf.state === 'active' && isTimerNear)) return;
    const held = leaf.wakeup;
    this.#host.hierarchy.idle(leaf, cpu.nextGlobal);
    if (leaf.wakeup === held) return;
    cpu.dutyChance = chance;
    this.#scheduleDuty(cpu);
  }

  #scheduleDuty(cpu: SimulatedCpu): void {
    const atNs = simulatedNs(cpu.leaf.wakeup);
    if (atNs === Infinity) return;
    this.queue.at(Math.max(atNs, this.queue.nowNs), 'wake', () => {
      if (simulatedNs(cpu.leaf.wakeup) === atNs) this.#runDuty(cpu, atNs === cpu.heldDutyNs);
    });
  }

  /**
   * Several CPUs can hold a duty for the same expiry, and all but the first wake for nothing. Which
   * of them go on to hold the next one depends on races. So once the background has rates, those
   * needless wakeups are left to it, apart from the ones for a duty that a CPU really holds now.
   */
  #runDuty(cpu: SimulatedCpu, isHeld: boolean): void {
    const { hierarchy, cpus } = this.#host;
    const { state, isTimerModelChanged } = this.#plan;
    const owner = hierarchy.nextToPull(cpu.leaf, simulatedTime(this.queue.nowNs));
    const timer = owner && cpus.get(owner.cpu)!.global.first;
    const hasRates = this.#plan.hasRates && !isTimerModelChanged;
    const isNeeded = timer && timer.atNs <= this.queue.nowNs;
    const kept = isTimerModelChanged ? 1 : chanceOf(state.wakeups.hostStats.dutiesKept, 1);
    if (isHeld) this.#wake(cpu, 'pull', isNeeded ? timer.name : null, kept);
    else if (isNeeded) this.#wake(cpu, 'pull', timer.name, kept * timer.chance);
    else if (!hasRates) this.#wake(cpu, 'pull', null, kept * cpu.dutyChance);
    this.#pull(cpu);
    hierarchy.renewWakeup(cpu.leaf);
    if (isNeeded || !hasRates) this.#scheduleDuty(cpu);
  }

  /**
   * A CPU that stops its tick sets the tick's timer to the next wakeup that the kernel knows of. That
   * is certain to come, unless something else is likely to wake the CPU first, which sets it anew.
   */
  #scheduleStoppedTick(cpu: SimulatedCpu, atNs: number): void {
    if (this.#plan.isTimerModelChanged) return;
    this.queue.at(atNs, 'afterWake', () => {
      const last = cpu.wakeups.findLast(({ chanceIfFirst }) => chanceIfFirst >= LIKELY);
      if (!last || atNs - last.atNs <= SAME_WAKEUP_NS) this.#wake(cpu, 'tick', null, 1);
    });
  }

  #wake(cpu: SimulatedCpu, cause: Cause, name: string | null, chance: number, ifFirst = chance) {
    cpu.wake({ atNs: this.queue.nowNs, cause, name, chance, chanceIfFirst: ifFirst });
  }

  #tickAfter(ns: number): number {
    const { state, now, tickNs } = this.#plan;
    return ns + nsToNextTick(addNs(now, ns), state.timers.ticks.anchor, tickNs);
  }
}
