/** How much of its recent time a CPU has spent awake. */
import { lastGapEnd } from '../gaps/observed-time.ts';
import { isWatchedInWindows } from '../gaps/sampling.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { type Time, nsBetween } from '../time.ts';
import { isSameExpiry } from '../timers/expiry.ts';
import { isBusy, neverSleeps } from '../wakeups/busy.ts';
import { BUSY_AFTER_INTERRUPTS } from '../wakeups/constants.ts';
import { type AwakeTime, addSpan } from './learn/activity.ts';

/** A CPU that is awake for this share of its windows has next to no wakeups to forecast. */
const ALWAYS_BUSY_SHARE = 0.9;

/** From 0 to 1, over the last few seconds. Null if the CPU's events do not show it. */
export function busyShareOf(state: HostState, cpu: Cpu): number | null {
  if (cpu.offlineAt) return 0;
  if (neverSleeps(state, cpu) && !hasWokenInWindows(state, cpu)) return 1;
  const time = awakeTimeUpTo(state, cpu, state.clock);
  if (time.totalNs === 0) return isBusy(state, cpu) ? 1 : null;
  return Math.round((time.awakeNs / time.totalNs) * 1e4) / 1e4;
}

/** One window can lie within a long run of a CPU that sleeps at other times. */
export function isBusyOnlyAtTimes(state: HostState, cpu: Cpu): boolean {
  return hasWokenInWindows(state, cpu) && (busyShareOf(state, cpu) ?? 1) < ALWAYS_BUSY_SHARE;
}

function hasWokenInWindows({ observation, clock }: HostState, { sleepState }: Cpu): boolean {
  return !!sleepState?.log.lastAt && isWatchedInWindows(observation.gaps, clock);
}

/** What has been learned, with the sleep or the awake period that is under way at `until`. */
export function awakeTimeUpTo(state: HostState, cpu: Cpu, until: Time): AwakeTime {
  const { history, sleepState, loss, offlineAt } = cpu;
  const time = { awakeNs: 0, totalNs: 0, ...history?.awakeTime };
  if (sleepState?.since) {
    const { since, asleep, sleepEntry } = sleepState;
    // The sleep before a wakeup is counted only once all the evidence about that is in.
    const isUncounted = !asleep && sleepEntry && !isSameExpiry(history?.learnedAt ?? null, since);
    if (isUncounted) addSpan(time, Math.max(0, nsBetween(sleepEntry.at, since)), false);
    addSpan(time, Math.max(0, nsBetween(since, until)), !asleep);
  } else if (sleepState && time.totalNs > 0 && !loss && !offlineAt) {
    addSpan(time, sinceGapNs(cpu, until), isAwakeSinceGap(state, cpu));
  }
  return time;
}

/** For a CPU whose state is unknown. One that is awake takes ticks, so one that shows nothing has slept. */
export function isAwakeSinceGap(state: HostState, cpu: Cpu): boolean {
  const { interruptsWhileUnknown = 0, interruptsInTask } = cpu.sleepState ?? {};
  return (
    interruptsWhileUnknown >= BUSY_AFTER_INTERRUPTS || !!interruptsInTask || neverSleeps(state, cpu)
  );
}

export function sinceGapNs({ gaps }: Cpu, until: Time): number {
  return Math.max(0, nsBetween(lastGapEnd(gaps) ?? until, until));
}
