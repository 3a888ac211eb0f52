/** Each group's longest window with all its CPUs asleep, which is when it can power down. */
import type { Forecast } from '../answers.ts';
import { addNs, formatTime } from '../time.ts';
import { type Member, isSeat } from '../timers/tree.ts';
import type { Plan } from './plan.ts';
import type { Simulated } from './simulation.ts';
import type { Stream } from './streams.ts';

/** The wakeups of streams that are laid out for one host, shared among the streams. */
const MAX_POINTS = 50_000;

/** Between `fromNs` and `toNs`, all are asleep except at the moments in `wakeupsNs`, which rise. */
interface Sleep {
  fromNs: number;
  toNs: number;
  wakeupsNs: Float64Array;
}

export function quietWindows(
  plan: Plan,
  simulated: Simulated,
  streamsByCpu: ReadonlyMap<number, readonly Stream[]>,
  horizonNs: number,
): Forecast['quiet'] {
  const { root, groups } = plan.state.timers.hierarchy.tree;
  const lines = [...streamsByCpu.values()].reduce((sum, streams) => sum + linesIn(streams), 0);
  const maxPoints = Math.max(2, Math.floor(MAX_POINTS / Math.max(1, lines)));
  const endNs = Math.min(horizonNs, simulated.toNs);
  const windows = new Map<Member, { fromNs: number; forNs: number }>();

  const sleepOf = (member: Member): Sleep => {
    if (isSeat(member)) {
      const actor = simulated.actors.get(member.cpu);
      if (!actor || actor.plan.offline)
        return { fromNs: 0, toNs: endNs, wakeupsNs: new Float64Array() };
      const likely = actor.wakeups.filter(({ chance }) => chance >= 0.5).map(({ atNs }) => atNs);
      const toNs = layOut(streamsByCpu.get(member.cpu) ?? [], endNs, maxPoints, likely);
      return { fromNs: actor.plan.sleepsFromNs, toNs, wakeupsNs: Float64Array.from(likely) };
    }
    const sleep = together(member.children.map(sleepOf));
    windows.set(member, longestGap(sleep));
    return sleep;
  };
  if (root) sleepOf(root);
  return groups
    .toSorted((a, b) => a.level - b.level)
    .map((group) => {
      const { fromNs, forNs } = windows.get(group)!;
      return { group: group.id, from: formatTime(addNs(plan.now, fromNs)), forNs };
    });
}

function linesIn(streams: readonly Stream[]): number {
  return 1 + streams.filter(({ beat }) => beat).length;
}

/** Adds the streams' wakeups to `points`, the random ones evenly. Returns how far they reach. */
function layOut(
  streams: readonly Stream[],
  endNs: number,
  maxPoints: number,
  points: number[],
): number {
  let toNs = endNs;
  const addLine = (firstNs: number, periodNs: number) => {
    toNs = Math.min(toNs, firstNs + (maxPoints - 1) * periodNs);
    for (let atNs = firstNs, i = 0; atNs <= toNs && i < maxPoints; atNs += periodNs, i++)
      points.push(atNs);
  };
  let random = 0;
  for (const stream of streams) {
    if (stream.beat && stream.beat.chance >= 0.5)
      addLine(stream.beat.firstNs, stream.beat.periodNs);
    else random += stream.countBy(endNs);
  }
  if (random >= 1) addLine(endNs / random, endNs / random);
  return toNs;
}

function together(parts: readonly Sleep[]): Sleep {
  const wakeupsNs = new Float64Array(parts.reduce((sum, part) => sum + part.wakeupsNs.length, 0));
  let filled = 0;
  for (const part of parts) {
    wakeupsNs.set(part.wakeupsNs, filled);
    filled += part.wakeupsNs.length;
  }
  return {
    fromNs: Math.max(...parts.map(({ fromNs }) => fromNs)),
    toNs: Math.min(...parts.map(({ toNs }) => toNs)),
    wakeupsNs: wakeupsNs.sort(),
  };
}

function longestGap({ fromNs, toNs, wakeupsNs }: Sleep): { fromNs: number; forNs: number } {
  let longest = { fromNs: 0, forNs: 0 };
  let startNs = fromNs;
  const endAt = (endNs: number) => {
    const forNs = Math.round(endNs) - Math.round(startNs);
    if (forNs > longest.forNs) longest = { fromNs: Math.round(startNs), forNs };
    startNs = Math.max(startNs, endNs);
  };
  for (const atNs of wakeupsNs) if (atNs < toNs) endAt(atNs);
  endAt(toNs);
  return longest;
}
