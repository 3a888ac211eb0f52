/** Votes by precedent: each earlier moment that resembles now votes for what followed it. */
import { isHit, toleranceNs } from './hit.ts';
import { weighMoments } from './resemblance.ts';
import { LONGEST_TRACK, type Track } from './track.ts';
import { STOPPED_WEIGHT, type Vote, WEIGHT_BY_MISSES } from './votes.ts';

/** About this many votes are kept. Four times as many gain 0.1 points of hit rate. */
const VOTES = 48;
/** An interrupt that is overdue by this share of its gap is late, and not yet missed. */
const GRACE = 0.03;
/** Two gaps within this many tolerances are at the same pace. */
const SAME_PACE = 2;

/** For each moment: its weight, its wait, and which interrupt it foresees. All calls share them. */
const weights = new Float64Array(LONGEST_TRACK);
const waitsNs = new Float64Array(LONGEST_TRACK);
const foreseen = new Int32Array(LONGEST_TRACK);

export function precedentVotes(track: Track): Vote[] {
  const { gapsNs } = track;
  const { length } = gapsNs;
  weighMoments(track, weights);
  const keepsPace = isSamePace(gapsNs[0]!, gapsNs[1] ?? NaN);
  let allWeight = 0;
  let weight = 0;
  for (let ago = 1; ago < length; ago++) {
    if (weights[ago] === 0) continue;
    allWeight += weights[ago]!;
    follow(track, ago, keepsPace && ago % 3 === 0);
    weight += weights[ago]!;
  }
  if (weight === 0) return [];
  // The shorter the track, the likelier is something that it has never shown.
  return thinnedVotes(track, weight / VOTES, weight + allWeight * (STOPPED_WEIGHT + 1 / length));
}

/** Finds the first interrupt after that moment which the present silence has not ruled out. */
function follow({ gapsNs, silentNs }: Track, ago: number, paced: boolean): void {
  const dueFromNs = silentNs * (1 - GRACE);
  let next = ago - 1;
  let waitNs = gapsNs[next]!;
  // So that a new load is learned at once, some moments that kept another pace vote for this one.
  if (paced && isSamePace(waitNs, gapsNs[ago]!) && !isSamePace(waitNs, gapsNs[0]!)) {
    waitNs = gapsNs[0]!;
  }
  while (waitNs < dueFromNs && next > 0 && ago - next < WEIGHT_BY_MISSES.length) {
    waitNs += gapsNs[--next]!;
  }
  weights[ago]! *= waitNs >= dueFromNs ? WEIGHT_BY_MISSES[ago - 1 - next]! : 0;
  waitsNs[ago] = waitNs;
  foreseen[ago] = next;
}

/** A late interrupt may take as long again. Piled up at 0, late votes would outvote the others. */
function stillToWaitNs(dueInNs: number): number {
  return isHit(dueInNs, 0) ? Math.max(0, dueInNs) : Math.abs(dueInNs);
}

function isSamePace(gapNs: number, otherNs: number): boolean {
  return Math.abs(gapNs - otherNs) < SAME_PACE * toleranceNs(gapNs);
}

/** Keeps the heavy moments, and lets one light moment stand for each `step` of the others. */
function thinnedVotes({ gapsNs, slots, silentNs }: Track, step: number, total: number): Vote[] {
  const votes: Vote[] = [];
  let owed = 0;
  for (let ago = 1; ago < gapsNs.length; ago++) {
    const weight = weights[ago]!;
    if (weight < step) {
      owed += weight;
      if (owed < step) continue;
      owed -= step;
    }
    votes.push({
      waitNs: stillToWaitNs(waitsNs[ago]! - silentNs),
      chance: Math.max(weight, step) / total,
      slot: slots[slots.length === 1 ? 0 : foreseen[ago]!]!,
      side: 0,
    });
  }
  return votes;
}
