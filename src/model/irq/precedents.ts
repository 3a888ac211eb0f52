/** Votes by precedent: each earlier moment that resembles now votes for what followed it. */
import { resemblances } from './resemblance.ts';
import { type Track, contrast } from './track.ts';
import { STOPPED_WEIGHT, type Vote, WEIGHT_BY_MISSES } from './votes.ts';

/** About this many votes are kept. Four times as many gain 0.1 points of hit rate. */
const VOTES = 48;
/** An interrupt that is overdue by this share of its gap is late, and not yet missed. */
const GRACE = 0.03;
/** Two gaps in a row below this contrast are a pace being kept. */
const SAME_PACE = 0.1;

export function precedentVotes(track: Track): Vote[] {
  const weights = resemblances(track);
  const votes: Vote[] = [];
  let allWeight = 0;
  let weight = 0;
  for (let ago = 1; ago < weights.length; ago++) {
    if (weights[ago] === 0) continue;
    allWeight += weights[ago]!;
    const vote = voteOf(track, ago, weights[ago]!);
    if (!vote) continue;
    weight += vote.chance;
    votes.push(vote);
  }
  // The shorter the track, the likelier is something that it has never shown.
  const total = weight + allWeight * (STOPPED_WEIGHT + 1 / weights.length);
  const kept = thinned(votes, weight / VOTES);
  for (const vote of kept) vote.chance /= total;
  return kept;
}

/** The first interrupt after that moment which the present silence has not ruled out. */
function voteOf({ gapsNs, slots, silentNs }: Track, ago: number, weight: number): Vote | null {
  const dueFromNs = silentNs * (1 - GRACE);
  let waitNs = gapsNs[ago - 1]!;
  // A third of the moments that kept their pace vote for today's pace, which may be a new one.
  if (ago % 3 === 0 && gapsNs[0]! >= 0 && contrast(waitNs, gapsNs[ago]!) < SAME_PACE) {
    waitNs = gapsNs[0]!;
  }
  let misses = 0;
  while (waitNs < dueFromNs) {
    if (++misses === ago || misses === WEIGHT_BY_MISSES.length) return null;
    waitNs += gapsNs[ago - 1 - misses]!;
  }
  if (Number.isNaN(waitNs)) return null;
  return {
    waitNs: Math.max(0, waitNs - silentNs),
    chance: weight * WEIGHT_BY_MISSES[misses]!,
    slot: slots[slots.length === 1 ? 0 : ago - 1 - misses]!,
  };
}

/** Keeps the heavy votes, and lets one light vote stand for each `step` of the others. */
function thinned(votes: readonly Vote[], step: number): Vote[] {
  const kept: Vote[] = [];
  let owed = 0;
  for (const vote of votes) {
    if (vote.chance < step) {
      owed += vote.chance;
      if (owed < step) continue;
      owed -= step;
      vote.chance = step;
    }
    kept.push(vote);
  }
  return kept;
}
