/** Each group's longest window with all its CPUs asleep, which is when it can power down. */
import type { Forecast } from '../answers.ts';
import { addNs, formatTime } from '../time.ts';
import { type Member, isSeat } from '../timers/tree.ts';
import type { Actor } from './actor.ts';
import { LIKELY, type Plan } from './plan.ts';
import type { Simulated } from './simulation.ts';
import type { Stream } from './streams.ts';

/** The wakeups of streams that are laid out for one host, shared among the streams. */
const MAX_POINTS = 50_000;

/** The stretches for which some CPU is awake. Their starts and their ends each rise. */
interface Awake {
  startsNs: Float64Array;
  endsNs: Float64Array;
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

  const awakeIn = (member: Member): Awake => {
    if (isSeat(member)) {
      const actor = simulated.actors.get(member.cpu);
      if (!actor || actor.plan.offline) return together([]);
      return awakeOn(actor, layOut(streamsByCpu.get(member.cpu) ?? [], endNs, maxPoints));
    }
    const awake = together(member.children.map(awakeIn));
    windows.set(member, longestGap(awake, endNs));
    return awake;
  };
  if (root) awakeIn(root);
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

/** The streams' wakeups, the random ones evenly spaced. Nothing is known past `toNs`. */
function layOut(streams: readonly Stream[], endNs: number, maxPoints: number) {
  const pointsNs: number[] = [];
  let toNs = endNs;
  const addLine = (firstNs: number, periodNs: number) => {
    toNs = Math.min(toNs, firstNs + (maxPoints - 1) * periodNs);
    for (let i = 0; i < maxPoints && firstNs + i * periodNs <= toNs; i++) {
      pointsNs.push(firstNs + i * periodNs);
    }
  };
  let random = 0;
  for (const stream of streams) {
    const { beat } = stream;
    if (beat && beat.chance >= LIKELY) addLine(beat.firstNs, beat.periodNs);
    else random += stream.countBy(endNs);
  }
  if (random >= 1) addLine(endNs / random, endNs / random);
  return { pointsNs, toNs };
}

function awakeOn(
  { plan, wakeups, runs }: Actor,
  { pointsNs, toNs }: ReturnType<typeof layOut>,
): Awake {
  const likelyNs = wakeups.filter(({ chance }) => chance >= LIKELY).map(({ atNs }) => atNs);
  const stretches = [[0, plan.sleepsFromNs], ...runs, [toNs, Infinity]] as const;
  const edges = (side: 0 | 1) => {
    return Float64Array.from(
      pointsNs.concat(
        likelyNs,
        stretches.map((edgesNs) => edgesNs[side]),
      ),
    );
  };
  return { startsNs: edges(0), endsNs: edges(1) };
}

function together(parts: readonly Awake[]): Awake {
  return {
    startsNs: merged(parts.map(({ startsNs }) => startsNs)),
    endsNs: merged(parts.map(({ endsNs }) => endsNs)),
  };
}

function merged(parts: readonly Float64Array[]): Float64Array {
  const all = new Float64Array(parts.reduce((sum, part) => sum + part.length, 0));
  let filled = 0;
  for (const part of parts) {
    all.set(part, filled);
    filled += part.length;
  }
  return all.sort();
}

/** All are asleep whenever as many stretches have ended as have started. */
function longestGap({ startsNs, endsNs }: Awake, endNs: number): { fromNs: number; forNs: number } {
  let longest = { fromNs: 0, forNs: 0 };
  for (let i = 0; i <= startsNs.length; i++) {
    const fromNs = i === 0 ? 0 : Math.round(endsNs[i - 1]!);
    const forNs = Math.round(Math.min(startsNs[i] ?? endNs, endNs)) - fromNs;
    if (forNs > longest.forNs) longest = { fromNs, forNs };
  }
  return longest;
}
