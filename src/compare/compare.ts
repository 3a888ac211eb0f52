/** What changed from one report to another, and whether that is more than their own variation. */
import type { Estimate, Report, ReportOrigin } from '../model/report/report-types.ts';
import { sumOf } from '../model/statistics.ts';
import { NS_PER_S } from '../model/time.ts';
import { comparable, type ComparedReport } from './comparable.ts';
import type { Change, Comparison } from './comparison-types.ts';
import { type Sample, TestFamily } from './significance.ts';

/** A steady host's time asleep has almost no variation, and a tenth of a point is no change. */
const MIN_SHARE_ERROR = 0.0005;
/** Most rows have fewer in both reports together, which is too few to stand out of counting noise. */
const MIN_COUNT = 15;
const ABSENT: Estimate = { mean: 0, standardError: 0 };

/**
 * Each argument is the report of a trace or of a live host. The two totals are one family of tests,
 * and all the rows another, so that a host's many rows do not hide a change in its total.
 */
export function compareReports(before: ComparedReport, after: ComparedReport): Comparison {
  const { isTestable, hasSources, warnings } = comparable(before, after);
  const totals = new Differences(before, after, isTestable);
  const rows = new Differences(before, after, isTestable);
  const comparison: Comparison = {
    perSecond: totals.ofRates(before.perSecond, after.perSecond),
    asleepShare: totals.ofSharesIfKnown(before.asleepShare, after.asleepShare),
    cpus: paired(before.cpus, after.cpus, ({ cpu }) => cpu).flatMap(([{ cpu }, a, b]) => {
      if (!a || !b) return [];
      const perSecond = rows.ofRates(a.perSecond, b.perSecond);
      return { cpu, perSecond, asleepShare: rows.ofSharesIfKnown(a.asleepShare, b.asleepShare) };
    }),
    sources: hasSources ? compareSources(before, after, rows) : [],
    tasks: hasSources ? compareTasks(before, after, rows) : [],
    states: compareStates(before, after, rows),
    warnings,
  };
  totals.family.adjust();
  rows.family.adjust();
  return comparison;
}

/** A figure that one report lacks is 0 there. */
class Differences {
  readonly family: TestFamily;
  readonly #reports: [Report, Report];

  constructor(before: Report, after: Report, isTestable: boolean) {
    this.family = new TestFamily(isTestable);
    this.#reports = [before, after];
  }

  ofRates(before = ABSENT, after = ABSENT): Change {
    const [a, b] = this.#reports;
    const count = before.mean * secondsOf(a) + after.mean * secondsOf(b);
    return this.family.add(rateSample(a, before), rateSample(b, after), count < MIN_COUNT);
  }

  ofShares(before = ABSENT, after = ABSENT): Change {
    const [a, b] = this.#reports;
    return this.family.add(shareSample(a, before), shareSample(b, after));
  }

  ofSharesIfKnown(before: Estimate | null, after: Estimate | null): Change | null {
    return before && after && this.ofShares(before, after);
  }
}

const secondsOf = ({ observedNs }: Report) => observedNs / NS_PER_S;

/** A count is taken to vary at least as a Poisson count does, and as one of 1 if it is 0. */
function rateSample(report: Report, rate: Estimate): Sample {
  const seconds = secondsOf(report);
  const minError = Math.sqrt(Math.max(rate.mean * seconds, 1)) / seconds;
  return { ...rate, minError, windows: report.windows };
}

function shareSample({ windows }: Report, share: Estimate): Sample {
  return { ...share, minError: MIN_SHARE_ERROR, windows };
}

/** For each key of either list: a row that has it, and its row before and after. */
function paired<T>(before: T[], after: T[], keyOf: (row: T) => unknown) {
  const pairs = new Map<unknown, [either: T, before?: T, after?: T]>();
  for (const row of before) pairs.set(keyOf(row), [row, row]);
  for (const row of after) pairs.set(keyOf(row), [row, pairs.get(keyOf(row))?.[1], row]);
  return [...pairs.values()];
}

const sizeOf = (...changes: Change[]) =>
  sumOf(changes.map(({ difference }) => Math.abs(difference)));

function originOf({ cause, irq, name, task }: ReportOrigin): ReportOrigin {
  return {
    cause,
    ...(irq !== undefined && { irq }),
    ...(name !== undefined && { name }),
    ...(task !== undefined && { task }),
  };
}

function compareSources(before: Report, after: Report, rows: Differences): Comparison['sources'] {
  return paired(before.sources, after.sources, (source) => JSON.stringify(originOf(source)))
    .map(([source, a, b]) => ({
      ...originOf(source),
      perSecond: rows.ofRates(a?.perSecond, b?.perSecond),
    }))
    .sort((a, b) => sizeOf(b.perSecond) - sizeOf(a.perSecond));
}

function compareTasks(before: Report, after: Report, rows: Differences): Comparison['tasks'] {
  const size = (row: Comparison['tasks'][number]) =>
    sizeOf(row.ranPerSecond, row.causedPerSecond, row.ticksPerSecond);
  return paired(before.tasks, after.tasks, ({ task }) => task)
    .map(([{ task }, a, b]) => ({
      task,
      ranPerSecond: rows.ofRates(a?.ranPerSecond, b?.ranPerSecond),
      causedPerSecond: rows.ofRates(a?.causedPerSecond, b?.causedPerSecond),
      ticksPerSecond: rows.ofRates(a?.ticksPerSecond, b?.ticksPerSecond),
    }))
    .sort((a, b) => size(b) - size(a));
}

function compareStates(before: Report, after: Report, rows: Differences): Comparison['states'] {
  if (before.stateRates.length === 0 || after.stateRates.length === 0) return [];
  const listed = [...before.states, ...after.states];
  return paired(before.stateRates, after.stateRates, ({ state }) => state)
    .map(([{ state }, a, b]) => {
      const names = new Set(listed.flatMap((one) => (one.state === state && one.name) || []));
      return {
        state,
        ...(names.size > 0 && { name: [...names].join('/') }),
        entriesPerSecond: rows.ofRates(a?.entriesPerSecond, b?.entriesPerSecond),
        timeShare: rows.ofShares(a?.timeShare, b?.timeShare),
      };
    })
    .sort((a, b) => a.state - b.state);
}
