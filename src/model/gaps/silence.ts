/**
 * Tells whether a host that reported nothing for a while was idle, or was not being watched.
 *
 * A sender that pauses need not say so: it may post one second in four, or two recordings of one
 * boot. A timer that was due in the silence proves a gap, since its expiry would have been reported.
 * A host without timers gives only a presumption: a silence far longer than any that it usually has.
 */
import { expDecay } from '../statistics.ts';
import { type Time, isBefore, nsBetween } from '../time.ts';
import { ON_TIME_NS, SAME_TICK_NS } from '../timers/constants.ts';
import type { HostTimers } from '../timers/host-timers.ts';
import {
  MAX_TIMERS_SEARCHED,
  MIN_PRESUMED_GAP_NS,
  MIN_RUN_EVENTS,
  MIN_RUN_NS,
  MISSED_AFTER_NS,
  SAME_GAP_TOLERANCE,
  SILENCE_DECAY_NS,
  SILENCE_FACTOR,
} from './constants.ts';
import type { Observation } from './observation.ts';
import { type Span, observedTime } from './observed-time.ts';

/** The longest recent silence that was no gap, and when it ended, in the host's observed time. */
export interface LongestSilence {
  ns: number;
  at: Time;
}

export function withSilence(longest: LongestSilence | null, ns: number, at: Time): LongestSilence {
  return { ns: Math.max(ns, decayedNs(longest, at)), at };
}

/**
 * Whether a timer that was sure to fire was due in the silence. The tick's is, and so is a highres
 * one that has been repeating. Any other may be deferrable, or have been cancelled without a report.
 */
export function missesTimer(timers: HostTimers, { from, to }: Span): boolean {
  if (!timers.reportsExpiries || nsBetween(from, to) <= MISSED_AFTER_NS) return false;
  let searched = 0;
  for (const { timer } of timers.pending.inOrder()) {
    if (nsBetween(timer.expires, to) <= MISSED_AFTER_NS || ++searched > MAX_TIMERS_SEARCHED) break;
    if (!isBefore(from, timer.expires)) continue;
    const { queue } = timer;
    if (queue === 'tick' ? timers.followsTick : queue === 'highres' && timer.streak > 0)
      return true;
  }
  return false;
}

/** Whether a silence ends just as a timer is due, and so was only the wait for that timer. */
export function endsAtTimer(timers: HostTimers, { to }: Span): boolean {
  let searched = 0;
  for (const { timer } of timers.pending.inOrder()) {
    const overdueNs = nsBetween(timer.expires, to);
    if (overdueNs < -SAME_TICK_NS || ++searched > MAX_TIMERS_SEARCHED) break;
    if (overdueNs <= ON_TIME_NS) return true;
  }
  return false;
}

/** Whether a silence is far longer than the host's others, or is as long as its last gap was. */
export function isUnusual(observation: Observation, silence: Span): boolean {
  const { gaps, longestSilence, events, eventsAtGap, startedAt } = observation;
  const lastGap = gaps.spans.at(-1);
  const silenceNs = nsBetween(silence.from, silence.to);
  const runNs = nsBetween(lastGap?.to ?? startedAt ?? silence.from, silence.from);
  if (silenceNs < MIN_PRESUMED_GAP_NS) return false;
  const lastGapNs = lastGap ? nsBetween(lastGap.from, lastGap.to) : 0;
  const isLikeLast = Math.abs(silenceNs - lastGapNs) <= SAME_GAP_TOLERANCE * lastGapNs;
  // A sender that samples watches for less time than it pauses.
  if (isLikeLast && runNs >= MIN_RUN_NS / 2 && runNs < silenceNs) return true;
  if (runNs < MIN_RUN_NS || events - eventsAtGap < MIN_RUN_EVENTS) return false;
  return silenceNs >= SILENCE_FACTOR * decayedNs(longestSilence, observedTime(gaps, silence.from));
}

function decayedNs(longest: LongestSilence | null, at: Time): number {
  if (!longest) return 0;
  return longest.ns * expDecay(Math.max(0, nsBetween(longest.at, at)) / SILENCE_DECAY_NS);
}
