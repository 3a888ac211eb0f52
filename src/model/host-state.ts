import { type Loss, type Observation, newObservation } from './gaps/observation.ts';
import type { Gaps } from './gaps/observed-time.ts';
import { IdleStateTable } from './idle-states.ts';
import { CpuInterrupts, type SavedCpuInterrupts } from './interrupts/cpu-interrupts.ts';
import { RunningAccuracy, type SavedAccuracy } from './interrupts/running-accuracy.ts';
import { longestStringIn } from './names.ts';
import {
  type CpuHistory,
  type SavedCpuHistory,
  loadHistory,
  saveHistory,
} from './next-wakeup/learn/cpu-history.ts';
import type { SavedProfile } from './next-wakeup/learn/timer-profile.ts';
import { type SavedWakeupLearner, WakeupLearner } from './next-wakeup/learn/wakeup-learner.ts';
import { plainCopy } from './plain-copy.ts';
import { QUALITY_WINDOW_NS } from './quality/constants.ts';
import { type CpuReportState, copyReportState } from './report/cpu-state.ts';
import { Recorder, type SavedRecorder } from './report/recorder.ts';
import { DEFAULT_SETTINGS, type TimerModel } from './settings.ts';
import { type Sliced, mapSliced } from './sliced.ts';
import { TIME_ZERO, type Time, addNs } from './time.ts';
import { HostTimers, type SavedTimers } from './timers/host-timers.ts';
import { TimerLoader, TimerSaver } from './timers/saved-timers.ts';
import { likelyPeriodNs } from './timers/tick.ts';
import { inferredModel } from './timers/timer-model.ts';
import { type SavedTimerStats, TimerStats } from './timers/timer-stats.ts';
import {
  type CpuSleepState,
  type SavedSleepState,
  loadSleepState,
  saveSleepState,
} from './wakeups/sleep-state.ts';
import { statsKeyIn } from './wakeups/timer-classes.ts';
import { type SavedWakeupTracker, WakeupTracker } from './wakeups/wakeup-tracker.ts';

/** One CPU of a host. Each part is null until the first event that needs it. */
export interface Cpu {
  readonly cpu: number;
  /** Its latest event, other than the arming of a wheel timer. `apply/late.ts` says why. */
  lastEventAt: Time | null;
  lastArmedAt: Time | null;
  interrupts: CpuInterrupts | null;
  sleepState: CpuSleepState | null;
  history: CpuHistory | null;
  forReport: CpuReportState | null;
  /** Null if it has had no event, or an earlier release saw the first. */
  firstEventAt: Time | null;
  /** The spans for which it was not watched. */
  gaps: Gaps | null;
  loss: Loss | null;
  /** When it went offline. Null once it is online again, or has turned out to be only isolated. */
  offlineAt: Time | null;
}

/** An earlier release saved only the first few fields. */
type SavedCpu = Partial<Omit<Cpu, 'interrupts' | 'sleepState' | 'history'>> &
  Pick<Cpu, 'cpu' | 'lastEventAt'> & {
    interrupts: SavedCpuInterrupts | null;
    sleepState: SavedSleepState | null;
    history?: SavedCpuHistory | null;
  };

/** Which kinds of event a host has sent. */
interface Reports {
  /** Its sleeps are known, from `sleep` and `wake` or from `switch`. */
  sleepAndWake: boolean;
  /** They are known from `sleep` and `wake`. */
  cpuIdle: boolean;
  idleAndActive: boolean;
  vectors: boolean;
  highresTimers: boolean;
  wheelTimers: boolean;
}

export interface SavedState {
  clock: Time;
  reports: Partial<Reports>;
  observation?: Observation;
  brieflyAwake?: [cpu: number, lastAt: Time][];
  cpus: SavedCpu[];
  timerStats: SavedTimerStats;
  timers: SavedTimers;
  wakeupTracker: SavedWakeupTracker;
  accuracy: SavedAccuracy;
  learner?: SavedWakeupLearner;
  timerProfiles?: SavedProfile[];
  recorder?: SavedRecorder;
}

const NO_IDLE_STATES = new IdleStateTable();

/**
 * All that a host has reported since it booted, and all that has been learned from it. Queries only
 * read it. It changes through `Host`, which starts a new one at each reboot.
 */
