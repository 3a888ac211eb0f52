/** Findings about the data itself: too poor to trust, or lacking what would name the causes. */
import type { DataQuality, WarningCode } from '../../answers.ts';
import { NS_PER_MS, NS_PER_S } from '../../time.ts';
import { isNamed } from '../cpu-counts.ts';
import type { Finding } from '../report-types.ts';
import { adviceToNameTasks } from './advice.ts';
import {
  type Candidate,
  figure,
  type Figures,
  isWorthActingOn,
  listed,
  percent,
  rateOf,
} from './candidate.ts';

const MIN_OBSERVED_SHARE = 0.8;
const MIN_OBSERVED_NS = NS_PER_S;
/** Below this, the named sources still tell most of the story. */
const MIN_UNNAMED_SHARE = 0.25;

export function tooShort({ quality, observedNs }: Figures): Finding[] {
  if (quality.sleepsFrom === null || observedNs >= MIN_OBSERVED_NS) return [];
  const length = observedNs < NS_PER_MS ? 'under 1' : figure(observedNs / NS_PER_MS);
  return [
    {
      kind: 'data',
      summary: 'The data is too short to go by.',
      evidence: `It covers ${length} ms.`,
      advice: warns(quality, 'sampled')
        ? 'Wait for more windows, or sample a larger share of the time.'
        : 'Record for 10 s or more.',
    },
  ];
}

/** The worst fault, if any. */
export function poorData({ quality }: Figures): Finding[] {
  const found = (summary: string, evidence: string, advice: string): Finding[] => [
    { kind: 'data', summary, evidence, advice },
  ];
  const { sleepsFrom, observedShare, gaps, lost } = quality;
  if (sleepsFrom === 'interrupts' || sleepsFrom === 'idle') {
    return found(
      'The data does not show when CPUs sleep.',
      sleepsFrom === 'idle'
        ? 'Only wakeups that restart the tick are counted, which is too few.'
        : 'Interrupts stand for wakeups, though some found their CPU awake.',
      'Record power:cpu_idle as well.',
    );
  }
  if (warns(quality, 'sampled')) {
    // Sampling is no fault, and its share hides how much else was missed.
    if (!warns(quality, 'gaps') || lost === 0) return [];
    return found(
      'Events were lost while the host was being watched.',
      `Gaps besides those of sampling: ${figure(gaps)}. Events reported lost: ${figure(lost)}. Rates leave the gaps out.`,
      'Record with a larger buffer_size_kb, or with fewer tracepoints.',
    );
  }
  if (observedShare !== null && observedShare < MIN_OBSERVED_SHARE) {
    return found(
      `The CPUs were watched for only ${percent(observedShare)} of the time.`,
      `Gaps: ${figure(gaps)}. Events reported lost: ${figure(lost)}. Rates leave the gaps out.`,
      'If events were lost, record with a larger buffer_size_kb, or with fewer tracepoints.',
    );
  }
  return [];
}

function warns({ warnings }: DataQuality, code: WarningCode): boolean {
  return warnings.some((warning) => warning.code === code);
}

export function unnamedWakeups(report: Figures): Candidate[] {
  // The tick has a finding of its own.
  const unnamed = report.sources.filter((source) => !isNamed(source) && source.cause !== 'tick');
  const perSecond = rateOf(unnamed);
  const share = perSecond / report.perSecond.mean;
  if (!(share >= MIN_UNNAMED_SHARE) || !isWorthActingOn(report, perSecond)) return [];
  const parts = byKind(unnamed).map(([what, rate]) => `${figure(rate)}/s ${what}`);
  const finding = {
    kind: 'data' as const,
    summary: `${percent(share)} of wakeups have no named source.`,
    evidence: `${listed(parts)}.`,
    advice: adviceToName(report),
    perSecond,
  };
  return [{ finding, share }];
}

function adviceToName(report: Figures): string {
  const lacking = report.quality.lacks
    .filter(({ kind }) => kind !== 'tickStops' && kind !== 'sleeps')
    .map(({ tracepoints }) => tracepoints.replace(/ on x86.*/, ''));
  if (lacking.length > 0) return `Record ${listed(lacking)} as well.`;
  if (report.tasks.length === 0) return adviceToNameTasks(report);
  if (!report.counts.waking) return 'Record sched:sched_waking as well.';
  return 'For an IPI that wakes no task, the lines of ipi:ipi_send_cpu in a trace show its sender.';
}

const KINDS = {
  irq: 'by irqs',
  timer: 'by timers',
  pull: 'by timers',
  tick: 'by ticks',
  ipi: 'by other CPUs',
  unknown: 'with no sign of a cause',
};

function byKind(sources: Figures['sources']): [string, number][] {
  const rates = new Map<string, number>();
  for (const { cause, perSecond } of sources) {
    rates.set(KINDS[cause], (rates.get(KINDS[cause]) ?? 0) + perSecond.mean);
  }
  return [...rates].sort((a, b) => b[1] - a[1]);
}
