/** The adaptive model: two views of a CPU's history vote on the wait for its next interrupt. */
import { beatVotes } from './beat-votes.ts';
import { splitBeats } from './beats.ts';
import { precedentVotes } from './precedents.ts';
import type { Track } from './track.ts';
import { type Verdict, verdictOf } from './verdict.ts';
import { type Vote, blend, race } from './votes.ts';

/** A beat is rare when the CPU takes this many interrupts in one period of it. */
const RARE_AFTER = 8;

/**
 * The CPU's whole sequence shows how irqs follow each other. Its sources taken apart, in a race,
 * show those that keep their own time. The two count alike, so the sharper one decides.
 */
export function predictAdaptive(cpu: Track, irqs: readonly Track[]): Verdict | null {
  const rareFromNs = RARE_AFTER * meanGapNs(cpu);
  const streams: Vote[][] = [];
  const rare: Vote[][] = [];
  for (const irq of irqs) {
    const { beats, rest } = splitBeats(irq);
    for (const beat of beats)
      (beat.periodNs < rareFromNs ? streams : rare).push(beatVotes(beat, irq));
    // With one irq and no beat in it, the two views are the same.
    if (rest && (irqs.length > 1 || beats.length > 0)) streams.push(precedentVotes(rest));
  }
  const votes = blend(precedentVotes(cpu), race(streams));
  // The whole sequence holds too little of a rare beat to see it coming, and must not outvote it.
  return verdictOf(rare.length === 0 ? votes : race([votes, ...rare]));
}

function meanGapNs({ gapsNs }: Track): number {
  let count = 0;
  let sumNs = 0;
  for (const gapNs of gapsNs) {
    if (Number.isNaN(gapNs)) continue;
    count++;
    sumNs += gapNs;
  }
  return sumNs / Math.max(count, 1);
}
