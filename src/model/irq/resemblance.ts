/**
 * How much each earlier moment of a track resembles its newest one.
 *
 * This is the model's inner loop, so it compares small integers in buffers that all calls share:
 * with doubles in fresh arrays it took three times as long. Like the rest of the model it avoids
 * `Math.pow`, `exp` and `log`, which may differ between Node versions and so between replicas.
 */
import { LONGEST_TRACK, type Track } from './track.ts';

/** A gap's level is its logarithm, with 64 levels to a doubling. Latency blurs the short ones. */
const LEVEL_SHIFT = 17;
const NOISE_NS = 40_000;
/** Gaps are alike within this many levels, about a third... */
const ALIKE = 26;
/** ...and beyond this many, it no longer matters how different they are. */
const UNLIKE = 32;
/** Another irq is as different as a gap that is this many levels off. */
const OTHER_IRQ = 17;
/** How much the newest gap counts, then the one before it, and so on. */
const IMPORTANCE = Int32Array.of(21, 13, 8, 5, 3, 2);
/** The distance, in levels times importance, at which a moment weighs 1/256. */
const FAR = 2200;
const RUN_WEIGHT = 0.7;
/** A shorter streak is already plain from the gaps that are compared. */
const SHORTEST_STREAK = 3;
/** Keeps the newest few moments from outvoting all the others. */
const AGE_OFFSET = 8;

const ROOM = LONGEST_TRACK + IMPORTANCE.length;
const RECENCY = Float64Array.from({ length: ROOM }, (_, ago) => 1 / Math.sqrt(ago + AGE_OFFSET));
const sizes = new Float32Array(ROOM);
const levels = new Int32Array(sizes.buffer);
const irqs = new Int32Array(ROOM);
const runs = new Int32Array(ROOM);
const streaks = new Int32Array(ROOM);

/** Fills in a weight for each moment, by how many interrupts ago it was; 0 for no precedent. */
export function weighMoments(track: Track, weights: Float64Array): void {
  const { length } = track.gapsNs;
  readLevels(track);
  findRuns(length);
  findStreaks(length);
  const streak = streaks[0]!;
  for (let ago = 1; ago < length; ago++) {
    weights[ago] = 0;
    if (levels[ago - 1]! < 0 || irqs[ago] !== irqs[0]) continue;
    // Deep in a burst all moments look alike. Those as far into theirs know when it ends.
    const samePlace = streak >= SHORTEST_STREAK && streaks[ago] === streak ? 1 + streak : 1;
    weights[ago] = closeness(ago) * (1 + RUN_WEIGHT * runs[ago]!) * samePlace * RECENCY[ago]!;
  }
}

/** The top bits of a float are nearly its logarithm. An unknown gap is unlike every other. */
function readLevels({ gapsNs, slots }: Track): void {
  for (let ago = 0; ago < gapsNs.length + IMPORTANCE.length; ago++) {
    const gapNs = ago < gapsNs.length ? gapsNs[ago]! : NaN;
    sizes[ago] = gapNs + NOISE_NS;
    levels[ago] = gapNs >= 0 ? levels[ago]! >> LEVEL_SHIFT : -UNLIKE * (ago + 1);
    irqs[ago] = slots[ago < slots.length ? ago : 0]!;
  }
}

/** Compares the last few gaps and irqs. It is 1 for the same ones, and falls steeply. */
function closeness(ago: number): number {
  let distance = 0;
  for (let back = 0; back < IMPORTANCE.length; back++) {
    const over = Math.abs(levels[back]! - levels[ago + back]!) - UNLIKE;
    // The smaller of the difference and UNLIKE, without a branch that noise would mispredict.
    const gaps = UNLIKE + (over & (over >> 31));
    distance += IMPORTANCE[back]! * (gaps + OTHER_IRQ * Number(irqs[back] !== irqs[ago + back]));
  }
  const near = FAR / (FAR + distance);
  const fourth = near * near * (near * near);
  return fourth * fourth;
}

/**
 * For how many interrupts back each moment stays alike to the newest, which tells the rounds of a
 * long pattern apart. This is the Z algorithm, so it takes linear time however long they match.
 */
function findRuns(length: number): void {
  for (let ago = 1, from = 0, to = 0; ago < length; ago++) {
    let run = ago < to ? Math.min(to - ago, runs[ago - from]!) : 0;
    while (irqs[run] === irqs[ago + run] && areAlike(run, ago + run)) run++;
    runs[ago] = run;
    if (ago + run > to) {
      from = ago;
      to = ago + run;
    }
  }
}

/** How many gaps in a row, up to each moment, were alike to the one before. */
function findStreaks(length: number): void {
  for (let ago = length - 1, streak = 0; ago >= 0; ago--) {
    streak = areAlike(ago, ago + 1) ? streak + 1 : 0;
    streaks[ago] = streak;
  }
}

function areAlike(a: number, b: number): boolean {
  return Math.abs(levels[a]! - levels[b]!) < ALIKE;
}
