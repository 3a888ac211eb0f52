/** What is known of one CPU's sleep, and how it fell asleep. */
import { plainCopy } from '../plain-copy.ts';
import { type DecayingRatio, newRatio } from '../statistics.ts';
import type { Time } from '../time.ts';
import { type Expiry, isDue, isSameExpiry } from '../timers/expiry.ts';
import type { HierarchyCpu } from '../timers/hierarchy/tree.ts';
import type { BackgroundSource, WakeupTotal } from './background.ts';
import type { AwakePeriod, BeforeWakeup, SleepEntry } from './cause.ts';
import { type WakeupHazard, newHazard } from './hazard.ts';
import type { IpiSources, IrqEffect } from './irq-effects.ts';
import { type LogColumns, type WakeupLog, columnsOf, newWakeupLog } from './wakeup-log.ts';

/**
 * A CPU goes from asleep to awake at each `wake`, and back at each `sleep`. A wakeup's cause is final
 * only when its `awakePeriod` is closed, and only then is it logged and learned from.
 */
export interface CpuSleepState extends BeforeWakeup {
  readonly cpu: number;
  /** The events that give its sleeps, once it has had either. */
  source: 'sleep' | 'switch' | null;
  asleep: boolean;
  /** When it last fell asleep or woke. Null if it has reported neither, or not since a gap. */
  since: Time | null;
  /** The wakeup under way. */
  awakePeriod: AwakePeriod | null;
  /** Device interrupts since the last awake period was closed. */
  irqsSeen: number;
  /** Of the device interrupts, those that woke it. The rest found it awake. */
  irqsWake: DecayingRatio;
  /** Its latest interrupts, if they all came while it ran a task. */
  interruptsInTask: { since: Time; count: number } | null;
  /** Its interrupts while `since` has been null. */
  interruptsWhileUnknown: number;
  log: WakeupLog;
  /** Where its rates begin, in observed time. Null stands for the host's first wakeup. */
  observedFrom: Time | null;
  /** Its first wakeup, if that came long after the host's. */
  lateStartAt: Time | null;
  total: WakeupTotal | null;
  background: BackgroundSource[];
  /** Its global timers that others pulled while it slept on. Without pulling, they would wake it. */
  sleptThrough: BackgroundSource[];
  hazard: WakeupHazard;
  irqEffects: IrqEffect[];
  ipiSources: IpiSources;
}

export type SavedSleepState = Omit<CpuSleepState, 'log'> & { log: LogColumns };

export function newSleepState(cpu: number): CpuSleepState {
  return {
    cpu,
    source: null,
    asleep: true,
    since: null,
    awakePeriod: null,
    sleepEntry: null,
    pulled: null,
    tickStartedBy: null,
    irqsSeen: 0,
    irqsWake: newRatio(),
    interruptsInTask: null,
    interruptsWhileUnknown: 0,
    log: newWakeupLog(),
    observedFrom: null,
    lateStartAt: null,
    total: null,
    background: [],
    sleptThrough: [],
    hazard: newHazard(),
    irqEffects: [],
    ipiSources: { wakeups: 0, sentBy: [] },
  };
}

export function saveSleepState(state: CpuSleepState): SavedSleepState {
  return structuredClone({ ...state, log: columnsOf(state.log) });
}

/** What an earlier release did not save starts afresh. */
export function loadSleepState(saved: SavedSleepState): CpuSleepState {
  const copy = plainCopy(saved);
  return Object.assign(newSleepState(saved.cpu), copy, { log: newWakeupLog(copy.log) });
}

/** The state in which a CPU falls asleep at `at`. */
export function sleepEntryOf(leaf: HierarchyCpu, state: CpuSleepState, at: Time): SleepEntry {
  const duty = leaf.wakeup ?? remainingDuty(leaf, state, at);
  const { sleepEntry: last } = state;
  const dutySince = last && duty && isSameExpiry(duty, last.duty) ? last.dutySince : at;
  return { at, ticking: leaf.state === 'active', duty, dutySince };
}

/**
 * By the hierarchy's rules, a CPU drops its duty if it wakes for it and finds another CPU active.
 * Recordings show that it drops only the groups that are active, and wakes again for the earliest
 * expiry in the highest idle group above it.
 */
function remainingDuty(leaf: HierarchyCpu, state: CpuSleepState, now: Time): Expiry {
  const { sleepEntry: last, awakePeriod } = state;
  if (leaf.state !== 'idle' || leaf.isolated || !last?.duty || awakePeriod?.ranTask) return null;
  if (!isDue(last.duty, now)) return last.duty;
  let duty: Expiry = null;
  for (let group = leaf.parent; group && !group.migrator; group = group.parent) {
    duty = group.first?.queued ?? null;
  }
  return isDue(duty, now) ? null : duty;
}
