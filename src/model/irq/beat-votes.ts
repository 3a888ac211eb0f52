/** Votes by phase: a beat goes on along its grid, with the skips and the jitter that it has had. */
import { type Grid, errorNs } from './grid.ts';
import { type Track, medianOf } from './track.ts';
import { STOPPED_WEIGHT, type Vote, WEIGHT_BY_MISSES } from './votes.ts';

/** The newest members vote, each with this share of the weight of the one after it. */
const VOTERS = 20;
const FADING = 0.9;
const PHASE_MEMBERS = 5;
/** Two errors in a row add up to 1 error on a fixed clock, and to 1.4 on one that wanders. */
const FIXED_CLOCK = 1.2;
/** The error of a gap holds the jitter of both its ends, and only one is still to come. */
const JITTER_AHEAD = 0.5;

export function beatVotes(beat: Grid, irq: Track): Vote[] {
  const { steps, periodNs } = beat;
  const { ageNs, due } = phaseOf(beat, irq.silentNs);
  const votes: Vote[] = [];
  let total = STOPPED_WEIGHT;
  for (let i = 1, weight = 1 - FADING; i < Math.min(steps.length, VOTERS); i++, weight *= FADING) {
    const skip = steps[i]! - steps[i - 1]!;
    const misses = Math.max(0, due - skip);
    if (misses >= WEIGHT_BY_MISSES.length) continue;
    const chance = weight * WEIGHT_BY_MISSES[misses]!;
    const waitNs = (skip + misses) * periodNs - ageNs + errorNs(beat, i) * JITTER_AHEAD;
    votes.push({ waitNs: Math.max(0, waitNs), chance, slot: irq.slots[0]!, side: 0 });
    total += chance;
  }
  for (const vote of votes) vote.chance /= total;
  return votes;
}

/** How long ago the newest member was due, and how many steps after it the next one can come. */
export function phaseOf(beat: Grid, silentNs: number): { ageNs: number; due: number } {
  const { agesNs, steps, periodNs } = beat;
  const members = Math.min(agesNs.length, VOTERS);
  let singlesNs = 0;
  let pairsNs = 0;
  for (let i = 2; i < members; i++) {
    singlesNs += Math.abs(errorNs(beat, i));
    pairsNs += Math.abs(errorNs(beat, i) + errorNs(beat, i - 1));
  }
  // On a fixed clock a late interrupt does not delay the next, so several tell the phase better.
  const witnesses = pairsNs < FIXED_CLOCK * singlesNs ? PHASE_MEMBERS : 1;
  const phasesNs = agesNs.slice(0, witnesses).map((ageNs, i) => ageNs - steps[i]! * periodNs);
  const ageNs = silentNs + medianOf(phasesNs);
  return { ageNs, due: Math.max(1, Math.ceil((ageNs - singlesNs / members) / periodNs)) };
}
