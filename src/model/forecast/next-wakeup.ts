/** Picks a CPU's next wakeup: of all that might come first, the one most likely to. */
import type { Cause, Expected } from '../answers.ts';
import { labelled } from '../label.ts';
import { NS_PER_MS, type Time, addNs, formatTime } from '../time.ts';
import { type Actor, SAME_WAKEUP_NS } from './actor.ts';
import type { Plan } from './plan.ts';
import { type Stream, wakingShare } from './streams.ts';

const UPCOMING = 8;

interface Candidate {
  atNs: number;
  cause: Cause;
  name: string | null;
  irq: number | null;
  /** That it happens if nothing else wakes the CPU before it. */
  chance: number;
}

/** A wakeup is at about the expected time when it is off by no more than this. */
export function toleranceNs(waitNs: number): number {
  return Math.max(waitNs / 10, NS_PER_MS);
}

export function nextWakeups(
  plan: Plan,
  actor: Actor,
  streams: readonly Stream[],
  horizonNs: number,
): { next: Expected | null; upcoming: Expected[] } {
  const timed = timedCandidates(actor, streams, horizonNs);
  const random = streams.filter(({ beat }) => !beat);
  const undisturbed = (ns: number) => Math.exp(-random.reduce((sum, s) => sum + s.countBy(ns), 0));

  let best: Candidate | null = null;
  let bestChance = undisturbed(horizonNs) * noneBy(timed, horizonNs);
  const consider = (candidate: Candidate | null, chanceOf: (candidate: Candidate) => number) => {
    const chance = candidate && candidate.atNs <= horizonNs ? chanceOf(candidate) : 0;
    if (chance > bestChance) [best, bestChance] = [candidate, chance];
  };
  const firstNear = ({ atNs }: Candidate) => {
    const fromNs = atNs - toleranceNs(atNs);
    const toNs = atNs + toleranceNs(atNs);
    return undisturbed(fromNs) * noneBy(timed, fromNs) - undisturbed(toNs) * noneBy(timed, toNs);
  };
  for (const candidate of timed) {
    // Of several that lie close together, this favours the one that is likely itself.
    consider(candidate, (c) => firstNear(c) * (0.9 + 0.1 * c.chance * noneBy(timed, c.atNs - 1)));
  }
  consider(predictedIrq(plan, actor), ({ atNs, chance }) => chance * noneBy(timed, atNs));
  consider(typicalRandom(random, actor, horizonNs), (c) => 0.8 * firstNear(c));

  const next = best as Candidate | null;
  const fallback = next ?? timed.find(({ chance }) => chance >= 0.5);
  if (!fallback) return { next: null, upcoming: [] };
  const later = timed.filter((c) => c.chance >= 0.5 && c.atNs > fallback.atNs + SAME_WAKEUP_NS);
  const first = expectedOf({ ...fallback, chance: firstNear(fallback) }, plan.now);
  return {
    next: first,
    upcoming: [first, ...later.slice(0, UPCOMING - 1).map((c) => expectedOf(c, plan.now))],
  };
}

function timedCandidates(
  { wakeups }: Actor,
  streams: readonly Stream[],
  horizonNs: number,
): Candidate[] {
  const timed: Candidate[] = wakeups
    .slice(0, 2 * UPCOMING)
    .map(({ atNs, cause, name, chanceIfFirst }) => ({
      atNs,
      cause,
      name,
      irq: null,
      chance: chanceIfFirst,
    }));
  for (const { beat, cause, name, irq } of streams) {
    for (let i = 0; beat && i < UPCOMING; i++) {
      timed.push({ atNs: beat.firstNs + i * beat.periodNs, cause, name, irq, chance: beat.chance });
    }
  }
  return timed
    .filter(({ atNs }) => atNs <= horizonNs)
    .sort((a, b) => a.atNs - b.atNs)
    .slice(0, 2 * UPCOMING);
}

function noneBy(timed: readonly Candidate[], ns: number): number {
  let chance = 1;
  for (const candidate of timed) if (candidate.atNs <= ns) chance *= 1 - candidate.chance;
  return chance;
}

/** The adaptive model also knows patterns that are no steady beat. */
function predictedIrq(plan: Plan, { plan: cpu }: Actor): Candidate | null {
  const next = cpu.source.interrupts?.predict('adaptive', plan.now);
  if (next?.irq === undefined || next.cause !== 'irq' || next.inNs < cpu.sleepsFromNs) return null;
  if (plan.targetOf(cpu.cpu, next.irq) !== cpu) return null;
  const chance = (next.confidence ?? 0) * wakingShare(plan, cpu);
  return { atNs: next.inNs, cause: 'irq', name: next.name ?? null, irq: next.irq, chance };
}

/** The time by which one random wakeup is expected, put down to the largest source. */
function typicalRandom(
  random: readonly Stream[],
  { plan }: Actor,
  horizonNs: number,
): Candidate | null {
  const counts = random.map((stream) => stream.countBy(horizonNs));
  const total = counts.reduce((a, b) => a + b, 0);
  if (total < 1) return null;
  const { cause, name, irq } = random[counts.indexOf(counts.reduce((a, b) => Math.max(a, b)))]!;
  const atNs = plan.sleepsFromNs + (horizonNs - plan.sleepsFromNs) / total;
  return { atNs, cause, name, irq, chance: 1 };
}

function expectedOf({ atNs, cause, name, irq, chance }: Candidate, now: Time): Expected {
  const inNs = Math.round(atNs);
  const confidence = Math.round(chance * 1000) / 1000;
  return { cause, at: formatTime(addNs(now, inNs)), inNs, ...labelled(name, irq), confidence };
}