export class HostState {
  /** The host clock: the latest time that the host has reported. It never goes back. */
  clock: Time;
  readonly reports: Reports;
  readonly observation: Observation;
  /** By CPU number: those that an event or `nodes` has named. Each is in the hierarchy too. */
  readonly cpus: (Cpu | undefined)[] = [];
  /** Those of them that have had an event, in no order. */
  readonly reportingCpus: Cpu[] = [];
  /** The CPUs in a wakeup that was derived from an interrupt, by the time of its last event. */
  readonly brieflyAwake: Map<number, Time>;
  readonly timerStats: TimerStats;
  readonly timers: HostTimers;
  readonly wakeups: WakeupTracker;
  readonly learner: WakeupLearner;
  readonly recorder: Recorder;
  readonly accuracy: RunningAccuracy;
  /** It changes whenever anything else does, which tells a kept answer from a current one. It is not saved. */
  revision = 0;
  /**
   * By CPU number: the `revision` at which it was last changed, so that an estimate of memory can pass
   * over the others. Code that changes a CPU without getting it from `cpu` must call `touch`.
   */
  readonly touchedAt: number[] = [];
  /** No name, id or task name that it holds is longer than this. It is not saved. */
  longestName = 0;
  cpuCount = 0;
  /** Distinct pairs of CPU and irq. */
  irqCount = 0;
  /** `Host` sets these three from its settings. */
  timerModelSetting: TimerModel | null = null;
  tickNs: number | null = null;
  idleStates = NO_IDLE_STATES;

  /** `saved` and `loader` are for `load`, which goes on to add the pending timers and the CPUs. */
  constructor(nodes: number[][], saved?: SavedState, loader = new TimerLoader()) {
    this.clock = saved?.clock ?? TIME_ZERO;
    this.brieflyAwake = new Map(saved?.brieflyAwake);
    this.timerStats = new TimerStats(saved?.timerStats);
    this.timers = new HostTimers(nodes, this.timerStats, loader, saved?.timers);
    this.learner = new WakeupLearner(this, loader, saved?.learner);
    const observed = {
      hostGaps: () => this.observation.gaps,
      cpuGaps: (cpu: number) => this.cpu(cpu).gaps,
      isOutOfOrder: () => this.observation.outOfOrderAt !== null,
    };
    this.wakeups = new WakeupTracker(
      this.timerStats,
      observed,
      (cpu, period, why) => this.recorder.attributed(this.cpu(cpu), period, why),
      saved?.wakeupTracker,
    );
    this.accuracy = new RunningAccuracy(saved?.accuracy);
    this.reports = { ...earlierReports(saved), ...saved?.reports };
    // An earlier release did not record when the host began, so it counts as long observed.
    const startedAt = saved?.cpus.some(({ lastEventAt }) => lastEventAt)
      ? addNs(saved.clock, -QUALITY_WINDOW_NS)
      : null;
    this.observation = plainCopy(saved?.observation) ?? newObservation(startedAt);
    this.recorder = new Recorder(this, saved?.recorder, saved && startedAt ? saved.clock : null);
    if (!saved) for (const cpu of nodes.flat()) this.cpu(cpu);
  }

  static *load(nodes: number[][], saved: SavedState): Sliced<HostState> {
    const loader = new TimerLoader(saved.timerProfiles);
    const state = new HostState(nodes, saved, loader);
    state.longestName = yield* longestNameIn(saved);
    for (const savedTimer of saved.timers.tracker.pending) {
      yield;
      const { timer, cpu } = loader.timer(savedTimer);
      state.timers.pending.add(timer, cpu);
    }
    for (const cpu of saved.cpus) {
      yield;
      state.#add(loadCpu(cpu, state.timers));
    }
    for (const cpu of nodes.flat()) state.cpu(cpu);
    return state;
  }

  /** The result shares objects with the state, so it must be copied before that changes. */
  *save(): Sliced<SavedState> {
    const saver = new TimerSaver();
    return {
      clock: this.clock,
      reports: { ...this.reports },
      observation: this.observation,
      brieflyAwake: [...this.brieflyAwake],
      cpus: yield* mapSliced(this.allCpus(), saveCpu),
      timerStats: this.timerStats.save(),
      timers: yield* this.timers.save(saver),
      wakeupTracker: this.wakeups.save(),
      accuracy: this.accuracy.save(),
      learner: this.learner.save(saver),
      timerProfiles: saver.profiles(),
      recorder: this.recorder.save(),
    };
  }

