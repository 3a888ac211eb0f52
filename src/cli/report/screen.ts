/** What `wakecast report` prints for one trace or host. It fits one screen, and `--json` has the rest. */
import { rateOf } from '../../model/report/findings/candidate.ts';
import type {
  Finding,
  Report,
  ReportCpu,
  ReportSource,
  SleepBucket,
} from '../../model/report/report-types.ts';
import { sumOf } from '../../model/statistics.ts';
import { NS_PER_MS, NS_PER_S } from '../../model/time.ts';
import { describeCoverage, KIND_NAMES, SLEEP_REMARKS } from '../quality-report.ts';
import { describeReading } from '../reading-report.ts';
import { beside, counted, duration, grouped, percent, table, wrapped } from '../text.ts';
import {
  nameOf,
  NAMES_HINT,
  rate,
  seconds,
  sourceName,
  stateName,
  taskName,
  warningLines,
  warningsOf,
  WIDTH,
} from './figures.ts';
import type { ShownReport } from './inputs.ts';
import type { TraceReport } from './trace-report.ts';

const ROWS = { cpus: 8, sources: 8, tasks: 7, states: 8 };
const SOURCE_WIDTH = 36;

export function describeReport(report: ShownReport | TraceReport): string {
  const hint = report.hasTaskNames && report.tasks.length === 0 ? [NAMES_HINT] : [];
  const parts = [
    [...headline(report), ...warningLines(warningsOf(report))],
    [...describeFindings(report), ...hint],
    [beside(cpuTable(report), sourceTable(report), WIDTH), ...extremes(report)],
    [beside(taskTable(report) || stateTable(report), sleepTable(report), WIDTH)],
    [report.tasks.length > 0 ? stateTable(report) : '', ...describeData(report)],
  ];
  return parts
    .map((lines) => lines.filter(Boolean).join('\n'))
    .filter(Boolean)
    .join('\n\n');
}

function headline(report: ShownReport): string[] {
  const { observedNs, cpus, wakeups, perSecond, asleepShare, byCause } = report;
  if (cpus.length === 0) return wrapped('', `${nameOf(report)}: no events to report on`, WIDTH);
  const span = `${counted(cpus.length, 'CPU')} for ${seconds(observedNs)}`;
  const asleep = asleepShare ? `, asleep ${percent(asleepShare.mean)} of the time` : '';
  const causes = Object.entries(byCause)
    .filter(([, count]) => count > 0)
    .sort(([, a], [, b]) => b - a)
    .map(([cause, count]) => `${cause} ${percent(count / wakeups)}`);
  const count = `${counted(wakeups, 'wakeup')}, ${rate(perSecond.mean)} a second`;
  return [
    ...wrapped('', `${nameOf(report)}: ${span}${asleep}`, WIDTH),
    ...wrapped('', causes.length > 0 ? `${count}: ${causes.join(', ')}` : count, WIDTH),
  ];
}

function describeFindings({ findings, wakeups }: Report): string[] {
  if (findings.length === 0) return wakeups > 0 ? ['Nothing stands out as worth acting on.'] : [];
  // The advice for two irqs differs only in their numbers.
  const wordingOf = ({ advice }: Finding) => advice.replace(/\d+/g, '');
  return findings.flatMap((finding, i) => {
    const first = findings.findIndex((other) => wordingOf(other) === wordingOf(finding));
    return [
      ...wrapped(`${i + 1}. `, `${finding.summary} ${finding.evidence}`, WIDTH),
      ...wrapped('   > ', first < i ? `As for ${first + 1}.` : finding.advice, WIDTH),
    ];
  });
}

/** On a large host, the most woken CPUs, and the rest in one row. */
function cpuTable({ cpus }: Report): string {
  if (cpus.length === 0) return '';
  const byRate = cpus.toSorted((a, b) => b.perSecond.mean - a.perSecond.mean);
  const shown = cpus.length <= ROWS.cpus ? cpus : byRate.slice(0, ROWS.cpus - 1);
  const rows = shown.map(({ cpu, observedNs, perSecond, asleepShare, meanSleepNs }) => [
    String(cpu),
    observedNs > 0 ? rate(perSecond.mean) : '-',
    percent(asleepShare?.mean),
    meanSleepNs === null ? '-' : duration(meanSleepNs),
  ]);
  const rest = byRate.slice(shown.length);
  if (rest.length > 0) {
    const shares = rest.flatMap(({ asleepShare }) => asleepShare?.mean ?? []);
    const mean = (values: number[]) => sumOf(values) / values.length;
    rows.push([
      `other ${rest.length}`,
      `${rate(mean(rest.map(({ perSecond }) => perSecond.mean)))} each`,
      percent(shares.length > 0 ? mean(shares) : null),
    ]);
  }
  return table('rrrr', [['CPU', 'wakeups/s', 'asleep', 'mean sleep'], ...rows]);
}

