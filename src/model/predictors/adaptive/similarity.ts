/**
 * How similar each earlier point of a series is to the newest one.
 *
 * This is the predictor's inner loop, so it compares small integers in buffers that all calls
 * share. With doubles in fresh arrays it took three times as long.
 */
import { HISTORY_LENGTH } from '../../interrupts/constants.ts';
import type { IntervalSeries } from '../../interrupts/series.ts';
import * as constants from './constants.ts';

// As constants of this module, and not imports, these make a prediction about 5% quicker.
const { AGE_OFFSET, BANDWIDTH, IMPORTANCE, MATCH_LENGTH_WEIGHT, MATCH_LEVELS, MAX_LEVELS } =
  constants;
const { MIN_STREAK, NOISE_NS, OTHER_IRQ_LEVELS, OTHER_TREND_DISTANCE, OWN_INTERVAL_IMPORTANCE } =
  constants;
const [W0, W1, W2, W3, W4, W5] = IMPORTANCE;

/** Of a float's 23 bits of fraction this drops all but 6, which leaves 64 levels to a doubling. */
const LEVEL_SHIFT = 17;
const float = new Float32Array(1);
const floatBits = new Int32Array(float.buffer);

// Each buffer is indexed by how many interrupts ago, with room to compare past the oldest.
const ROOM = HISTORY_LENGTH + IMPORTANCE.length;
const RECENCY = Float64Array.from({ length: ROOM }, (_, ago) => 1 / Math.sqrt(ago + AGE_OFFSET));
/** The level of the interval before each interrupt. It is negative where that is unknown. */
const levels = new Int32Array(ROOM);
/** The level of the time since the same irq last fired. */
const ownLevels = new Int32Array(ROOM);
const irqs = new Int32Array(ROOM);
/** Two bits for each of the last 16 intervals: whether it rose, or fell, from the one before. */
const trends = new Int32Array(ROOM);
/** How many intervals in a row have matched the one before, as they do within a burst. */
const streaks = new Int32Array(ROOM);
/** For how many interrupts back the series matches that of the newest point. */
const matchLengths = new Int32Array(ROOM);

/**
 * Fills in a weight for each earlier point, by how many interrupts ago it was. Only the ratios of
 * the weights matter. A point weighs 0 if its irq is not the newest one's, or if the interval
 * after it is unknown.
 */
export function weighNeighbours(series: IntervalSeries, weights: Float64Array): void {
  const { length } = series.intervalsNs;
  const isMixed = series.slots.length > 1;
  readIntervals(series.intervalsNs);
  readIrqs(series);
  findMatchLengths(length);
  const streak = streaks[0]!;
  for (let ago = 1; ago < length; ago++) {
    weights[ago] = 0;
    if (levels[ago - 1]! < 0 || irqs[ago] !== irqs[0]) continue;
    const near = BANDWIDTH / (BANDWIDTH + intervalDistance(ago) + (isMixed ? irqDistance(ago) : 0));
    const fourth = near * near * (near * near);
    const matched = 1 + MATCH_LENGTH_WEIGHT * matchLengths[ago]!;
    // Deep in a burst all points look alike. Those that were as far into theirs show when it ends.
    const samePosition = streak >= MIN_STREAK && streaks[ago] === streak ? 1 + streak : 1;
    weights[ago] = fourth * fourth * matched * samePosition * RECENCY[ago]!;
  }
}

function readIntervals(intervalsNs: readonly number[]): void {
  const { length } = intervalsNs;
  for (let ago = length; ago < length + IMPORTANCE.length; ago++) levels[ago] = levelOf(NaN, ago);
  for (let ago = length - 1, before = levels[length]!, streak = 0, trend = 0; ago >= 0; ago--) {
    const level = levelOf(intervalsNs[ago]!, ago);
    const rose = Number(level - before >= MATCH_LEVELS);
    const change = (rose << 1) | Number(before - level >= MATCH_LEVELS);
    streak = change === 0 ? streak + 1 : 0;
    trend = (trend << 2) | change;
    levels[ago] = before = level;
    streaks[ago] = streak;
    trends[ago] = trend;
  }
}

