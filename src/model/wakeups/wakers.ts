/**
 * Works out who wakes whom, and fills in the counts of `irq-effects.ts`.
 *
 * `waking` events say so outright. Without them it goes by timing: an IPI is put down to the latest
 * device interrupt on another CPU, if that came just before it.
 */
import type { TimerEvent, WakingEvent } from '../events.ts';
import { removeAt, replaceAtEnd } from '../lists.ts';
import { plainCopy } from '../plain-copy.ts';
import { type Time, isBefore, nsBetween } from '../time.ts';
import { isTickTimer } from '../timers/tick.ts';
import type { AwakePeriod } from './cause.ts';
import {
  COALESCED_NS,
  RECENTLY_WOKEN,
  RECENT_WAKERS,
  RUNNING_TICK_NS,
  WAKES_TASK_WITHIN_NS,
} from './constants.ts';
import { type TimerOrigin, addTo, countInterrupt, countTimer } from './irq-effects.ts';
import type { CpuSleepState } from './sleep-state.ts';

/** Something that may be about to wake another CPU. Only a `waking` event gives a `target`. */
interface Waker {
  cpu: number;
  irq: number | null;
  at: Time;
  target: number | null;
}

interface CpuActivity {
  /** Its latest device interrupt. */
  lastIrq: { irq: number; at: Time } | null;
  /** When a task last armed a timer there, or the tick was last set running. */
  taskAt: Time | null;
  /** From its first device interrupt on. */
  timerOrigins: TimerOrigin[];
}

export interface SavedWakers {
  /** Oldest first. One that has been matched with an IPI is taken off. */
  recent: Waker[];
  /** The CPUs that woke last and are still awake. */
  awake: number[];
  /** The host has reported a `waking` from one CPU to another. */
  reportsWaking: boolean;
  /** It has been seen to sleep with a tick running, so it reports when ticks restart. */
  reportsTicks: boolean;
  /** By CPU, for those that have taken a device interrupt. */
  cpus: (CpuActivity | null)[];
}

export class Wakers {
  readonly #state: SavedWakers;

  constructor(saved?: SavedWakers) {
    this.#state = plainCopy(saved) ?? {
      recent: [],
      awake: [],
      reportsWaking: false,
      reportsTicks: false,
      cpus: [],
    };
  }

  save(): SavedWakers {
    return structuredClone(this.#state);
  }

  /** While false, senders are known only from timing, and some of them are coincidences. */
  get reportsWaking(): boolean {
    return this.#state.reportsWaking;
  }

  timerOriginCountOn(cpu: number): number {
    return this.#state.cpus[cpu]?.timerOrigins.length ?? 0;
  }

  timerOriginOf(cpu: number, name: string | null): TimerOrigin | undefined {
    return this.#state.cpus[cpu]?.timerOrigins.find((origin) => origin.name === name);
  }

  woke(cpu: number): void {
    const { awake } = this.#state;
    for (const other of awake) if (other === cpu) return;
    if (awake.length < RECENTLY_WOKEN) awake.push(cpu);
    else replaceAtEnd(awake, 0, cpu);
  }

  slept(cpu: number, isTicking: boolean): void {
    const { awake } = this.#state;
    for (let i = awake.length - 1; i >= 0; i--) if (awake[i] === cpu) removeAt(awake, i);
    if (isTicking) this.#state.reportsTicks = true;
  }

  /** A device interrupt. `wakes`: it is the first sign of a wakeup. */
  interrupt(state: CpuSleepState, irq: number, at: Time, wakes: boolean): void {
    const { cpu } = state;
    const { cpus } = this.#state;
    while (cpus.length < cpu) cpus.push(null);
    const activity = (cpus[cpu] ??= { lastIrq: null, taskAt: null, timerOrigins: [] });
    const { lastIrq } = activity;
    const effect = countInterrupt(state.irqEffects, irq);
    if (wakes) effect.woke++;
    else if (lastIrq && nsBetween(lastIrq.at, at) <= COALESCED_NS)
      addTo(effect.justAfter, cpu, lastIrq.irq);
    for (const other of this.#state.awake) if (other !== cpu) addTo(effect.whileAwake, other, null);
    activity.lastIrq = { irq, at };
    if (!this.#state.reportsWaking) this.#add({ cpu, irq, at, target: null });
  }

  /** `state` is the waker's, or null if nothing is known of its sleeps. */
  waking({ cpu, target, ts }: WakingEvent, state: CpuSleepState | null): void {
    const period = state?.awakePeriod;
    if (target === cpu) {
      if (period) period.wokeTask = true;
      return;
    }
    this.#state.reportsWaking = true;
    // Once the interrupt has woken a task here, it is likelier that task which wakes the next.
    const last = period?.wokeTask ? null : this.#state.cpus[cpu]?.lastIrq;
    const irq = last && nsBetween(last.at, ts) <= WAKES_TASK_WITHIN_NS ? last.irq : null;
    this.#add({ cpu, irq, at: ts, target });
  }

  highresTimerArmed({ cpu, ts, pid, name, expires }: TimerEvent): void {
    const activity = this.#state.cpus[cpu];
    if (!activity) return;
    if (pid || (isTickTimer(name) && nsBetween(ts, expires) <= RUNNING_TICK_NS))
      activity.taskAt = ts;
  }

  /** One that is armed just after an interrupt, with no sign of a task in between, is that irq's. */
  wheelTimerArmed({ cpu, ts, name }: TimerEvent): void {
    const activity = this.#state.cpus[cpu];
    if (!activity?.lastIrq || name === undefined) return;
    const { lastIrq, taskAt, timerOrigins } = activity;
    const origin = countTimer(timerOrigins, name);
    const sinceNs = nsBetween(lastIrq.at, ts);
    if (sinceNs < 0 || sinceNs > COALESCED_NS || (taskAt && !isBefore(taskAt, lastIrq.at))) return;
    addTo(origin.byIrq, cpu, lastIrq.irq);
  }

  /**
   * Who sent the IPI that woke `cpu` at `at`. The scheduler need not leave a task on its `target`, so
   * with no waker that names this CPU, the latest is taken.
   */
  takeSender(cpu: number, at: Time): AwakePeriod['sentBy'] {
    const { recent } = this.#state;
    let found = -1;
    for (let i = recent.length - 1; i >= 0; i--) {
      const waker = recent[i]!;
      const delayNs = nsBetween(waker.at, at);
      if (waker.cpu === cpu || delayNs < 0 || delayNs > WAKES_TASK_WITHIN_NS) continue;
      if (found < 0 || waker.target === cpu) found = i;
      if (waker.target === cpu) break;
    }
    if (found < 0) return null;
    const sender = recent[found]!;
    removeAt(recent, found);
    return { cpu: sender.cpu, irq: sender.irq };
  }

  /** Whether a wakeup that has just ended woke a task on its own CPU, by the best sign that there is. */
  wokeTask({ cpu, source, sleepEntry }: CpuSleepState, period: AwakePeriod): boolean {
    const { reportsWaking, reportsTicks, cpus } = this.#state;
    if (reportsWaking || period.wokeTask) return period.wokeTask ?? false;
    // On other hosts every wakeup is taken to restart the tick, so `ranTask` says nothing.
    if (source === 'switch' || (reportsTicks && !sleepEntry?.ticking)) return period.ranTask;
    const at = cpus[cpu]?.taskAt;
    return !!at && !period.ranTick && !isBefore(at, period.at);
  }

  #add(waker: Waker): void {
    const { recent } = this.#state;
    if (recent.length < RECENT_WAKERS) recent.push(waker);
    else replaceAtEnd(recent, 0, waker);
  }
}
