/**
 * Tells whether a host that reported nothing for a while was idle, or was not being watched.
 *
 * A sender that pauses need not say so: it may post one second in four, or two recordings of one
 * boot. A timer that was due in the silence proves a gap, since its expiry would have been reported.
 * A host without timers gives only a presumption: a silence far longer than any that it usually has.
 */
import { expDecay } from '../statistics.ts';
import { type Time, isBefore, nsBetween } from '../time.ts';
import type { HostTimers } from '../timers/host-timers.ts';
import { queueOf } from '../timers/pending.ts';
import {
  MAX_TIMERS_SEARCHED,
  MIN_PRESUMED_GAP_NS,
  MIN_RUN_NS,
  MISSED_AFTER_NS,
  SILENCE_DECAY_NS,
  SILENCE_FACTOR,
} from './constants.ts';
import type { Span } from './observed-time.ts';

/** The longest recent silence that was no gap, and when it ended, in the host's observed time. */
export interface LongestSilence {
  ns: number;
  at: Time;
}

export function withSilence(longest: LongestSilence | null, ns: number, at: Time): LongestSilence {
  return { ns: Math.max(ns, decayedNs(longest, at)), at };
}

/**
 * Whether a timer that was sure to fire was due in the silence. The tick's is, and so is one that
 * has been repeating. Any other may have been cancelled without a report, as when ids are hidden.
 */
export function missesTimer(timers: HostTimers, { from, to }: Span): boolean {
  if (!timers.reportsExpiries || nsBetween(from, to) <= MISSED_AFTER_NS) return false;
  let searched = 0;
  for (const { timer } of timers.pending.inOrder()) {
    if (nsBetween(timer.expires, to) <= MISSED_AFTER_NS || ++searched > MAX_TIMERS_SEARCHED) break;
    if (!isBefore(from, timer.expires)) continue;
    const queue = queueOf(timer);
    if (queue === 'tick' || (queue === 'highres' && timer.streak > 0)) return true;
  }
  return false;
}

/** For a silence of `silenceNs` that began at `at` in observed time, after events for `runNs`. */
export function isUnusual(
  longest: LongestSilence | null,
  silenceNs: number,
  runNs: number,
  at: Time,
): boolean {
  const leastNs = Math.max(MIN_PRESUMED_GAP_NS, SILENCE_FACTOR * decayedNs(longest, at));
  return runNs >= MIN_RUN_NS && silenceNs >= leastNs;
}

function decayedNs(longest: LongestSilence | null, at: Time): number {
  if (!longest) return 0;
  return longest.ns * expDecay(Math.max(0, nsBetween(longest.at, at)) / SILENCE_DECAY_NS);
}