  /** The setting, or else the model that the events show, or else the default. */
  get timerModel(): TimerModel {
    const { timerModelSetting, timers } = this;
    return timerModelSetting ?? inferredModel(timers.modelEvidence) ?? DEFAULT_SETTINGS.timerModel;
  }

  /** The tick's period: the stated one, or else that which the wheel timers show. */
  get likelyTickNs(): number {
    return this.tickNs ?? likelyPeriodNs(this.timers.ticks);
  }

  /** The CPU of this number, which is added if it is new. */
  cpu(cpu: number): Cpu {
    return this.touch(this.cpus[cpu] ?? this.#add(newCpu(cpu)));
  }

  touch(cpu: Cpu): Cpu {
    this.touchedAt[cpu.cpu] = this.revision;
    return cpu;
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
      ({ cpu, lastEventAt, lastArmedAt, sleepState }) =>
        lastEventAt ?? lastArmedAt ?? sleepState ?? this.timers.pending.countOn(cpu) > 0,
    );
    const numbers = kept.map(({ cpu }) => cpu);
    this.timers.hierarchy = this.timers.hierarchy.reshaped(nodes, numbers);
    this.cpus.length = this.reportingCpus.length = this.cpuCount = this.irqCount = 0;
    for (const cpu of kept) this.#add(cpu);
    for (const cpu of nodes.flat()) this.cpu(cpu);
  }

  #add(cpu: Cpu): Cpu {
    // V8 indexes an array more quickly if no entry below the highest is left unset.
    while (this.cpus.length < cpu.cpu) this.cpus.push(undefined);
    while (this.touchedAt.length <= cpu.cpu) this.touchedAt.push(this.revision);
    this.cpus[cpu.cpu] = cpu;
    this.cpuCount++;
    if (cpu.lastEventAt) this.reportingCpus.push(cpu);
    this.irqCount += cpu.interrupts?.size ?? 0;
    this.timers.hierarchy.leaf(cpu.cpu);
    return cpu;
  }
}

/** The keys of the saved strings that are put together, and so may be longer than any name. */
const JOINED_KEYS = new Set(['packed', 'offspring']);

function* longestNameIn({ cpus, ...saved }: SavedState): Sliced<number> {
  const inParts = yield* mapSliced([...Object.values(saved), ...cpus], (part) =>
    longestStringIn(part, JOINED_KEYS),
  );
  const classes = saved.wakeupTracker.offspring?.byClass ?? [];
  return Math.max(...inParts, ...classes.map(([key]) => statsKeyIn(key).length));
}

function newCpu(cpu: number): Cpu {
  return {
    cpu,
    lastEventAt: null,
    lastArmedAt: null,
    interrupts: null,
    sleepState: null,
    history: null,
    forReport: null,
    firstEventAt: null,
    gaps: null,
    loss: null,
    offlineAt: null,
  };
}

function saveCpu(cpu: Cpu): SavedCpu {
  const { interrupts, sleepState, history, forReport } = cpu;
  return {
    ...cpu,
    sleepState: sleepState && saveSleepState(sleepState),
    history: history && saveHistory(history),
    forReport: forReport && copyReportState(forReport),
    interrupts: interrupts?.save() ?? null,
  };
}

function loadCpu(saved: SavedCpu, { hierarchy }: HostTimers): Cpu {
  const { interrupts, sleepState, history, ...plain } = saved;
  const cpu = Object.assign(newCpu(saved.cpu), plainCopy(plain));
  cpu.interrupts = interrupts && CpuInterrupts.load(interrupts);
  cpu.sleepState = sleepState && loadSleepState(sleepState);
  cpu.history = history ? loadHistory(history) : null;
  if (hierarchy.leaf(cpu.cpu).state === 'offline') cpu.offlineAt ??= cpu.lastEventAt;
  return cpu;
}

/** For a new host, and for what an earlier release did not record but its state suggests. */
function earlierReports(saved: SavedState | undefined): Reports {
  const sleepAndWake = saved?.reports.sleepAndWake ?? false;
  const pending = saved && !saved.observation ? saved.timers.tracker.pending : [];
  const kinds = new Set(pending.map(([, , kind]) => kind));
  const highresTimers = kinds.delete('highres');
  return {
    sleepAndWake,
    cpuIdle: sleepAndWake,
    idleAndActive: false,
    vectors: sleepAndWake,
    highresTimers,
    wheelTimers: kinds.size > 0,
  };
}
