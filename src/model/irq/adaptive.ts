/** The adaptive model: two views of a CPU's history vote on the wait for its next interrupt. */
import { beatVotes } from './beat-votes.ts';
import { splitBeats } from './beats.ts';
import { precedentVotes } from './precedents.ts';
import type { Track } from './track.ts';
import { type Verdict, verdictOf } from './verdict.ts';
import { type Vote, blend, race } from './votes.ts';

/**
 * The CPU's whole sequence shows how irqs follow each other. Its sources taken apart, in a race,
 * show those that keep their own time. The two count alike, so the sharper one decides.
 */
export function predictAdaptive(cpu: Track, irqs: readonly Track[]): Verdict | null {
  const streams: Vote[][] = [];
  for (const irq of irqs) {
    const { beats, rest } = splitBeats(irq);
    for (const beat of beats) streams.push(beatVotes(beat, irq));
    // With one irq and no beat in it, the two views are the same.
    if (rest && (irqs.length > 1 || beats.length > 0)) streams.push(precedentVotes(rest));
  }
  return verdictOf(blend(precedentVotes(cpu), race(streams)));
}
