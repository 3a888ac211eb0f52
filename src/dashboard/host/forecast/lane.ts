/** Draws one CPU's time line: its past left of the middle, and its forecast to the right. */
import { CAUSES, type Expected, type RecentWakeups } from '../../../model/answers.ts';
import { html, svg } from '../../dom.ts';
import { durationNs, nsFrom, wholePercent } from '../../format.ts';
import { nameSource } from '../../parts/causes.ts';

/** The drawing's own units. It is stretched to fit, and its strokes are not. */
const WIDTH = 1000;
const HEIGHT = 10;
/** That of a wakeup with no confidence at all, which must still be visible. */
const MIN_OPACITY = 0.3;

export interface CpuLane {
  /** Oldest first, and counted back from the host's last report. */
  past: RecentWakeups['cpus'][number]['wakeups'];
  upcoming: Expected[];
  expectedWakeups: number;
  horizonNs: number;
}

/** From nanoseconds after `now`, which are negative in the past, to an x of the drawing. */
type Scale = (ns: number) => number;

export function drawLane(lane: CpuLane): SVGElement {
  const xOf: Scale = (ns) => {
    const share = Math.min(Math.max(ns / lane.horizonNs, -1), 1);
    return Math.round((1 + share) * WIDTH * 5) / 10;
  };
  return svg(
    'svg',
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: 'none', 'aria-hidden': 'true' },
    ...unlisted(lane, xOf),
    ...pastMarks(lane, xOf),
    ...lane.upcoming.map((expected) => forecastMark(expected, xOf)),
  );
}

/**
 * The service lists only a CPU's latest and next few wakeups. A dotted line covers the time beyond
 * each list, where a CPU that wakes often would otherwise seem to sleep.
 */
function unlisted(
  { past, upcoming, expectedWakeups, horizonNs }: CpuLane,
  xOf: Scale,
): SVGElement[] {
  const dotted = (fromNs: number, toNs: number) => {
    return svg('path', { class: 'unlisted', d: `M${xOf(fromNs)} ${HEIGHT / 2}H${xOf(toNs)}` });
  };
  const oldestNs = Math.max(past[0]?.agoNs ?? horizonNs, 0);
  const lines = oldestNs < horizonNs ? [dotted(-horizonNs, -oldestNs)] : [];
  if (expectedWakeups >= upcoming.length + 1) {
    lines.push(dotted(upcoming.at(-1)?.inNs ?? 0, horizonNs));
  }
  return lines;
}

/** One path for each cause, because 64 lanes of 64 elements would make a refresh stutter. */
function pastMarks({ past, horizonNs }: CpuLane, xOf: Scale): SVGElement[] {
  const visible = past.filter(({ agoNs }) => agoNs >= 0 && agoNs <= horizonNs);
  // Marks overlap, and an irq is of more interest than the tick beside it, so irqs are drawn last.
  return CAUSES.toReversed().flatMap((cause) => {
    const strokes = visible
      .filter((wakeup) => wakeup.cause === cause)
      .map(({ agoNs }) => `M${xOf(-agoNs)} 0V${HEIGHT}`);
    if (strokes.length === 0) return [];
    return svg('path', { class: `mark past ${cause}`, d: strokes.join('') });
  });
}

/**
 * A CPU that hardly sleeps has few wakeups to mark, and would look like the quietest. So its lane is
 * hatched, and says for how much of the time it is awake.
 */
export function busyBand(busyShare: number | null): HTMLElement {
  const text = busyShare === null ? 'busy' : `busy ${wholePercent(busyShare)}`;
  return html('span', { class: 'busy-band' }, html('b', {}, text));
}

function forecastMark(expected: Expected, xOf: Scale): SVGElement {
  const { cause, inNs, confidence = 1 } = expected;
  const [earliestNs, latestNs] = rangeNs(expected);
  const x = xOf(earliestNs);
  const opacity = (MIN_OPACITY + (1 - MIN_OPACITY) * confidence).toFixed(2);
  return svg(
    'g',
    { class: `expected ${cause}` },
    svg('title', {}, describeExpected(expected)),
    latestNs > earliestNs &&
      svg('rect', { class: 'range', x, y: 1.5, width: xOf(latestNs) - x, height: HEIGHT - 3 }),
    svg('path', { class: 'mark', opacity, d: `M${xOf(inNs)} 0V${HEIGHT}` }),
  );
}

function rangeNs({ at, inNs, earliest = at, latest = at }: Expected): [number, number] {
  return [inNs + nsFrom(at, earliest), inNs + nsFrom(at, latest)];
}

export function describeRange(expected: Expected): string {
  const [earliest, latest] = rangeNs(expected).map(durationNs);
  return earliest === latest ? `about ${earliest}` : `${earliest} to ${latest}`;
}

export function describeExpected(expected: Expected): string {
  const [earliestNs, latestNs] = rangeNs(expected);
  const parts = [`${nameSource(expected)}, in ${durationNs(expected.inNs)}`];
  if (expected.confidence !== undefined) parts.push(`${wholePercent(expected.confidence)} likely`);
  if (latestNs > earliestNs) {
    parts.push(`four times in five from ${durationNs(earliestNs)} to ${durationNs(latestNs)}`);
  }
  return parts.join('; ');
}
