/** What is known of how a whole host has been watched. `apply/apply-gaps.ts` keeps it up to date. */
import { type Time, isBefore } from '../time.ts';
import { MAX_VISITS, VISITS_PER_EVENT } from './constants.ts';
import type { GapTotals } from './gap-totals.ts';
import { type Gaps, addGap, newGaps } from './observed-time.ts';
import type { LongestSilence } from './silence.ts';

/** This is plain data, and is saved as it stands. */
export interface Observation {
  /** The earliest time that the host has reported. */
  startedAt: Time | null;
  /** The gaps of all CPUs at once. Each CPU has these among its own, and a new CPU starts with them. */
  gaps: Gaps;
  /** The host's events so far, and how many it had had at the last of those gaps. */
  events: number;
  eventsAtGap: number;
  /** The token bucket of `canVisit`: the visits that were left when `events` stood at `atEvents`. */
  budget: { visits: number; atEvents: number };
  longestSilence: LongestSilence | null;
  /** While the latest events are all `lost`, the host clock from before them. */
  lostSince: Time | null;
  /** No CPU has reported a `sleep` or a `wake` since the host's last gap. It may have stopped sending them. */
  awaitsSleep: boolean;
  /** Since the host booted. Sampling adds to none of them. */
  counts: { gaps: number; lost: number; late: number };
  /** The host clock at the latest late event, and at the latest that came out of time order. */
  lateAt: Time | null;
  outOfOrderAt: Time | null;
  /** The latest `now` of a batch. This and the rest are absent until they are first needed. */
  nowAt?: Time;
  /** When its latest window began, if its sender samples, and when its latest other gap was found. */
  sampledAt?: Time;
  faultAt?: Time;
  gapTotals?: GapTotals;
}

/** A CPU's report of lost events, until its next event shows where the gap ended. */
export interface Loss {
  /** When it began, which is at or soon after the CPU's last event. */
  since: Time;
  at: Time;
}

/** A CPU's gaps for a query. They include a loss that no event has followed yet. */
export function gapsSoFar({ gaps, loss }: { gaps: Gaps | null; loss: Loss | null }): Gaps | null {
  if (!loss || !isBefore(loss.since, loss.at)) return gaps;
  const withLoss = structuredClone(gaps) ?? newGaps();
  addGap(withLoss, { from: loss.since, to: loss.at });
  return withLoss;
}

export function newObservation(startedAt: Time | null): Observation {
  return {
    startedAt,
    gaps: newGaps(),
    events: 0,
    eventsAtGap: 0,
    budget: { visits: MAX_VISITS, atEvents: 0 },
    longestSilence: null,
    lostSince: null,
    awaitsSleep: false,
    counts: { gaps: 0, lost: 0, late: 0 },
    lateAt: null,
    outOfOrderAt: null,
  };
}

/**
 * One event can make a gap that visits every CPU, irq or timer of the host. To bound the work of a
 * batch, those visits are taken from a token bucket that events fill. `docs/limits.md` says
 * what happens once it is empty.
 */
export function canVisit({ budget, events }: Observation, visits: number): boolean {
  budget.visits = Math.min(
    MAX_VISITS,
    budget.visits + (events - budget.atEvents) * VISITS_PER_EVENT,
  );
  budget.atEvents = events;
  if (visits > budget.visits) return false;
  budget.visits -= visits;
  return true;
}
