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
/** The importance of the time since the same irq last fired, which other irqs do not disturb. */
const OWN_GAP = 13;
/** The distance for each rise or fall, in the last 16 gaps, that only one of two moments had. */
const OTHER_TURN = 40;
/** The gaps that are compared one by one. */
const COMPARED = 6;
/** The distance, in levels times importance, at which a moment weighs 1/256. */
const FAR = 2200;
const RUN_WEIGHT = 0.7;
/** A shorter streak is already plain from the gaps that are compared. */
const SHORTEST_STREAK = 3;
/** Keeps the newest few moments from outvoting all the others. */
const AGE_OFFSET = 8;

const ROOM = LONGEST_TRACK + COMPARED;
const RECENCY = Float64Array.from({ length: ROOM }, (_, ago) => 1 / Math.sqrt(ago + AGE_OFFSET));
const size = new Float32Array(1);
const sizeBits = new Int32Array(size.buffer);
const levels = new Int32Array(ROOM);
const ownLevels = new Int32Array(ROOM);
const irqs = new Int32Array(ROOM);
const shapes = new Int32Array(ROOM);
const runs = new Int32Array(ROOM);
const streaks = new Int32Array(ROOM);

/** Fills in a weight for each moment, by how many interrupts ago it was; 0 for no precedent. */
export function weighMoments(track: Track, weights: Float64Array): void {
  const { length } = track.gapsNs;
  const mixed = track.slots.length > 1;
  readGaps(track.gapsNs);
  readIrqs(track);
  findRuns(length);
  const streak = streaks[0]!;
  for (let ago = 1; ago < length; ago++) {
    weights[ago] = 0;
    if (levels[ago - 1]! < 0 || irqs[ago] !== irqs[0]) continue;
    const near = FAR / (FAR + gapDistance(ago) + (mixed ? irqDistance(ago) : 0));
    const fourth = near * near * (near * near);
    // Deep in a burst all moments look alike. Those as far into theirs know when it ends.
    const samePlace = streak >= SHORTEST_STREAK && streaks[ago] === streak ? 1 + streak : 1;
    weights[ago] = fourth * fourth * (1 + RUN_WEIGHT * runs[ago]!) * samePlace * RECENCY[ago]!;
  }
}

/** A shape has two bits for each of 16 gaps: whether it rose, or fell, from the one before. */
function readGaps(gapsNs: readonly number[]): void {
  const { length } = gapsNs;
  for (let ago = length; ago < length + COMPARED; ago++) levels[ago] = levelOf(NaN, ago);
  for (let ago = length - 1, before = levels[length]!, streak = 0, shape = 0; ago >= 0; ago--) {
    const level = levelOf(gapsNs[ago]!, ago);
    const turn = (Number(level - before >= ALIKE) << 1) | Number(before - level >= ALIKE);
    streak = turn === 0 ? streak + 1 : 0;
    shape = (shape << 2) | turn;
    levels[ago] = before = level;
    streaks[ago] = streak;
    shapes[ago] = shape;
  }
}

/** Only moments of the newest irq get an own level, since no others are weighed. */
function readIrqs({ gapsNs, slots }: Track): void {
  const newest = slots[0]!;
  irqs.fill(newest, 0, gapsNs.length + COMPARED);
  if (slots.length === 1) return;
  for (let ago = gapsNs.length - 1, ownNs = NaN; ago >= 0; ago--) {
    ownNs += gapsNs[ago]!;
    irqs[ago] = slots[ago]!;
    if (irqs[ago] !== newest) continue;
    ownLevels[ago] = levelOf(ownNs, ago);
    ownNs = 0;
  }
}

/** The top bits of a float are nearly its logarithm. An unknown gap is unlike every other. */
function levelOf(gapNs: number, ago: number): number {
  size[0] = gapNs + NOISE_NS;
  return gapNs >= 0 ? sizeBits[0]! >> LEVEL_SHIFT : -UNLIKE * (ago + 1);
}

/** The factors are the importance of each gap. Written out, they are constants to the compiler. */
function gapDistance(ago: number): number {
  return (
    21 * apart(levels[0]!, levels[ago]!) +
    13 * apart(levels[1]!, levels[ago + 1]!) +
    8 * apart(levels[2]!, levels[ago + 2]!) +
    5 * apart(levels[3]!, levels[ago + 3]!) +
    3 * apart(levels[4]!, levels[ago + 4]!) +
    2 * apart(levels[5]!, levels[ago + 5]!) +
    OTHER_TURN * bitCount(shapes[0]! ^ shapes[ago]!)
  );
}

function irqDistance(ago: number): number {
  const others =
    13 * Number(irqs[1] !== irqs[ago + 1]) +
    8 * Number(irqs[2] !== irqs[ago + 2]) +
    5 * Number(irqs[3] !== irqs[ago + 3]) +
    3 * Number(irqs[4] !== irqs[ago + 4]) +
    2 * Number(irqs[5] !== irqs[ago + 5]);
  return OTHER_IRQ * others + OWN_GAP * apart(ownLevels[0]!, ownLevels[ago]!);
}

/** The smaller of the difference and UNLIKE, without a branch that noise would mispredict. */
function apart(a: number, b: number): number {
  const over = Math.abs(a - b) - UNLIKE;
  return UNLIKE + (over & (over >> 31));
}

/** Adds up the bits in pairs, then in fours, then in bytes. */
function bitCount(bits: number): number {
  const pairs = (bits - ((bits >>> 1) & 0x55555555)) | 0;
  const fours = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((fours + (fours >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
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

function areAlike(a: number, b: number): boolean {
  return Math.abs(levels[a]! - levels[b]!) < ALIKE;
}