/** Only the points of the newest irq get an own level, since no others are weighed. */
function readIrqs({ intervalsNs, slots }: IntervalSeries): void {
  const newest = slots[0]!;
  irqs.fill(newest, 0, intervalsNs.length + IMPORTANCE.length);
  if (slots.length === 1) return;
  for (let ago = intervalsNs.length - 1, ownNs = NaN; ago >= 0; ago--) {
    ownNs += intervalsNs[ago]!;
    irqs[ago] = slots[ago]!;
    if (irqs[ago] !== newest) continue;
    ownLevels[ago] = levelOf(ownNs, ago);
    ownNs = 0;
  }
}

/**
 * The top bits of a positive float are close to its logarithm. An unknown interval (NaN) gets a
 * negative level of its own, which is as far as can be from every other.
 */
function levelOf(intervalNs: number, ago: number): number {
  float[0] = intervalNs + NOISE_NS;
  return intervalNs >= 0 ? floatBits[0]! >> LEVEL_SHIFT : -MAX_LEVELS * (ago + 1);
}

/** Written out, and not as a loop, so that each importance is a constant to the compiler. */
function intervalDistance(ago: number): number {
  return (
    W0 * levelsApart(levels[0]!, levels[ago]!) +
    W1 * levelsApart(levels[1]!, levels[ago + 1]!) +
    W2 * levelsApart(levels[2]!, levels[ago + 2]!) +
    W3 * levelsApart(levels[3]!, levels[ago + 3]!) +
    W4 * levelsApart(levels[4]!, levels[ago + 4]!) +
    W5 * levelsApart(levels[5]!, levels[ago + 5]!) +
    OTHER_TREND_DISTANCE * bitCount(trends[0]! ^ trends[ago]!)
  );
}

function irqDistance(ago: number): number {
  const others =
    W1 * Number(irqs[1] !== irqs[ago + 1]) +
    W2 * Number(irqs[2] !== irqs[ago + 2]) +
    W3 * Number(irqs[3] !== irqs[ago + 3]) +
    W4 * Number(irqs[4] !== irqs[ago + 4]) +
    W5 * Number(irqs[5] !== irqs[ago + 5]);
  const own = levelsApart(ownLevels[0]!, ownLevels[ago]!);
  return OTHER_IRQ_LEVELS * others + OWN_INTERVAL_IMPORTANCE * own;
}

/** min(|a - b|, MAX_LEVELS), without a branch that noise would make the processor mispredict. */
function levelsApart(a: number, b: number): number {
  const over = Math.abs(a - b) - MAX_LEVELS;
  return MAX_LEVELS + (over & (over >> 31));
}

/** The number of bits that are set. It adds them up in pairs, then in fours, then in bytes. */
function bitCount(bits: number): number {
  const pairs = (bits - ((bits >>> 1) & 0x55555555)) | 0;
  const fours = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((fours + (fours >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/**
 * The Z algorithm, which takes linear time however long the matches are. It assumes that matching
 * is transitive, which within a tolerance is only nearly so. A match ends at an unknown interval,
 * and the oldest always is one.
 */
function findMatchLengths(length: number): void {
  for (let ago = 1, from = 0, to = 0; ago < length; ago++) {
    let matched = ago < to ? Math.min(to - ago, matchLengths[ago - from]!) : 0;
    while (isMatch(matched, ago + matched)) matched++;
    matchLengths[ago] = matched;
    if (ago + matched > to) {
      from = ago;
      to = ago + matched;
    }
  }
}

function isMatch(a: number, b: number): boolean {
  return irqs[a] === irqs[b] && Math.abs(levels[a]! - levels[b]!) < MATCH_LEVELS;
}
