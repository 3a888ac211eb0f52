/**
 * Finds periodic wakeups from their times alone: those of timers that are not traced, and of devices.
 *
 * Three wakeups with equal intervals begin a recurrence, whatever others come between them. Many
 * are coincidences. So the host learns how often one is followed by another wakeup, by how long it has
 * lasted and by how likely such a coincidence was.
 *
 * Every time here is in nanoseconds after the CPU's first wakeup.
 */
import { removeAt } from '../../lists.ts';
import { type DecayingRatio, newRatio, observe } from '../../statistics.ts';
import { NS_PER_MS } from '../../time.ts';
import {
  type AwakePeriod,
  type BeforeWakeup,
  type WakeupOrigin,
  attributeWakeup,
} from '../../wakeups/cause.ts';
import {
  COINCIDENCE_CHANCES,
  COMMON_PERIOD_NS,
  COMMON_PERIOD_OVER_NS,
  MAX_RECURRENCES,
  MAX_UNSEEN_PERIODS,
  MIN_RECURRENCE_CHANCE,
  RECURRENCE_PRIORS,
  RECURRENCE_PRIOR_WEIGHT,
  RECURS_AFTER_SLEEP_NS,
  RECURS_WITHIN_NS,
  RECURS_WITHIN_SHARE,
  SEARCHED_WAKEUPS,
} from '../constants.ts';

/** Its origin is that of its latest wakeup. */
export interface Recurrence extends WakeupOrigin {
  periodNs: number;
  nextNs: number;
  /** The periods that it has lasted. */
  periods: number;
  /** Since it was last seen: the periods that the CPU slept through, and those for which it was awake. */
  missed: number;
  unseen: number;
  /** How many of `COINCIDENCE_CHANCES` its own was above. */
  coincidence: number;
}

/** One CPU's. This is plain data, and is saved as it stands. */
export interface Recurrences {
  found: Recurrence[];
  /** The latest wakeups that nothing predicted, oldest first. */
  wakeupsNs: number[];
}

/** The host's: for each class of recurrence, how often the next wakeup came. */
export type RecurrenceOutcomes = Record<number, DecayingRatio>;

interface EndedSleep {
  fromNs: number;
  toNs: number;
  /** A timer predicted its wakeup. */
  isPredicted: boolean;
  isOnTick: boolean;
  /** Its origin is worked out from these, in the few cases that need it. */
  period: AwakePeriod;
  before: BeforeWakeup;
}

/** A recurrence is established once it has lasted this many periods. */
const ESTABLISHED = 4;

export function newRecurrences(): Recurrences {
  return { found: [], wakeupsNs: [] };
}

/** How far its wakeups may be off, for the intervals between them to count as equal. */
export function toleranceOf(periodNs: number): number {
  return RECURS_WITHIN_NS + RECURS_WITHIN_SHARE * periodNs;
}

/** The chance that its next wakeup comes. */
export function chanceToRecur(outcomes: RecurrenceOutcomes, recurrence: Recurrence): number {
  const { periods, missed, coincidence } = recurrence;
  const [hits, trials] = outcomes[classOf(recurrence)] ?? newRatio();
  let prior = RECURRENCE_PRIORS[Math.min(periods, RECURRENCE_PRIORS.length) - 1]!;
  if (missed > 0) prior /= 2;
  if (periods < ESTABLISHED && coincidence >= 2) prior /= 2;
  return (hits + RECURRENCE_PRIOR_WEIGHT * prior) / (trials + RECURRENCE_PRIOR_WEIGHT);
}

/** One that has come true before is forgiven one miss. */
export function missesAllowed({ periods }: Recurrence): number {
  return periods > 2 ? 1 : 0;
}

/** How many of its coming periods are predicted. */
export function periodsAheadOf({ periods }: Recurrence): number {
  return periods < ESTABLISHED ? periods : 2 * periods;
}

