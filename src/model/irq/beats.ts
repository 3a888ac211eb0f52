/** Splits an irq into its beats, the steady sources in it, and the rest. It can carry several. */
import { type Grid, errorNs, findGrid } from './grid.ts';
import { isHit, toleranceNs } from './hit.ts';
import { type Track, agesOf, scratchList } from './track.ts';

const MOST_BEATS = 4;
const FEWEST_INTERRUPTS = 4;
/** A beat takes at least this share of the interrupts that are left. */
const SMALLEST_SHARE = 0.15;
/** With this share it is the irq's main source. */
const MAIN_SHARE = 0.6;
/** A lesser one must predict this share more of its interrupts than their gaps do. */
const SMALLEST_GAIN = 0.1;

const scratchNs = scratchList();

export function splitBeats(irq: Track): { beats: Grid[]; rest: Track | null } {
  const beats: Grid[] = [];
  const allNs = agesOf(irq);
  let restNs = allNs;
  while (beats.length < MOST_BEATS && restNs.length >= FEWEST_INTERRUPTS) {
    const grid = findGrid(restNs);
    if (!grid || grid.agesNs.length < SMALLEST_SHARE * restNs.length) break;
    if (grid.agesNs.length <= MAIN_SHARE * allNs.length && !beatsGaps(grid, allNs)) break;
    beats.push(grid);
    restNs = without(restNs, grid.agesNs);
  }
  if (beats.length === 0) return { beats, rest: irq };
  if (restNs.length === 0) return { beats, rest: null };
  const gapsNs = gapsBetween(restNs);
  return { beats, rest: { gapsNs, slots: irq.slots, silentNs: irq.silentNs + restNs[0]! } };
}

/**
 * Each place in a regular burst lies on a grid too, but follows its neighbour far more exactly.
 * So this replays the members both ways: by the grid, and by the gap before the previous member.
 */
function beatsGaps(grid: Grid, allNs: readonly number[]): boolean {
  let gain = 0;
  let newerGapNs = NaN;
  for (let member = 0, older = 0; member < grid.agesNs.length; member++) {
    while (older < allNs.length && allNs[older]! <= grid.agesNs[member]!) older++;
    const gapNs = older < allNs.length ? allNs[older]! - grid.agesNs[member]! : NaN;
    if (member > 0 && Math.abs(errorNs(grid, member)) <= toleranceNs(newerGapNs)) gain++;
    if (isHit(gapNs, newerGapNs)) gain--;
    newerGapNs = gapNs;
  }
  return gain >= 1 + SMALLEST_GAIN * grid.agesNs.length;
}

/** Both lists are in order. */
function without(agesNs: readonly number[], takenNs: readonly number[]): number[] {
  let count = 0;
  for (let i = 0, taken = 0; i < agesNs.length; i++) {
    if (taken < takenNs.length && agesNs[i] === takenNs[taken]) taken++;
    else scratchNs[count++] = agesNs[i]!;
  }
  return scratchNs.slice(0, count);
}

function gapsBetween(agesNs: readonly number[]): number[] {
  for (let i = 1; i < agesNs.length; i++) scratchNs[i - 1] = agesNs[i]! - agesNs[i - 1]!;
  scratchNs[agesNs.length - 1] = NaN;
  return scratchNs.slice(0, agesNs.length);
}
