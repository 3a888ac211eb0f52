/** All that a host has reported since it booted. Queries read it; only `Host` changes it. */
import { type Cpu, type SavedCpu, loadCpu, newCpu, saveCpu } from './cpu.ts';
import { RunningTally, type SavedTally } from './irq/running-tally.ts';
import type { TimerModel } from './settings.ts';
import { TIME_ZERO, type Time } from './time.ts';
import { Habits, type SavedHabits } from './timers/habits.ts';
import { HostTimers, type SavedTimers } from './timers/host-timers.ts';
import { type SavedWatch, WakeupWatch } from './wakeups/watch.ts';

export interface SavedState {
  clock: Time;
  reports: HostState['reports'];
  cpus: SavedCpu[];
  habits: SavedHabits;
  timers: SavedTimers;
  watch: SavedWatch;
  tally: SavedTally;
}

export class HostState {
  clock: Time;
  /** Which pairs of events the host sends. One that is missing is stood in for by the other. */
  readonly reports: { sleepAndWake: boolean; idleAndActive: boolean };
  /** By CPU number: those that an event or `nodes` has named. */
  readonly cpus: (Cpu | undefined)[] = [];
  readonly habits: Habits;
  readonly timers: HostTimers;
  readonly watch: WakeupWatch;
  readonly tally: RunningTally;
  cpuCount = 0;
  irqCount = 0;
  /** These two follow the settings. */
  timerModel: TimerModel = 'pull';
  tickNs: number | null = null;

  constructor(nodes: number[][], saved?: SavedState) {
    this.clock = saved?.clock ?? TIME_ZERO;
    this.reports = { sleepAndWake: false, idleAndActive: false, ...saved?.reports };
    this.habits = new Habits(saved?.habits);
    this.timers = new HostTimers(nodes, this.habits, saved?.timers);
    this.watch = new WakeupWatch(this.habits, saved?.watch);
    this.tally = new RunningTally(saved?.tally);
    for (const cpu of saved?.cpus ?? []) this.#add(loadCpu(cpu));
    for (const cpu of nodes.flat()) this.cpu(cpu);
  }

  save(): SavedState {
    return {
      clock: this.clock,
      reports: { ...this.reports },
      cpus: this.allCpus().map(saveCpu),
      habits: this.habits.save(),
      timers: this.timers.save(),
      watch: this.watch.save(),
      tally: this.tally.save(),
    };
  }

  /** The CPU of this number, which comes into being if it is new. */
  cpu(cpu: number): Cpu {
    return this.cpus[cpu] ?? this.#add(newCpu(cpu));
  }

  /** In rising order. */
  allCpus(): Cpu[] {
    return this.cpus.filter((cpu) => cpu !== undefined);
  }

  /** A CPU that has reported nothing counts as asleep. */
  isAsleep(cpu: number): boolean {
    const sleeper = this.cpus[cpu]?.sleeper;
    if (sleeper?.since) return sleeper.asleep;
    return this.timers.hierarchy.tree.seats[cpu]?.state !== 'active';
  }

  /** Moves to another topology. CPUs that only the old `nodes` named are forgotten. */
  reshape(nodes: number[][]): void {
    const kept = this.allCpus().filter(
      ({ cpu, lastEventAt, sleeper }) =>
        lastEventAt ?? sleeper ?? this.timers.pending.countOn(cpu) > 0,
    );
    const numbers = kept.map(({ cpu }) => cpu);
    this.timers.hierarchy = this.timers.hierarchy.reshaped(nodes, numbers);
    this.cpus.length = this.cpuCount = this.irqCount = 0;
    for (const cpu of kept) this.#add(cpu);
    for (const cpu of nodes.flat()) this.cpu(cpu);
  }

  #add(cpu: Cpu): Cpu {
    // Filling the gap keeps the array dense, and so quick to index.
    while (this.cpus.length < cpu.cpu) this.cpus.push(undefined);
    this.cpus[cpu.cpu] = cpu;
    this.cpuCount++;
    this.irqCount += cpu.interrupts?.size ?? 0;
    this.timers.hierarchy.seat(cpu.cpu);
    return cpu;
  }
}