/**
 * Takes in a sleep, and returns the lead time that the recurrences gave its wakeup. One that a timer
 * predicted is no part of any. One on a tick begins none, since those line up all the time.
 */
export function learnRecurrences(
  recurrences: Recurrences,
  outcomes: RecurrenceOutcomes,
  sleep: EndedSleep,
): number {
  const { found } = recurrences;
  const { fromNs, toNs, isPredicted, isOnTick } = sleep;
  const continued: Recurrence[] = [];
  let leadNs = 0;
  for (let i = found.length - 1; i >= 0; i--) {
    const recurrence = found[i]!;
    const withinNs = 2 * toleranceOf(recurrence.periodNs);
    if (recurrence.nextNs - withinNs > toNs) continue;
    if (!passPeriods(recurrence, outcomes, fromNs + withinNs, toNs - withinNs)) {
      removeAt(found, i);
    } else if (!isPredicted && Math.abs(toNs - recurrence.nextNs) <= withinNs) {
      if (chanceToRecur(outcomes, recurrence) >= MIN_RECURRENCE_CHANCE) {
        leadNs = Math.max(leadNs, recurrence.periodNs * periodsAheadOf(recurrence));
      }
      // Among many short sleeps, some wakeup is always near.
      if (toNs - fromNs > RECURS_AFTER_SLEEP_NS / 2) learnOutcome(outcomes, recurrence, true);
      continueAt(recurrence, toNs);
      continued.push(withOrigin(recurrence, sleep));
    }
  }
  if (continued.length > 1) dropMultiples(found, continued);
  if (!isPredicted && !isOnTick && toNs - fromNs >= RECURS_AFTER_SLEEP_NS) {
    beginRecurrences(recurrences, outcomes, sleep, continued);
  }
  return leadNs;
}

/** Looks for new ones that end with this sleep's wakeup, other than those that it has `continued`. */
function beginRecurrences(
  { found, wakeupsNs }: Recurrences,
  outcomes: RecurrenceOutcomes,
  sleep: EndedSleep,
  continued: readonly Recurrence[],
): void {
  const { toNs } = sleep;
  if (continued.every(({ periods }) => periods < ESTABLISHED)) {
    const begun = equalIntervals(wakeupsNs, toNs, continued);
    if (begun) found.push(withOrigin(begun, sleep));
    const common = commonPeriod(wakeupsNs, toNs, begun ? [...continued, begun] : continued);
    if (common) found.push(withOrigin(common, sleep));
  }
  while (found.length > MAX_RECURRENCES) {
    const chances = found.map((recurrence) => chanceToRecur(outcomes, recurrence));
    found.splice(chances.indexOf(Math.min(...chances)), 1);
  }
  if (wakeupsNs.push(toNs) > SEARCHED_WAKEUPS) wakeupsNs.shift();
}

function withOrigin(recurrence: Recurrence, { period, before }: EndedSleep): Recurrence {
  const { cause, name, irq } = attributeWakeup(period, before);
  recurrence.cause = cause;
  recurrence.name = name;
  recurrence.irq = cause === 'irq' ? irq : null;
  return recurrence;
}

/** Moves on past the periods up to `toNs`. From `asleepFromNs` the CPU slept. False if it has ended. */
function passPeriods(
  recurrence: Recurrence,
  outcomes: RecurrenceOutcomes,
  asleepFromNs: number,
  toNs: number,
): boolean {
  for (; recurrence.nextNs < toNs; recurrence.nextNs += recurrence.periodNs) {
    if (recurrence.nextNs <= asleepFromNs) {
      if (++recurrence.unseen > MAX_UNSEEN_PERIODS) return false;
      continue;
    }
    learnOutcome(outcomes, recurrence, false);
    if (++recurrence.missed > missesAllowed(recurrence)) return false;
  }
  return true;
}

