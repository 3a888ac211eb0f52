/**
 * Adds up hosts' summaries into the fleet forecast. Their clocks are unrelated, so time counts from
 * each host's own latest report.
 */
import { setImmediate as yieldToOthers } from 'node:timers/promises';
import type { FleetForecastAnswer } from '../../api/fleet-answers.ts';
import { REQUEST_LIMITS } from '../../api/limits.ts';
import type { Accuracy, WakeupSource } from '../../model/answers.ts';
import { MODELS } from '../../model/predictors/registry.ts';
import type { Curve } from '../../model/forecast/counts.ts';
import {
  type BusySummary,
  type ForecastSummary,
  MOSTLY_BUSY,
} from '../../model/forecast/summary.ts';
import { compareTasks } from '../../model/report/task-shares.ts';
import {
  addCurves,
  emptyCurves,
  readerAt,
  roundToThousandths,
  sumOverCauses,
  wakeupsBetween,
} from './curves.ts';
import type { HostSummary } from '../directory.ts';

const TIMELINE_BUCKETS = 10;
/** About 0.2 ms of work, so that other requests hardly wait. */
const HOSTS_BETWEEN_YIELDS = 100;

export interface LiveHost extends HostSummary {
  host: string;
  cpus: number;
  /** Its value of the label to group by; undefined when there is no grouping. */
  group: string | null | undefined;
}

type ForecastSum = Omit<
  FleetForecastAnswer,
  | 'stale'
  | 'staleHosts'
  | 'pendingHosts'
  | 'unreachableHosts'
  | 'partial'
  | 'summaryAgeMs'
  | 'maxSummaryAgeMs'
>;

type FleetTask = ForecastSum['tasks'][number];

const perCpu = (wakeups: number, cpus: number) =>
  cpus > 0 ? roundToThousandths(wakeups / cpus) : 0;

/** The running totals of a set of hosts. */
class Totals {
  hosts = 0;
  cpus = 0;
  readonly curves = emptyCurves();
  #mostlyBusyCpus = 0;
  /** Over the hosts whose busy share is known: their CPUs, and the sum of those CPUs' shares. */
  readonly #known = { cpus: 0, shares: 0 };

  add({ cpus, forecast, busy }: LiveHost): void {
    this.hosts++;
    this.cpus += cpus;
    addCurves(this.curves, forecast.byCause);
    this.#mostlyBusyCpus += busy.mostlyBusyCpus;
    if (busy.busyShare === null) return;
    this.#known.cpus += cpus;
    this.#known.shares += cpus * busy.busyShare;
  }

  upTo(horizonMs: number) {
    const { cpus, shares } = this.#known;
    const wakeups = wakeupsBetween(this.curves, 0, horizonMs);
    return {
      hosts: this.hosts,
      cpus: this.cpus,
      ...wakeups,
      expectedWakeupsPerCpu: perCpu(wakeups.expectedWakeups, this.cpus),
      busyShare: cpus > 0 ? roundToThousandths(shares / cpus) : null,
      mostlyBusyCpus: this.#mostlyBusyCpus,
    };
  }
}

/**
 * Sums wakeup sources by cause and name. Irq numbers differ from host to host, so they identify
 * only sources with no name, and a sum shows a number only if all its hosts agree on it.
 */
function addSources(
  sums: Map<string, WakeupSource>,
  { sources }: ForecastSummary,
  read: (curve: Curve) => number,
): void {
  for (const { cause, name, irq, curve } of sources) {
    const key = name === undefined ? `${cause}#${irq}` : `${cause}:${name}`;
    const sum = sums.get(key);
    if (!sum) {
      sums.set(key, { cause, name, irq, expectedWakeups: read(curve) });
      continue;
    }
    sum.expectedWakeups += read(curve);
    if (sum.irq !== irq) sum.irq = undefined;
  }
}

/** A summary gives each task's counts as shares of the `wakeups` that its host expects. */
function addTasks(
  sums: Map<string, FleetTask>,
  { tasks = [] }: ForecastSummary,
  wakeups: number,
): void {
  for (const { task, ran, caused, ticks } of tasks) {
    const sum = sums.get(task) ?? { task, ran: 0, caused: 0, ticks: 0, hosts: 0 };
    sums.set(task, sum);
    sum.ran += ran * wakeups;
    sum.caused += caused * wakeups;
    sum.ticks += ticks * wakeups;
    sum.hosts++;
  }
}

function largestTasks(sums: Map<string, FleetTask>, top: number): FleetTask[] {
  const rows = [...sums.values()];
  for (const row of rows) {
    for (const count of ['ran', 'caused', 'ticks'] as const)
      row[count] = roundToThousandths(row[count]);
  }
  return rows
    .filter(({ ran, caused, ticks }) => ran + caused + ticks > 0)
    .sort(compareTasks)
    .slice(0, top);
}

/** The `top` most woken CPUs so far. It holds few more than that, however large the fleet. */
class NoisiestCpus {
  readonly #top: number;
  #rows: ForecastSum['noisiestCpus'] = [];

  constructor(top: number) {
    this.#top = top;
  }

