/**
 * How much each earlier moment of a track resembles its newest one.
 *
 * The model uses only arithmetic and square roots, which IEEE 754 fixes to the bit. `Math.pow`,
 * `exp` and `log` may differ between Node versions, and then replicas would disagree.
 */
import { type Track, contrast } from './track.ts';

/** How much the newest gap counts, then the one before it, and so on. */
const IMPORTANCE = [1, 0.62, 0.38, 0.24, 0.15, 0.09];
/** Gaps are alike below this contrast, about a third apart... */
const ALIKE = 0.14;
/** ...and beyond this one, it no longer matters how different they are. */
const UNLIKE = 0.17;
/** The distances of two gaps with a contrast of 1, and of two different irqs. */
const GAP_DISTANCE = 1.75;
const IRQ_DISTANCE = 0.16;
const RUN_WEIGHT = 0.7;
/** A shorter streak is already plain from the gaps that are compared. */
const SHORTEST_STREAK = 3;
/** Keeps the newest few moments from outvoting all the others. */
const AGE_OFFSET = 8;

/** A weight for each moment, by how many interrupts ago it was; 0 where it is no precedent. */
export function resemblances(track: Track): number[] {
  const { gapsNs, slots } = track;
  const runs = matchingRuns(track);
  const streaks = streaksOf(gapsNs);
  const streak = streaks[0]!;
  const weights = new Array<number>(gapsNs.length).fill(0);
  for (let ago = 1; ago < gapsNs.length; ago++) {
    if (Number.isNaN(gapsNs[ago - 1]) || !isSameIrq(slots, 0, ago)) continue;
    // Deep in a burst all moments look alike. Those as far into theirs know when it ends.
    const samePlace = streak >= SHORTEST_STREAK && streaks[ago] === streak ? 1 + streak : 1;
    const weight = closeness(track, ago) * (1 + RUN_WEIGHT * runs[ago]!) * samePlace;
    weights[ago] = weight / Math.sqrt(ago + AGE_OFFSET);
  }
  return weights;
}

/** Compares the last few gaps and irqs. It is 1 for the same ones, and falls steeply. */
function closeness({ gapsNs, slots }: Track, ago: number): number {
  let distance = 1;
  for (let back = 0; back < IMPORTANCE.length; back++) {
    let difference = GAP_DISTANCE * UNLIKE;
    if (ago + back < gapsNs.length) {
      const gaps = contrast(gapsNs[back]!, gapsNs[ago + back]!);
      if (gaps < UNLIKE) difference = GAP_DISTANCE * gaps;
      if (!isSameIrq(slots, back, ago + back)) difference += IRQ_DISTANCE;
    }
    distance += IMPORTANCE[back]! * difference;
  }
  const squared = distance * distance;
  return 1 / (squared * squared * squared * squared);
}

/**
 * For how many interrupts back each moment stays alike to the newest, which tells the rounds of a
 * long pattern apart. This is the Z algorithm, so it takes linear time however long they match.
 */
function matchingRuns({ gapsNs, slots }: Track): number[] {
  const runs = new Array<number>(gapsNs.length).fill(0);
  for (let ago = 1, from = 0, to = 0; ago < gapsNs.length; ago++) {
    let run = ago < to ? Math.min(to - ago, runs[ago - from]!) : 0;
    while (
      ago + run < gapsNs.length &&
      isSameIrq(slots, run, ago + run) &&
      contrast(gapsNs[run]!, gapsNs[ago + run]!) < ALIKE
    ) {
      run++;
    }
    runs[ago] = run;
    if (ago + run > to) {
      from = ago;
      to = ago + run;
    }
  }
  return runs;
}

/** How many gaps in a row, up to each moment, were alike to the one before. */
function streaksOf(gapsNs: readonly number[]): number[] {
  const streaks = new Array<number>(gapsNs.length).fill(0);
  for (let ago = gapsNs.length - 2; ago >= 0; ago--) {
    if (contrast(gapsNs[ago]!, gapsNs[ago + 1]!) < ALIKE) streaks[ago] = streaks[ago + 1]! + 1;
  }
  return streaks;
}

function isSameIrq(slots: readonly number[], a: number, b: number): boolean {
  return slots.length === 1 || slots[a] === slots[b];
}
