/**
 * What is learned of some timers that belong together: whether they fire, which CPUs then wake, and
 * at what period they are armed again. `timer-profiles.ts` says which timers those are.
 */
import { sumOf } from '../../statistics.ts';
import { NS_PER_MS } from '../../time.ts';
import type { Timer } from '../../timers/timer.ts';
import {
  FIRST_PERIOD_DEVIATION,
  GROUP_WEIGHT,
  MAX_PERIOD_DEVIATION,
  MAX_WOKEN_CPUS,
  OTHER_PRIOR_WEIGHT,
  OWNER_PRIOR_WEIGHT,
  PERIOD_WINDOW,
  PRIOR_ENDINGS,
  PRIOR_TO_FIRE,
  PROFILE_WINDOW,
} from '../constants.ts';

/** Stands for the CPU that armed the timer, whichever that is, since a task can move. */
export const OWNER = -1;

/** The ways in which an expiry can end a CPU's sleep. They are counts, or chances that add up to at most 1. */
export interface Follows {
  /** The CPU woke to run the timer. */
  runs: number;
  /** It was woken while the timer's task ran. */
  soon: number;
  /** It was woken on the first tick after that task began. */
  onTick: number;
  /** For `soon`: the mean time from the expiry, and the mean absolute deviation. */
  delayNs: number;
  deviationNs: number;
  /** The irq that last woke it, or null for an IPI. */
  irq: number | null;
}

export type HowWoken = 'runs' | 'soon' | 'onTick';

/** This is plain data, and is saved as it stands. */
export interface SavedProfile {
  fired: number;
  /** The cancelled timers, by how long each still had to go: under 1 ms, 2 ms, 4 ms and so on. */
  cancels: number[];
  /** The expiries that `woken` is counted over: all of them, and those that found their owner asleep. */
  expiries: number;
  whileOwnerSlept: number;
  woken: (Follows & { cpu: number })[];
  /** For a series: its periods so far, and their moving mean and variance. */
  periods: number;
  periodNs: number;
  varianceNs2: number;
  /** Lately, the times that it was cancelled and begun afresh, which shifts its phase. */
  restarts: number;
}

export interface TimerProfile extends SavedProfile {
  /** The groups and pending timers that hold it. `HeldProfiles` counts them. */
  holders: number;
}

export function newProfile(): TimerProfile {
  return {
    fired: 0,
    cancels: [],
    expiries: 0,
    whileOwnerSlept: 0,
    woken: [],
    periods: 0,
    periodNs: 0,
    varianceNs2: 0,
    restarts: 0,
    holders: 0,
  };
}

/**
 * A timer's group, if the timer counts towards that. One of an established series does not, so that
 * the group shows what the timers that have no series do.
 */
export function learningGroupOf({ group, series }: Timer): TimerProfile | null {
  return series !== null && series.periods >= 2 ? null : group;
}

/** `remainingNs` is null for a timer that fired. */
export function learnEnd(profile: TimerProfile, remainingNs: number | null): void {
  const { cancels } = profile;
  if (remainingNs === null) {
    profile.fired++;
  } else {
    const i = cancelClass(remainingNs);
    while (cancels.length <= i) cancels.push(0);
    if (++cancels[i]! < 4 * PROFILE_WINDOW) return;
  }
  if (remainingNs === null && profile.fired < PROFILE_WINDOW) return;
  profile.fired /= 2;
  for (let i = 0; i < cancels.length; i++) cancels[i]! /= 2;
}

export function learnExpiry(profile: TimerProfile, isOwnerAsleep: boolean): void {
  if (profile.expiries >= PROFILE_WINDOW) {
    profile.expiries /= 2;
    profile.whileOwnerSlept /= 2;
    for (const follows of profile.woken) {
      follows.runs /= 2;
      follows.soon /= 2;
      follows.onTick /= 2;
    }
  }
  profile.expiries++;
  if (isOwnerAsleep) profile.whileOwnerSlept++;
}

/** The latest expiry has ended a sleep of `cpu`, `delayNs` after it was due. */
export function learnWakeup(
  { woken }: TimerProfile,
  cpu: number,
  how: HowWoken,
  delayNs: number,
  irq: number | null,
): void {
  let follows = followsIn(woken, cpu);
  if (!follows) {
    if (woken.length === MAX_WOKEN_CPUS) woken.sort((a, b) => totalOf(b) - totalOf(a)).pop();
    follows = { cpu, runs: 0, soon: 0, onTick: 0, delayNs: 0, deviationNs: 0, irq };
    woken.push(follows);
  }
  if (how === 'runs') {
    follows.runs++;
    return;
  }
  follows.irq = irq;
  if (how === 'onTick') {
    follows.onTick++;
    return;
  }
  follows.soon++;
  const offNs = delayNs - follows.delayNs;
  follows.delayNs += offNs / follows.soon;
  if (follows.soon > 1)
    follows.deviationNs += (Math.abs(offNs) - follows.deviationNs) / follows.soon;
}