  add({ host, forecast: { cpus = [] } }: LiveHost, read: (curve: Curve) => number): void {
    for (const { cpu, curve } of cpus) {
      const expectedWakeups = roundToThousandths(read(curve));
      if (expectedWakeups > 0) this.#rows.push({ host, cpu, expectedWakeups });
    }
    if (this.#rows.length > 2 * this.#top) this.#rows = this.ranked();
  }

  ranked(): ForecastSum['noisiestCpus'] {
    return largestFirst(this.#rows, (row) => row.host).slice(0, this.#top);
  }
}

function timelineOf({ curves }: Totals, horizonMs: number): ForecastSum['timeline'] {
  const edgeMs = (i: number) => Math.min((horizonMs * i) / TIMELINE_BUCKETS, horizonMs);
  return Array.from({ length: TIMELINE_BUCKETS }, (_, i) => {
    const [fromMs, toMs] = [edgeMs(i), edgeMs(i + 1)];
    return { fromMs, toMs, ...wakeupsBetween(curves, fromMs, toMs) };
  });
}

/** Each model's hit rate over all hosts, weighted by their numbers of samples. */
function accuracyOf(live: LiveHost[]): Accuracy {
  const rates = MODELS.map((model) => {
    let samples = 0;
    let hits = 0;
    for (const { accuracy } of live) {
      samples += accuracy[model].samples;
      hits += accuracy[model].samples * (accuracy[model].hitRate ?? 0);
    }
    return [model, { samples, hitRate: samples > 0 ? roundToThousandths(hits / samples) : null }];
  });
  return Object.fromEntries(rates) as Accuracy;
}

export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** Ties go by name, so that every replica gives the same order. */
function largestFirst<Row extends { expectedWakeups: number }>(
  rows: Row[],
  nameOf: (row: Row) => string,
): Row[] {
  return rows.sort(
    (a, b) => b.expectedWakeups - a.expectedWakeups || compareText(nameOf(a), nameOf(b)),
  );
}

/**
 * A CPU that hardly sleeps has few wakeups, and is far from quiet. So the rows that `isBusy` picks
 * go first, by their busy share. The others keep their order.
 */
function busyFirst<Row extends BusySummary>(rows: Row[], isBusy: (row: Row) => boolean): Row[] {
  const busy = rows.filter(isBusy).sort((a, b) => (b.busyShare ?? 0) - (a.busyShare ?? 0));
  return [...busy, ...rows.filter((row) => !isBusy(row))];
}

export async function sumForecasts(
  live: LiveHost[],
  horizonMs: number,
  top: number,
): Promise<ForecastSum> {
  const read = readerAt(horizonMs);
  const all = new Totals();
  const groups = new Map<string | null, Totals>();
  const sources = new Map<string, WakeupSource>();
  const tasks = new Map<string, FleetTask>();
  const noisiestCpus = new NoisiestCpus(top);
  const ranked: ForecastSum['noisiest'] = [];
  for (const member of live) {
    const { host, cpus, forecast, busy, group } = member;
    all.add(member);
    if (group !== undefined) {
      const sum = groups.get(group) ?? new Totals();
      groups.set(group, sum);
      sum.add(member);
    }
    const wakeups = sumOverCauses(forecast.byCause, read);
    addSources(sources, forecast, read);
    addTasks(tasks, forecast, wakeups);
    noisiestCpus.add(member, read);
    ranked.push({
      host,
      cpus,
      expectedWakeups: roundToThousandths(wakeups),
      expectedWakeupsPerCpu: perCpu(wakeups, cpus),
      ...busy,
    });
    if (ranked.length % HOSTS_BETWEEN_YIELDS === 0) await yieldToOthers();
  }

  // Each of the steps below goes through every host again.
  const pause = () => (live.length > HOSTS_BETWEEN_YIELDS ? yieldToOthers() : undefined);
  largestFirst(ranked, (row) => row.host);
  await pause();
  const groupRows = [...groups].map(([value, sum]) => ({ value, ...sum.upTo(horizonMs) }));
  largestFirst(groupRows, (row) => row.value ?? '');
  // One busy CPU says much of a host, and little of a group of a thousand.
  const busiestHosts = busyFirst(ranked, ({ mostlyBusyCpus }) => mostlyBusyCpus > 0);
  const busiestGroups = busyFirst(groupRows, ({ busyShare }) => (busyShare ?? 0) > MOSTLY_BUSY);
  await pause();
  const accuracy = accuracyOf(live);
  await pause();
  const sourceRows = [...sources.values()]
    .map((source) => ({ ...source, expectedWakeups: roundToThousandths(source.expectedWakeups) }))
    .filter((source) => source.expectedWakeups > 0);
  return {
    horizonMs,
    ...all.upTo(horizonMs),
    timeline: timelineOf(all, horizonMs),
    groups: busiestGroups.slice(0, REQUEST_LIMITS.listLength),
    noisiest: ranked.slice(0, top),
    noisiestPerCpu: [...ranked]
      .sort((a, b) => b.expectedWakeupsPerCpu - a.expectedWakeupsPerCpu)
      .slice(0, top),
    noisiestCpus: noisiestCpus.ranked(),
    quietest: busiestHosts.slice(-top).reverse(),
    sources: largestFirst(sourceRows, (row) => `${row.cause}${row.name}${row.irq}`).slice(0, top),
    tasks: largestTasks(tasks, top),
    accuracy,
    truncatedHosts: live.filter(({ forecast }) => forecast.simulatedMs < horizonMs).length,
  };
}
