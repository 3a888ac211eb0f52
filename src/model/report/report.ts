/** Puts together a host's report, from what `recorder.ts` has counted. */
import type { DataQuality } from '../answers.ts';
import { roundCount } from '../forecast/counts.ts';
import { MOSTLY_BUSY } from '../forecast/summary.ts';
import type { Host } from '../host.ts';
import { gapsInReportWarning } from '../quality/warnings.ts';
import { sumOf } from '../statistics.ts';
import { NS_PER_S, formatTime, nsBetween } from '../time.ts';
import { RANKED_CPUS } from './constants.ts';
import { RateSum } from './estimate.ts';
import { findingsOf } from './findings.ts';
import { REPORT_CAUSES, type Report, type ReportCause, type ReportCpu } from './report-types.ts';
import { asleepNsOf, bucketsOf, meanSleepNsOf, statesOf, sumStates } from './sleep-report.ts';
import { SourceReport } from './source-report.ts';
import { type CpuSpan, type ReportedSpan, spanOf } from './span.ts';
import { stateRatesOf } from './state-rates.ts';
import {
  type CpuWindow,
  type Origin,
  isNamed,
  mergeWindows,
  newWindow,
  sleepsOf,
} from './tally.ts';
import { warningsOf } from './warnings.ts';

export function reportOf(host: Host): Report {
  const { state } = host;
  const span = spanOf(state);
  const sources = new SourceReport(state, span);
  const [wakeups, asleep] = [new RateSum(), new RateSum()];
  const totals = span.cpus.map(totalOf);
  const cpus = span.cpus.map((on, i): ReportCpu => {
    const byWindow = on.windows.map((window) => sumOf(window?.byOrigin ?? []));
    const asleepNs = asleepNsOf(on);
    const sleeps = sleepsOf(totals[i]!);
    const meanSleepNs = meanSleepNsOf(sleeps);
    const observedNs = sumOf(on.observedNs);
    const windows = on.observedNs.filter((ns) => ns > 0).length;
    const showsSleep = asleepNs !== null && observedNs > 0;
    wakeups.add(byWindow, on.observedNs);
    if (showsSleep) asleep.add(asleepNs, on.observedNs);
    return {
      cpu: on.cpu,
      observedNs,
      wakeups: sumOf(byWindow),
      perSecond: new RateSum().add(byWindow, on.observedNs).estimate(windows, NS_PER_S),
      byCause: perCause((cause) => sumOf(countsOf(on, totals[i]!, (o) => o.cause === cause))),
      asleepNs: showsSleep ? sumOf(asleepNs) : null,
      asleepShare: showsSleep
        ? new RateSum().add(asleepNs, on.observedNs).estimate(windows, 1)
        : null,
      meanSleepNs,
      longestSleepNs: meanSleepNs === null ? null : sleeps.longestNs,
      states: statesOf(sleeps, state.idleStates.of(on.cpu)),
      sources: sources.ofCpu(on),
    };
  });

  const sleeping = cpus.filter(({ asleepShare }) => asleepShare);
  const observedNs = Math.round(sumOf(cpus.map((cpu) => cpu.observedNs)) / (cpus.length || 1));
  const listed = sources.sources();
  const withoutName = span.cpus.flatMap((on, i) => countsOf(on, totals[i]!, (o) => !isNamed(o)));
  const report = {
    from: formatTime(span.from),
    to: formatTime(span.to),
    observedNs,
    windows: span.windows,
    counts: span.counts,
    wakeups: wakeups.total,
    perSecond: wakeups.estimate(span.windows, NS_PER_S),
    byCause: perCause((cause) => sumOf(cpus.map(({ byCause }) => byCause[cause]))),
    unnamed: sumOf(withoutName) + sources.unlisted,
    asleepShare: sleeping.length > 0 ? asleep.estimate(span.windows, 1 / sleeping.length) : null,
    cpus,
    ...rankCpus(cpus),
    sources: listed,
    tasks: sources.tasks(),
    sleeps: bucketsOf(totals.map(sleepsOf)),
    states: sumStates(cpus.flatMap(({ states }) => states)),
    stateRates: stateRatesOf(span, cpus),
  };
  const omitted = sumOf(totals.map((total) => total.omitted)) + sources.unlisted;
  const rest = {
    quality: qualityOver(host.quality(), span, observedNs),
    warnings: warningsOf(report, omitted, host.settings.idleStates.length > 0),
  };
  return { ...report, findings: findingsOf({ ...report, ...rest }), ...rest };
}

function totalOf({ windows }: CpuSpan): CpuWindow {
  const total = newWindow(0, 0, 0);
  for (const window of windows) if (window) mergeWindows(total, window);
  return total;
}

function countsOf(
  { record }: CpuSpan,
  { byOrigin }: CpuWindow,
  isWanted: (origin: Origin) => boolean,
): number[] {
  return byOrigin.filter((_, i) => isWanted(record.counted.origins[i]!));
}

function perCause(countOf: (cause: ReportCause) => number): Report['byCause'] {
  return Object.fromEntries(REPORT_CAUSES.map((c) => [c, countOf(c)])) as Report['byCause'];
}

/** A CPU that never sleeps has no wakeups, and is not quiet. Nor is one that is not known to sleep. */
function rankCpus(cpus: ReportCpu[]): Pick<Report, 'mostWoken' | 'busiest' | 'quietest'> {
  const first = (among: ReportCpu[], valueOf: (cpu: ReportCpu) => number) =>
    among
      .toSorted((a, b) => valueOf(a) - valueOf(b))
      .slice(0, RANKED_CPUS)
      .map(({ cpu }) => cpu);
  const woken = cpus.filter(({ wakeups }) => wakeups > 0);
  const sleeping = cpus.filter(({ asleepShare }) => asleepShare);
  const mostlyAsleep = sleeping.filter(({ asleepShare }) => 1 - asleepShare!.mean <= MOSTLY_BUSY);
  return {
    mostWoken: first(woken, ({ perSecond }) => -perSecond.mean),
    busiest: first(sleeping, ({ asleepShare }) => asleepShare!.mean),
    quietest: first(sleeping.length > 0 ? mostlyAsleep : woken, ({ perSecond }) => perSecond.mean),
  };
}

/** A host's own `quality` is that of its last minute, and a report may cover more. */
function qualityOver(quality: DataQuality, span: ReportedSpan, observedNs: number): DataQuality {
  const spanNs = nsBetween(span.from, span.to);
  const observedShare = spanNs > 0 ? roundCount(observedNs / spanNs) : null;
  const warnings = quality.warnings.filter(({ code }) => code !== 'gaps');
  if (quality.gaps > 0 && observedShare !== null && observedShare < 1) {
    warnings.unshift({ code: 'gaps', message: gapsInReportWarning(observedShare) });
  }
  return { ...quality, observedShare, warnings };
}
