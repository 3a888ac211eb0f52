/** Fits a grid of equal steps to some of an irq's interrupts, given by their ages, newest first. */
import { scratchList } from './track.ts';

/** The search looks at this many, and a grid must pass through one of the newest few... */
const SEARCHED = 32;
const SEEDS = 6;
/** ...and through one of the next few. */
const PARTNERS = 8;
/** Any faster, and the last gap is within the 20 µs of a hit anyway. */
const SHORTEST_PERIOD_NS = 100_000;
/** An interrupt is on the grid within these shares of the period and of the mean gap... */
const PERIOD_SHARE = 0.08;
const SPACING_SHARE = 0.15;
/** ...and within this many times the jitter of the others. */
const JITTERS = 6;
const JITTER_FLOOR_NS = 4000;
/** The odds against chance that a grid needs. Each member must beat chance sixfold to add any. */
const CONVINCING_ODDS = 4000;
const MEMBER_COST = 6;
/** A trial ends once its odds have fallen by this factor. */
const HOPELESS = 16;
/** The most steps between two members: in the search, and once the grid is certain. */
const LONGEST_SKIP = 8;
const LONGEST_KNOWN_SKIP = 32;
/** The period is measured over this many members, so that it follows a drift. */
const MEASURED = 24;

const membersNs = scratchList();
const memberSteps = scratchList();

/** Interrupts that lie on a grid, newest first. */
export interface Grid {
  periodNs: number;
  agesNs: number[];
  /** How many periods each lies before the first. */
  steps: number[];
}

interface Trial {
  first: number;
  periodNs: number;
  jitterNs: number;
  members: number;
  odds: number;
}

/** The grid that is least likely to be chance, if any is convincing. */
export function findGrid(agesNs: readonly number[]): Grid | null {
  const searched = agesNs.slice(0, SEARCHED);
  const spacingNs = (searched.at(-1)! - searched[0]!) / (searched.length - 1);
  const trial = bestTrial(searched, spacingNs);
  if (!trial) return null;
  const { first, periodNs, jitterNs } = trial;
  const slackNs = Math.min(widestSlackNs(periodNs, spacingNs), slackOfJitterNs(jitterNs));
  let newest = first;
  for (let i = first - 1; i >= 0; i--) {
    const gapNs = agesNs[newest]! - agesNs[i]!;
    const steps = stepsIn(gapNs, periodNs);
    if (steps >= 1 && Math.abs(gapNs - steps * periodNs) <= slackNs) newest = i;
  }
  return gridFrom(agesNs, newest, periodNs, slackNs);
}

/** How much longer the gap before member `i - 1` was than the grid says. */
export function errorNs({ agesNs, steps, periodNs }: Grid, i: number): number {
  return agesNs[i]! - agesNs[i - 1]! - (steps[i]! - steps[i - 1]!) * periodNs;
}

/** Tries the distance between each two recent interrupts that a third one repeats. */
function bestTrial(agesNs: readonly number[], spacingNs: number): Trial | null {
  let best: Trial | null = null;
  for (let a = 0; a < SEEDS && a < agesNs.length - 3; a++) {
    for (let b = a + 1, c = a + 2; b <= a + PARTNERS && b < agesNs.length - 2; b++) {
      const periodNs = agesNs[b]! - agesNs[a]!;
      const slackNs = widestSlackNs(periodNs, spacingNs);
      const thirdNs = agesNs[b]! + periodNs;
      while (c < agesNs.length && agesNs[c]! < thirdNs - slackNs) c++;
      if (c === agesNs.length) break;
      if (periodNs < SHORTEST_PERIOD_NS || agesNs[c]! > thirdNs + slackNs) continue;
      const trial = tryGrid(agesNs, a, periodNs, spacingNs);
      if (trial.odds <= (best?.odds ?? CONVINCING_ODDS)) continue;
      if (trial.members > 0.75 * agesNs.length) return trial;
      best = trial;
    }
  }
  return best;
}

/** Walks back along a grid, refining its period, until it stops fitting. */
function tryGrid(agesNs: readonly number[], first: number, periodNs: number, spacingNs: number) {
  const best: Trial = { first, periodNs, jitterNs: 0, members: 0, odds: 0 };
  const widestNs = widestSlackNs(periodNs, spacingNs);
  let slackNs = widestNs;
  let lastNs = agesNs[first]!;
  let errorsNs = 0;
  let odds = 1;
  for (let i = first + 1, members = 1, allSteps = 0; i < agesNs.length; i++) {
    const steps = stepsIn(agesNs[i]! - lastNs, periodNs);
    if (steps > LONGEST_SKIP || odds * HOPELESS < Math.max(1, best.odds)) break;
    const dueNs = lastNs + steps * periodNs;
    if (steps < 1 || !isNearest(agesNs, i, dueNs, slackNs)) continue;
    lastNs = agesNs[i]!;
    allSteps += steps;
    periodNs = (lastNs - agesNs[first]!) / allSteps;
    // Any two interrupts lie on some grid, so the evidence starts with the third.
    if (++members < 3) continue;
    const offNs = Math.abs(lastNs - dueNs);
    errorsNs += offNs;
    odds *= Math.min(spacingNs, periodNs) / ((offNs + JITTER_FLOOR_NS) * MEMBER_COST * steps);
    const jitterNs = errorsNs / (members - 2);
    slackNs = Math.min(widestNs, slackOfJitterNs(jitterNs) + widestNs / members);
    if (odds <= best.odds) continue;
    best.odds = odds;
    best.periodNs = periodNs;
    best.jitterNs = jitterNs;
    best.members = members;
  }
  return best;
}

function gridFrom(allNs: readonly number[], first: number, periodNs: number, slackNs: number) {
  let last = 0;
  membersNs[0] = allNs[first]!;
  memberSteps[0] = 0;
  for (let i = first + 1; i < allNs.length; i++) {
    const skip = stepsIn(allNs[i]! - membersNs[last]!, periodNs);
    if (skip > LONGEST_KNOWN_SKIP) break;
    if (skip < 1 || !isNearest(allNs, i, membersNs[last]! + skip * periodNs, slackNs)) continue;
    membersNs[last + 1] = allNs[i]!;
    memberSteps[last + 1] = memberSteps[last]! + skip;
    last++;
  }
  const far = Math.min(last, MEASURED);
  if (far < 2) return null;
  return {
    agesNs: membersNs.slice(0, last + 1),
    steps: memberSteps.slice(0, last + 1),
    periodNs: (membersNs[far]! - membersNs[0]) / memberSteps[far]!,
  };
}

/** Whether interrupt `i` is near enough to `dueNs`, and the next older one is no nearer. */
function isNearest(agesNs: readonly number[], i: number, dueNs: number, slackNs: number): boolean {
  const offNs = Math.abs(agesNs[i]! - dueNs);
  return offNs <= slackNs && (i + 1 === agesNs.length || Math.abs(agesNs[i + 1]! - dueNs) >= offNs);
}

function widestSlackNs(periodNs: number, spacingNs: number): number {
  return Math.min(PERIOD_SHARE * periodNs, SPACING_SHARE * spacingNs);
}

function slackOfJitterNs(jitterNs: number): number {
  return JITTERS * (jitterNs + JITTER_FLOOR_NS);
}

function stepsIn(gapNs: number, periodNs: number): number {
  return Math.floor(gapNs / periodNs + 0.5);
}
