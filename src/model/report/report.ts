/** Puts together a host's report, from what `recorder.ts` has counted. */
import type { DataQuality } from '../answers.ts';
import { roundCount } from '../forecast/counts.ts';
import { MOSTLY_BUSY } from '../forecast/summary.ts';
import type { Host } from '../host.ts';
import { coverageWarnings } from '../quality/quality.ts';
import { gapsInReportWarning } from '../quality/warnings.ts';
import { type Sliced, atOnce } from '../sliced.ts';
import { formatTime, nsBetween } from '../time.ts';
import { RANKED_CPUS } from './constants.ts';
import { findingsOf } from './findings.ts';
import type { Report, ReportCpu } from './report-types.ts';
import { SourceReport } from './source-report.ts';
import { type ReportedSpan, spanOf } from './span.ts';
import { stateRatesOf } from './state-rates.ts';
import { type Totals, totalsOf } from './totals.ts';
import { lateStartWarnings, warningsOf } from './warnings.ts';

export function reportOf(host: Host): Report {
  return atOnce(reportSliced(host));
}

export function* reportSliced(host: Host): Sliced<Report> {
  const { state } = host;
  const span = yield* spanOf(state);
  const { omitted, ...totals } = yield* totalsOf(state, span);
  const sources = yield* SourceReport.of(state, span);
  const { listed, unlisted } = yield* sources.sources();
  const cpus = totals.cpus.map((cpu, i) => ({ ...cpu, sources: sources.ofCpu(span.cpus[i]!) }));
  const report = {
    from: formatTime(span.from),
    to: formatTime(span.to),
    windows: span.windows,
    counts: span.counts,
    ...totals,
    unnamed: totals.unnamed + unlisted,
    cpus,
    stateRates: stateRatesOf(span, cpus),
    ...rankCpus(cpus),
    sources: listed,
    tasks: yield* sources.tasks(),
  };
  yield;
  const quality = qualityOver(host, span, totals.observedNs);
  const hasIdleStates = host.settings.idleStates.length > 0;
  const warnings = [
    ...warningsOf({ ...report, quality }, omitted + unlisted, hasIdleStates),
    ...lateStartWarnings(span),
  ];
  return { ...report, findings: findingsOf({ ...report, quality, warnings }), quality, warnings };
}

export type BriefReport = Totals & Pick<Report, 'tasks'>;

/** The same totals and tasks, cheap enough to keep up for a whole fleet. */
export function* briefReportOf({ state }: Host): Sliced<BriefReport> {
  const span = yield* spanOf(state);
  const sources = state.recorder.hasTasks ? yield* SourceReport.of(state, span) : null;
  const tasks = sources ? yield* sources.tasks() : [];
  return { ...(yield* totalsOf(state, span)), tasks };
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
function qualityOver(host: Host, span: ReportedSpan, observedNs: number): DataQuality {
  const quality = host.quality();
  const spanNs = nsBetween(span.from, span.to);
  const observedShare = spanNs > 0 ? roundCount(observedNs / spanNs) : null;
  const covered = 'the time that the report covers';
  const warnings = [
    ...coverageWarnings(host.state, span.from, observedShare, covered, gapsInReportWarning).filter(
      ({ code }) => code !== 'gaps' || quality.gaps > 0,
    ),
    ...quality.warnings.filter(({ code }) => code !== 'gaps' && code !== 'sampled'),
  ];
  return { ...quality, observedShare, warnings };
}