function sourceTable({ sources, perSecond }: Report): string {
  if (sources.length === 0) return '';
  const shown = sources.slice(0, sources.length <= ROWS.sources ? undefined : ROWS.sources - 1);
  const row = (name: string, some: ReportSource[]) => [
    name,
    rate(rateOf(some)),
    percent(perSecond.mean > 0 ? rateOf(some) / perSecond.mean : null),
  ];
  const rows = shown.map((source) => row(sourceName(source, SOURCE_WIDTH), [source]));
  const rest = sources.slice(shown.length);
  if (rest.length > 0) rows.push(row(`other ${rest.length}`, rest));
  return table('lrr', [['source', 'wakeups/s', 'share'], ...rows]);
}

function extremes({ cpus, busiest, quietest }: Report): string[] {
  if (cpus.length < 2) return [];
  const listed = (numbers: number[], figureOf: (cpu: ReportCpu) => string) =>
    numbers.map((n) => `${n} (${figureOf(cpus.find(({ cpu }) => cpu === n)!)})`).join(', ');
  const awake = listed(busiest, ({ asleepShare }) => percent(1 - (asleepShare?.mean ?? 0)));
  const woken = listed(quietest, ({ perSecond }) => `${rate(perSecond.mean)}/s`);
  const parts = [awake && `Most awake: CPU ${awake}.`, woken && `Quietest: CPU ${woken}.`];
  return awake || woken ? wrapped('  ', parts.filter(Boolean).join(' '), WIDTH) : [];
}

function taskTable({ tasks }: Report): string {
  if (tasks.length === 0) return '';
  const rows = tasks
    .slice(0, ROWS.tasks)
    .map(({ task, ranPerSecond, causedPerSecond, ticksPerSecond }) => [
      taskName(task),
      ...[ranPerSecond, causedPerSecond, ticksPerSecond].map(({ mean }) => rate(mean)),
    ]);
  const title = tasks.length > rows.length ? `task (of ${grouped(tasks.length)})` : 'task';
  return table('lrrr', [[title, 'ran/s', 'caused/s', 'ticks after/s'], ...rows]);
}

function lengthOf(ns: number): string {
  const [unit, size] =
    ns >= NS_PER_S ? ['s', NS_PER_S] : ns >= NS_PER_MS ? ['ms', NS_PER_MS] : ['µs', 1000];
  return `${Number((ns / size).toPrecision(3))} ${unit}`;
}

/** From the shortest sleep to the longest. */
function sleepTable({ sleeps }: Report): string {
  const isUsed = (bucket: SleepBucket) => bucket.sleeps > 0;
  const used = sleeps.slice(sleeps.findIndex(isUsed), sleeps.findLastIndex(isUsed) + 1);
  if (used.length === 0) return '';
  const count = sumOf(used.map((bucket) => bucket.sleeps));
  const timeNs = sumOf(used.map((bucket) => bucket.timeNs));
  const rows = used.map(({ fromNs, toNs, ...bucket }) => [
    toNs === null
      ? `${lengthOf(fromNs)} or more`
      : fromNs === 0
        ? `under ${lengthOf(toNs)}`
        : `${lengthOf(fromNs)} to ${lengthOf(toNs)}`,
    percent(bucket.sleeps / count),
    percent(timeNs > 0 ? bucket.timeNs / timeNs : null),
  ]);
  return table('lrr', [['length of sleep', 'sleeps', 'their time'], ...rows]);
}

function stateTable({ states, cpus }: Report): string {
  if (states.length === 0) return '';
  const observedNs = sumOf(cpus.map((cpu) => cpu.observedNs));
  const isJudged = states.some(({ judged }) => judged > 0);
  const rows = states.slice(0, ROWS.states).map((state) => {
    const misses = [state.tooDeep, state.tooShallow].map((count) =>
      percent(count === null ? null : count / state.judged),
    );
    const time = percent(observedNs > 0 ? state.timeNs / observedNs : null);
    return [stateName(state), grouped(state.entries), time, ...(isJudged ? misses : [])];
  });
  if (states.length > rows.length) rows.push([`and ${states.length - rows.length} more`]);
  const header = [
    'idle state',
    'entries',
    'time',
    ...(isJudged ? ['too deep', 'too shallow'] : []),
  ];
  const isAnyListed = states.some(({ name }) => name !== undefined);
  const hint =
    states.length > 1 && !isAnyListed ? '\n  To judge their depth, see --idle-states.' : '';
  return table('lrrrr', [header, ...rows]) + hint;
}

function describeData(report: ShownReport | TraceReport): string[] {
  const { quality, unnamed, wakeups } = report;
  const { sleepsFrom, lacks } = quality;
  const lacking = lacks
    .filter(({ kind }) => kind !== 'sleeps' && kind !== 'tickStops')
    .map(({ kind }) => KIND_NAMES[kind]);
  const sentences = [
    'lines' in report && `${describeReading({ ...report, file: '' }).slice(2)};`,
    `${describeCoverage(quality)}.`,
    wakeups > 0 && `${percent(unnamed / wakeups)} of wakeups have no named source.`,
    sleepsFrom && SLEEP_REMARKS[sleepsFrom],
    lacking.length > 0 && `It lacks ${lacking.join('; ')}.`,
  ];
  return wrapped('Data: ', sentences.filter(Boolean).join(' '), WIDTH);
}
