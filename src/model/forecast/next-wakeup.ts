/** Picks a CPU's next wakeup: of all that might come first, the one most likely to. */
import type { Expected } from '../answers.ts';
import { labelled } from '../label.ts';
import { NS_PER_MS, type Time, addNs, formatTime, nsBetween } from '../time.ts';
import type { Origin } from '../wakeups/episode.ts';
import { exposureOf } from '../wakeups/risk.ts';
import { type Actor, SAME_WAKEUP_NS } from './actor.ts';
import { type CpuPlan, LIKELY, type Plan } from './plan.ts';
import { type Stream, wakingShare } from './streams.ts';

const UPCOMING = 8;
/** A CPU reports that it is awake up to this long after the moment that it was woken for. */
const WAKING_TAKES_NS = 200_000;
/** Halvings in the search for a time, which leave it off by a millionth of the horizon at most. */
const HALVINGS = 20;

interface Candidate extends Origin {
  atNs: number;
  /** That it happens if nothing else wakes the CPU before it. */
  chance: number;
}

/** The chance that nothing has woken the CPU by `ns`. */
type Survival = (ns: number) => number;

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
  const undisturbed = freeOfSurprises(plan, actor.plan, streams);
  const asleep: Survival = (ns) => undisturbed(ns) * noneBy(timed, ns);
  const guess = typicalSurprise(streams, undisturbed, horizonNs);
  const best = likeliest(asleep, timed, predictedIrq(plan, actor.plan, horizonNs), guess);
  const sleepsOn = asleep(horizonNs);
  if (!best || (sleepsOn > 1 - LIKELY && sleepsOn > best.chance)) {
    return { next: null, upcoming: [] };
  }

  const timeAt = (ns: number) => formatTime(addNs(plan.now, Math.round(ns)));
  const lagNs = plan.state.watch.record.reportsSleep ? WAKING_TAKES_NS : 0;
  const next = {
    ...expectedOf(best, plan.now),
    earliest: timeAt(Math.min(best.atNs, whenDownTo(0.9, asleep, timed, horizonNs))),
    latest: timeAt(lagNs + Math.max(best.atNs, whenDownTo(0.1, asleep, timed, horizonNs))),
  };
  const later = timed.filter((c) => c.chance >= LIKELY && c.atNs > best.atNs + SAME_WAKEUP_NS);
  const upcoming = later.slice(0, UPCOMING - 1).map((c) => expectedOf(c, plan.now));
  return { next, upcoming: [next, ...upcoming] };
}

/** The candidate nearest to which the first wakeup is likeliest to come, with that chance. */
function likeliest(
  asleep: Survival,
  timed: readonly Candidate[],
  irq: Candidate | null,
  guess: Candidate | null,
): Candidate | undefined {
  const firstNear = ({ atNs }: Candidate) =>
    asleep(atNs - toleranceNs(atNs) - 1) - asleep(atNs + toleranceNs(atNs));
  // The weights settle near ties in favour of what is likely itself, and against a mere guess.
  const choices = timed.map((candidate) => {
    const isFirst = candidate.chance * noneBy(timed, candidate.atNs - 1);
    return { candidate, chance: firstNear(candidate), weight: 0.9 + 0.1 * isFirst };
  });
  if (irq) {
    choices.push({ candidate: irq, chance: irq.chance * noneBy(timed, irq.atNs), weight: 1 });
  }
  if (guess) choices.push({ candidate: guess, chance: firstNear(guess), weight: 0.8 });
  const [best] = choices.sort((a, b) => b.chance * b.weight - a.chance * a.weight);
  return best && { ...best.candidate, chance: best.chance };
}

function timedCandidates(actor: Actor, streams: readonly Stream[], horizonNs: number): Candidate[] {
  const timed = actor.wakeups.slice(0, 2 * UPCOMING).map((wakeup): Candidate => {
    const { atNs, cause, name, chanceIfFirst } = wakeup;
    return { atNs, cause, name, irq: null, chance: chanceIfFirst };
  });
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

function freeOfSurprises({ now }: Plan, cpu: CpuPlan, streams: readonly Stream[]): Survival {
  const rate = streams.reduce((sum, { surpriseRate }) => sum + surpriseRate, 0);
  if (rate === 0) return () => 1;
  const { sleeper } = cpu.source;
  const ageNs = sleeper?.asleep && sleeper.since ? nsBetween(sleeper.since, now) : 0;
  const exposure = exposureOf(sleeper?.risk, ageNs);
  return (ns) => Math.exp(-rate * exposure(Math.max(0, ns - cpu.sleepsFromNs)));
}

/** The adaptive model also knows patterns that are no steady beat. */
function predictedIrq(plan: Plan, cpu: CpuPlan, horizonNs: number): Candidate | null {
  const next = cpu.source.interrupts?.predict('adaptive', plan.now);
  if (next?.irq === undefined || next.cause !== 'irq' || next.inNs < cpu.sleepsFromNs) return null;
  if (next.inNs > horizonNs || plan.targetOf(cpu.cpu, next.irq) !== cpu) return null;
  const chance = (next.confidence ?? 0) * wakingShare(plan, cpu);
  return { atNs: next.inNs, cause: 'irq', name: next.name ?? null, irq: next.irq, chance };
}

/** The time by which a surprise is as likely as not, put down to the largest source. */
function typicalSurprise(
  streams: readonly Stream[],
  undisturbed: Survival,
  horizonNs: number,
): Candidate | null {
  if (undisturbed(horizonNs) > LIKELY) return null;
  const { cause, name, irq } = streams.reduce((a, b) => (b.surpriseRate > a.surpriseRate ? b : a));
  return { atNs: whenDownTo(LIKELY, undisturbed, [], horizonNs), cause, name, irq, chance: 1 };
}

/** When `survival`, which drops at once at each of `timed`, reaches `chance`. At most `horizonNs`. */
function whenDownTo(
  chance: number,
  survival: Survival,
  timed: readonly Candidate[],
  horizonNs: number,
): number {
  let fromNs = 0;
  let toNs = timed.find(({ atNs }) => survival(atNs) <= chance)?.atNs ?? horizonNs;
  if (survival(toNs - 1) > chance) return toNs;
  for (let i = 0; i < HALVINGS; i++) {
    const middleNs = (fromNs + toNs) / 2;
    if (survival(middleNs) > chance) fromNs = middleNs;
    else toNs = middleNs;
  }
  return toNs;
}

function expectedOf({ atNs, cause, name, irq, chance }: Candidate, now: Time): Expected {
  const inNs = Math.round(atNs);
  const confidence = Math.round(chance * 1000) / 1000;
  return { cause, at: formatTime(addNs(now, inNs)), inNs, ...labelled(name, irq), confidence };
}