function continueAt(recurrence: Recurrence, atNs: number): void {
  const { nextNs, missed, unseen } = recurrence;
  const samples = Math.min(++recurrence.periods, 4 * ESTABLISHED) * (1 + missed + unseen);
  recurrence.periodNs += Math.round((atNs - nextNs) / samples);
  recurrence.nextNs = atNs + recurrence.periodNs;
  recurrence.missed = recurrence.unseen = 0;
}

/** Every second or third wakeup of a recurrence is one too, and adds nothing. */
function dropMultiples(found: Recurrence[], continued: readonly Recurrence[]): void {
  for (const recurrence of continued) {
    const { periodNs, periods } = recurrence;
    const shorter = continued.filter(
      (other) => other.periodNs < periodNs && other.periods >= periods,
    );
    if (isMultiple(periodNs, shorter)) found.splice(found.indexOf(recurrence), 1);
  }
}

/** The shortest new recurrence that two earlier wakeups form with the one at `atNs`. */
function equalIntervals(
  wakeupsNs: readonly number[],
  atNs: number,
  known: readonly Recurrence[],
): Recurrence | null {
  for (let second = wakeupsNs.length - 1, first = second; second > 0; second--) {
    const periodNs = atNs - wakeupsNs[second]!;
    const wantedNs = atNs - 2 * periodNs;
    const withinNs = toleranceOf(periodNs);
    while (first >= 0 && wakeupsNs[first]! > wantedNs + withinNs) first--;
    if (first < 0) return null;
    if (wakeupsNs[first]! < wantedNs - withinNs || isMultiple(periodNs, known)) continue;
    return newRecurrence(wakeupsNs, first, atNs, 2);
  }
  return null;
}

function commonPeriod(
  wakeupsNs: readonly number[],
  atNs: number,
  known: readonly Recurrence[],
): Recurrence | null {
  const first = wakeupsNs.findIndex((ns) => atNs - ns < COMMON_PERIOD_NS + COMMON_PERIOD_OVER_NS);
  const periodNs = atNs - (wakeupsNs[first] ?? atNs);
  if (periodNs < COMMON_PERIOD_NS - 3 * RECURS_WITHIN_NS || isMultiple(periodNs, known))
    return null;
  return newRecurrence(wakeupsNs, first, atNs, 1);
}

/** One that has lasted `periods` from the wakeup at the index `first`. */
function newRecurrence(
  wakeupsNs: readonly number[],
  first: number,
  atNs: number,
  periods: number,
): Recurrence {
  const spanNs = atNs - wakeupsNs[first]!;
  const periodNs = Math.round(spanNs / periods);
  // Wakeups on ticks can line up however narrow the tolerance, so it counts as at least the shortest tick.
  const windowNs = Math.max(2 * toleranceOf(periodNs), NS_PER_MS);
  const chance = ((wakeupsNs.length - first) * windowNs) / spanNs;
  const coincidence = COINCIDENCE_CHANCES.filter((edge) => chance >= edge).length;
  return {
    periodNs,
    nextNs: atNs + periodNs,
    periods,
    missed: 0,
    unseen: 0,
    coincidence,
    cause: 'ipi',
    name: null,
    irq: null,
  };
}

function isMultiple(periodNs: number, others: readonly Recurrence[]): boolean {
  return others.some((other) => {
    const times = periodNs / other.periodNs;
    return times > 0.5 && Math.abs(times - Math.round(times)) < 10 * RECURS_WITHIN_SHARE;
  });
}

function learnOutcome(outcomes: RecurrenceOutcomes, recurrence: Recurrence, came: boolean): void {
  observe((outcomes[classOf(recurrence)] ??= newRatio()), came);
}

function classOf({ periods, missed, coincidence }: Recurrence): number {
  const age = Math.min(periods, RECURRENCE_PRIORS.length) - 1;
  const index = age * (COINCIDENCE_CHANCES.length + 1) + (periods < ESTABLISHED ? coincidence : 0);
  return 2 * index + Math.min(missed, 1);
}
