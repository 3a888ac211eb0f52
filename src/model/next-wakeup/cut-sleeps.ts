/**
 * Learns from the sleeps and the awake periods that gaps cut. The longest are the likeliest to be cut, so
 * without them a CPU that is watched in windows would seem busier than it is, and sure to wake soon.
 *
 * The part of a sleep before a gap is joined to the part after it, which is to measure it in observed time.
 * That keeps the mean length right, and for wakeups that come at random, the whole distribution.
 */
import { lastGapEnd } from '../gaps/observed-time.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { type Time, nsBetween } from '../time.ts';
import { awakeTimeUpTo, isAwakeSinceGap, sinceGapNs } from './busy-share.ts';
import { addSpan } from './learn/activity.ts';
import { learnSleep } from './learn/sleeps.ts';

/** Call this before a CPU's state is forgotten. It was watched up to `until`. */
export function cutAtGap(state: HostState, cpu: Cpu, until: Time): void {
  const { history, sleepState } = cpu;
  if (!history) return;
  history.awakeTime = awakeTimeUpTo(state, cpu, until);
  if (!sleepState?.since) cpu.cutSleepNs = sleptUnseenNs(state, cpu, until);
  else if (sleepState.asleep) cpu.cutSleepNs += Math.max(0, nsBetween(sleepState.since, until));
}

/** A CPU's first sleep or wakeup after a gap, at `ts`, shows in hindsight what it was doing. */
export function endUnknownState(cpu: Cpu, ts: Time, wasAwake: boolean): void {
  const { history, sleepState, gaps } = cpu;
  // The end of a derived wakeup also leaves `since` null for a moment.
  if (!history || !lastGapEnd(gaps) || sleepState?.awakePeriod?.wokeAt) return;
  const unknownNs = sinceGapNs(cpu, ts);
  addSpan(history.awakeTime, unknownNs, wasAwake);
  if (wasAwake) return;
  // Whatever ended it was set up in the gap, so nothing predicted it.
  const lengthNs = cpu.cutSleepNs + unknownNs;
  learnSleep(history.sleeps, lengthNs, 0, 'other', false);
  cpu.cutSleepNs = 0;
}

/** For a CPU whose state is unknown: the observed time that it has probably slept for, up to `until`. */
export function sleptUnseenNs(state: HostState, cpu: Cpu, until: Time): number {
  const hasSlept = !cpu.loss && !cpu.offlineAt && !isAwakeSinceGap(state, cpu);
  return cpu.cutSleepNs + (hasSlept ? sinceGapNs(cpu, until) : 0);
}