export function learnPeriod(series: TimerProfile, periodNs: number): void {
  const count = Math.min(++series.periods, PERIOD_WINDOW);
  const offNs = periodNs - series.periodNs;
  series.periodNs += offNs / count;
  series.varianceNs2 += (offNs * (periodNs - series.periodNs) - series.varianceNs2) / count;
  series.restarts *= 1 - 1 / PERIOD_WINDOW;
}

/** The chance that a timer with this long to go fires: the share that did, of those that came as close. */
export function chanceToFire({ group, series }: Timer, remainingNs: number): number {
  const last = cancelClass(remainingNs);
  const shareOf = (profile: TimerProfile | null, prior: number, weight: number) => {
    if (!profile) return prior;
    const { fired, cancels } = profile;
    const cancelled = sumOf(cancels, 0, Math.min(last, cancels.length)) + (cancels[last] ?? 0) / 2;
    return (fired + weight * prior) / (fired + cancelled + weight);
  };
  return shareOf(series, shareOf(group, PRIOR_TO_FIRE, 1), 2 * GROUP_WEIGHT);
}

/**
 * The chances that the timer's expiry ends a sleep of `cpu`, or null if it never has. `priorToRun` is
 * the chance that the CPU runs the timer, by the kernel's rules.
 */
export function followsOf({ group, series }: Timer, cpu: number, priorToRun = 0): Follows | null {
  const own = series && followsIn(series.woken, cpu);
  let shared = group && followsIn(group.woken, cpu);
  // In a group, with its many timers, one wakeup of another CPU may well be a coincidence.
  if (shared && cpu !== OWNER && totalOf(shared) <= 1) shared = null;
  if (!own && !shared && priorToRun === 0) return null;
  const priorWeight = cpu === OWNER ? OWNER_PRIOR_WEIGHT : OTHER_PRIOR_WEIGHT;
  const perShared = GROUP_WEIGHT / (trialsOf(group, cpu) + priorWeight);
  const expiries = trialsOf(series, cpu) + GROUP_WEIGHT;
  const timed = own?.soon ? own : (shared ?? own);
  return {
    runs:
      ((own?.runs ?? 0) + ((shared?.runs ?? 0) + priorWeight * priorToRun) * perShared) / expiries,
    soon: ((own?.soon ?? 0) + (shared?.soon ?? 0) * perShared) / expiries,
    onTick: ((own?.onTick ?? 0) + (shared?.onTick ?? 0) * perShared) / expiries,
    delayNs: timed?.delayNs ?? 0,
    deviationNs: timed?.deviationNs ?? 0,
    irq: timed?.irq ?? null,
  };
}

/** How a periodic series is expected to go on. */
export interface Repeats {
  periodNs: number;
  /** The standard deviation of one period. */
  deviationNs: number;
  /** The chance, for each period, that it ends or loses its phase. */
  chanceToEnd: number;
  /** The periods that are predicted: up to where it has probably ended, or its phase is lost. */
  count: number;
}

/** Null unless the series is periodic. */
export function repeatsOf(series: TimerProfile | null): Repeats | null {
  if (!series || series.periods === 0) return null;
  const { periods, periodNs, varianceNs2, restarts } = series;
  const recent = Math.min(periods, PERIOD_WINDOW);
  const unknownNs = (FIRST_PERIOD_DEVIATION * periodNs) / recent;
  const deviationNs = Math.sqrt(Math.max(0, varianceNs2) + unknownNs * unknownNs);
  const mostNs = MAX_PERIOD_DEVIATION * periodNs;
  if (deviationNs >= mostNs || 2 * restarts >= recent) return null;
  const chanceToEnd =
    PRIOR_ENDINGS / (periods + 1 + PRIOR_ENDINGS) + restarts / (restarts + recent);
  // The deviation after k periods is that of one, times sqrt(k + k^2 / recent). Solve that for k.
  const most = (mostNs * mostNs) / (deviationNs * deviationNs);
  const inPhase = (Math.sqrt(recent * recent + 4 * recent * most) - recent) / 2;
  return {
    periodNs,
    deviationNs,
    chanceToEnd,
    count: Math.ceil(Math.min(inPhase, 1 / chanceToEnd)),
  };
}

/** The deviation of the time of the `k`th repeat. Each period adds its own, and the mean is uncertain too. */
export function deviationOfRepeat(
  series: TimerProfile,
  { deviationNs }: Repeats,
  k: number,
): number {
  return deviationNs * Math.sqrt(k + (k * k) / Math.min(series.periods, PERIOD_WINDOW));
}

/** The expiries that could have woken `cpu`. */
function trialsOf(profile: TimerProfile | null, cpu: number): number {
  if (profile === null) return 0;
  return cpu === OWNER ? profile.whileOwnerSlept : profile.expiries;
}

function followsIn(woken: TimerProfile['woken'], cpu: number) {
  for (let i = 0; i < woken.length; i++) if (woken[i]!.cpu === cpu) return woken[i];
  return undefined;
}

function totalOf({ runs, soon, onTick }: Follows): number {
  return runs + soon + onTick;
}

/** The last class, 12, is for 2 s and more. */
function cancelClass(remainingNs: number): number {
  return 32 - Math.clz32(Math.max(0, Math.min(remainingNs / NS_PER_MS, 2048)));
}
