/** What is known of how a whole host has been watched. `apply/apply-gaps.ts` keeps it up to date. */
import type { Time } from '../time.ts';
import { type Gaps, newGaps } from './observed-time.ts';
import type { LongestSilence } from './silence.ts';

/** This is plain data, and is saved as it stands. */
export interface Observation {
  /** The earliest time that the host has reported. */
  startedAt: Time | null;
  /** The gaps of all CPUs at once. Each CPU has these among its own, and a new CPU starts with them. */
  gaps: Gaps;
  /** The events since the last of those. */
  runEvents: number;
  longestSilence: LongestSilence | null;
  /** Set while the latest events are all `lost`: the host clock before them, and their number. */
  losing: { since: Time; events: number } | null;
  /** Since the host booted. */
  counts: { gaps: number; lost: number; late: number };
  /** The host clock at the latest late event, and at the latest that came out of time order. */
  lateAt: Time | null;
  outOfOrderAt: Time | null;
}

/** A CPU's report of lost events, until its next event shows where the gap ended. */
export interface Loss {
  /** The CPU's last event before the loss. */
  since: Time;
  at: Time;
}

export function newObservation(startedAt: Time | null): Observation {
  return {
    startedAt,
    gaps: newGaps(),
    runEvents: 0,
    longestSilence: null,
    losing: null,
    counts: { gaps: 0, lost: 0, late: 0 },
    lateAt: null,
    outOfOrderAt: null,
  };
}
