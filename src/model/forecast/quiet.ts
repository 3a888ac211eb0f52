/**
 * Each group's longest window with all its CPUs asleep, which is when it can power down.
 *
 * It takes one typical course of events. Scheduled wakeups that are more likely than not all come,
 * and the other simulated ones do not. Random wakeups are evenly spaced, and a wakeup takes no time
 * unless a known task follows it. A real window is therefore often longer or shorter.
 */
import type { Forecast } from '../answers.ts';
import type { Sliced } from '../sliced.ts';
import { addNs, formatTime } from '../time.ts';
import { type Member, isLeaf } from '../timers/hierarchy/tree.ts';
import type { SimulatedCpu } from './simulation/simulated-cpu.ts';
import { LIKELY, MAX_QUIET_POINTS } from './constants.ts';
import type { Plan } from './plan.ts';
import type { SimulationResult } from './simulation/simulation.ts';
import type { WakeupStream } from './streams.ts';

/** The spans for which some CPU is awake. For a group, starts and ends are each sorted on their own. */
interface AwakeSpans {
  startsNs: Float64Array;
  endsNs: Float64Array;
}

export function* quietWindows(
  plan: Plan,
  simulated: SimulationResult,
  streamsByCpu: ReadonlyMap<number, readonly WakeupStream[]>,
  horizonNs: number,
): Sliced<Forecast['quiet']> {
  const { root, groups } = plan.state.timers.hierarchy.tree;
  const sequences = [...streamsByCpu.values()].reduce(
    (sum, streams) => sum + sequencesIn(streams),
    0,
  );
  const maxPoints = Math.max(2, Math.floor(MAX_QUIET_POINTS / Math.max(1, sequences)));
  const endNs = Math.min(horizonNs, simulated.toNs);
  const windows = new Map<Member, { fromNs: number; forNs: number }>();

  function* awakeIn(member: Member): Sliced<AwakeSpans> {
    if (isLeaf(member)) {
      const cpu = simulated.cpus.get(member.cpu);
      if (!cpu || cpu.plan.offline) return together([]);
      return awakeOn(cpu, layOut(streamsByCpu.get(member.cpu) ?? [], endNs, maxPoints));
    }
    const children: AwakeSpans[] = [];
    for (const child of member.children) children.push(yield* awakeIn(child));
    yield;
    const awake = together(children);
    windows.set(member, longestQuiet(awake, endNs));
    return awake;
  }
  if (root) yield* awakeIn(root);
  return groups
    .toSorted((a, b) => a.level - b.level)
    .map((group) => {
      const { fromNs, forNs } = windows.get(group)!;
      return { group: group.id, from: formatTime(addNs(plan.now, fromNs)), forNs };
    });
}

/** Each periodic stream is one evenly spaced sequence, and the random ones together are another. */
function sequencesIn(streams: readonly WakeupStream[]): number {
  return 1 + streams.filter(({ periodic }) => periodic).length;
}

/** The times of the streams' wakeups. They are complete up to `toNs`, after which no quiet is claimed. */
function layOut(streams: readonly WakeupStream[], endNs: number, maxPoints: number) {
  const pointsNs: number[] = [];
  let toNs = endNs;
  const addSequence = (firstNs: number, periodNs: number) => {
    toNs = Math.min(toNs, firstNs + (maxPoints - 1) * periodNs);
    for (let i = 0; i < maxPoints && firstNs + i * periodNs <= toNs; i++) {
      pointsNs.push(firstNs + i * periodNs);
    }
  };
  let random = 0;
  for (const stream of streams) {
    const { periodic } = stream;
    if (periodic && periodic.chance >= LIKELY) addSequence(periodic.firstNs, periodic.periodNs);
    else random += stream.countBy(endNs);
  }
  if (random >= 1) addSequence(endNs / random, endNs / random);
  return { pointsNs, toNs };
}

function awakeOn(
  { plan, wakeups, taskRuns }: SimulatedCpu,
  { pointsNs, toNs }: ReturnType<typeof layOut>,
): AwakeSpans {
  const likelyNs = wakeups.filter(({ chance }) => chance >= LIKELY).map(({ atNs }) => atNs);
  const spans = [[0, plan.sleepsFromNs], ...taskRuns, [toNs, Infinity]] as const;
  const edges = (side: 0 | 1) => {
    return Float64Array.from(
      pointsNs.concat(
        likelyNs,
        spans.map((edgesNs) => edgesNs[side]),
      ),
    );
  };
  return { startsNs: edges(0), endsNs: edges(1) };
}

function together(parts: readonly AwakeSpans[]): AwakeSpans {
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

/** All the CPUs are asleep whenever as many spans have ended as have started. */
function longestQuiet(
  { startsNs, endsNs }: AwakeSpans,
  endNs: number,
): { fromNs: number; forNs: number } {
  let longest = { fromNs: 0, forNs: 0 };
  for (let i = 0; i <= startsNs.length; i++) {
    const fromNs = i === 0 ? 0 : Math.round(endsNs[i - 1]!);
    const forNs = Math.round(Math.min(startsNs[i] ?? endNs, endNs)) - fromNs;
    if (forNs > longest.forNs) longest = { fromNs, forNs };
  }
  return longest;
}
