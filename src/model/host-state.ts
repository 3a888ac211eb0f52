import { CpuInterrupts, type SavedCpuInterrupts } from './interrupts/cpu-interrupts.ts';
import { RunningAccuracy, type SavedAccuracy } from './interrupts/running-accuracy.ts';
import type { TimerModel } from './settings.ts';
import { TIME_ZERO, type Time } from './time.ts';
import { HostTimers, type SavedTimers } from './timers/host-timers.ts';
import { type SavedTimerStats, TimerStats } from './timers/timer-stats.ts';
import type { CpuSleepState } from './wakeups/sleep-state.ts';
import { type SavedWakeupTracker, WakeupTracker } from './wakeups/wakeup-tracker.ts';

/** One CPU of a host. Each part is null until the first event that needs it. */
export interface Cpu {
  readonly cpu: number;
  /** An event from before this time is late, and is left out. */
  lastEventAt: Time | null;
  interrupts: CpuInterrupts | null;
  sleepState: CpuSleepState | null;
}

type SavedCpu = Omit<Cpu, 'interrupts'> & { interrupts: SavedCpuInterrupts | null };

export interface SavedState {
  clock: Time;
  reports: HostState['reports'];
  cpus: SavedCpu[];
  timerStats: SavedTimerStats;
  timers: SavedTimers;
  wakeupTracker: SavedWakeupTracker;
  accuracy: SavedAccuracy;
}

/**
 * All that a host has reported since it booted, and all that has been learned from it. Queries only
 * read it. It changes through `Host`, which starts a new one at each reboot.
 */
export class HostState {
  /** The host clock: the latest time that the host has reported. It never goes back. */
  clock: Time;
  /** Which pairs of events the host has sent. If it sends only one, that stands in for the other. */
  readonly reports: { sleepAndWake: boolean; idleAndActive: boolean };
  /** By CPU number: those that an event or `nodes` has named. Each is in the hierarchy too. */
  readonly cpus: (Cpu | undefined)[] = [];
  readonly timerStats: TimerStats;
  readonly timers: HostTimers;
  readonly wakeups: WakeupTracker;
  readonly accuracy: RunningAccuracy;
  cpuCount = 0;
  /** Distinct pairs of CPU and irq. */
  irqCount = 0;
  /** `Host` sets these two from its settings. */
  timerModel: TimerModel = 'pull';
  tickNs: number | null = null;

  constructor(nodes: number[][], saved?: SavedState) {
    this.clock = saved?.clock ?? TIME_ZERO;
    this.reports = { sleepAndWake: false, idleAndActive: false, ...saved?.reports };
    this.timerStats = new TimerStats(saved?.timerStats);
    this.timers = new HostTimers(nodes, this.timerStats, saved?.timers);
    this.wakeups = new WakeupTracker(this.timerStats, saved?.wakeupTracker);
    this.accuracy = new RunningAccuracy(saved?.accuracy);
    for (const cpu of saved?.cpus ?? []) this.#add(loadCpu(cpu));
    for (const cpu of nodes.flat()) this.cpu(cpu);
  }

  save(): SavedState {
    return {
      clock: this.clock,
      reports: { ...this.reports },
      cpus: this.allCpus().map(saveCpu),
      timerStats: this.timerStats.save(),
      timers: this.timers.save(),
      wakeupTracker: this.wakeups.save(),
      accuracy: this.accuracy.save(),
    };
  }

  /** The CPU of this number, which is added if it is new. */
  cpu(cpu: number): Cpu {
    return (
      this.cpus[cpu] ?? this.#add({ cpu, lastEventAt: null, interrupts: null, sleepState: null })
    );
  }

  /** In rising order. */
  allCpus(): Cpu[] {
    return this.cpus.filter((cpu) => cpu !== undefined);
  }

  /** A CPU that has reported no sleep or wakeup counts as asleep, unless its tick is running. */
  isAsleep(cpu: number): boolean {
    const sleepState = this.cpus[cpu]?.sleepState;
    if (sleepState?.since) return sleepState.asleep;
    return this.timers.hierarchy.tree.leaves[cpu]?.state !== 'active';
  }

  /** Moves to another topology. CPUs that only the old `nodes` named are forgotten. */
  reshape(nodes: number[][]): void {
    const kept = this.allCpus().filter(
      ({ cpu, lastEventAt, sleepState }) =>
        lastEventAt ?? sleepState ?? this.timers.pending.countOn(cpu) > 0,
    );
    const numbers = kept.map(({ cpu }) => cpu);
    this.timers.hierarchy = this.timers.hierarchy.reshaped(nodes, numbers);
    this.cpus.length = this.cpuCount = this.irqCount = 0;
    for (const cpu of kept) this.#add(cpu);
    for (const cpu of nodes.flat()) this.cpu(cpu);
  }

  #add(cpu: Cpu): Cpu {
    // V8 indexes an array more quickly if no entry below the highest is left unset.
    while (this.cpus.length < cpu.cpu) this.cpus.push(undefined);
    this.cpus[cpu.cpu] = cpu;
    this.cpuCount++;
    this.irqCount += cpu.interrupts?.size ?? 0;
    this.timers.hierarchy.leaf(cpu.cpu);
    return cpu;
  }
}

function saveCpu({ cpu, lastEventAt, interrupts, sleepState }: Cpu): SavedCpu {
  const saved = interrupts?.save() ?? null;
  return { cpu, lastEventAt, interrupts: saved, sleepState: structuredClone(sleepState) };
}

function loadCpu({ cpu, lastEventAt, interrupts, sleepState }: SavedCpu): Cpu {
  const loaded = interrupts && CpuInterrupts.load(interrupts);
  return { cpu, lastEventAt, interrupts: loaded, sleepState: structuredClone(sleepState) };
}
