/** Findings about the data itself: too poor to trust, or lacking what would name the causes. */
import { sumOf } from '../../statistics.ts';
import { NS_PER_S } from '../../time.ts';
import type { Finding } from '../report-types.ts';
import { adviceToNameTasks } from './advice.ts';
import {
  type Candidate,
  figure,
  type Figures,
  isNamed,
  isWorthActingOn,
  listed,
  percent,
  rateOf,
  seconds,
} from './candidate.ts';

const MIN_OBSERVED_SHARE = 0.8;
const MIN_OBSERVED_NS = NS_PER_S;
/** Below this, the named sources still tell most of the story. */
const MIN_UNNAMED_SHARE = 0.25;

/** The worst fault, if any. */
export function poorData({ quality, observedNs }: Figures): Finding[] {
  const found = (summary: string, evidence: string, advice: string): Finding[] => [
    { kind: 'data', summary, evidence, advice },
  ];
  const { sleepsFrom, observedShare, gaps, lost } = quality;
  if (sleepsFrom === null) return [];
  if (sleepsFrom === 'interrupts' || sleepsFrom === 'idle') {
    return found(
      'The data does not show when CPUs sleep.',
      sleepsFrom === 'idle'
        ? 'Only wakeups that restart the tick are counted, which is too few.'
        : 'Interrupts stand for wakeups, though some found their CPU awake.',
      'Record power:cpu_idle as well.',
    );
  }
  if (observedShare !== null && observedShare < MIN_OBSERVED_SHARE) {
    return found(
      `The CPUs were watched for only ${percent(observedShare)} of the time.`,
      `Gaps: ${figure(gaps)}. Events reported lost: ${figure(lost)}. Rates leave the gaps out.`,
      'If events were lost, record with a larger buffer_size_kb, or with fewer tracepoints.',
    );
  }
  if (observedNs >= MIN_OBSERVED_NS) return [];
  return found(
    'The data is too short to go by.',
    `It covers ${seconds(observedNs)}.`,
    'Record for 10 s or more.',
  );
}

export function unnamedWakeups(report: Figures): Candidate[] {
  // The tick has a finding of its own.
  const unnamed = report.sources.filter((source) => !isNamed(source) && source.cause !== 'tick');
  const wakeups = sumOf(unnamed.map((source) => source.wakeups));
  const share = wakeups / report.wakeups;
  if (!(share >= MIN_UNNAMED_SHARE) || !isWorthActingOn(report, wakeups)) return [];
  const parts = byKind(unnamed).map(
    ([what, count]) => `${figure(rateOf(report, count))}/s ${what}`,
  );
  const lacking = report.quality.lacks
    .filter(({ kind }) => kind !== 'tickStops' && kind !== 'sleeps')
    .map(({ tracepoints }) => tracepoints.replace(/ on x86.*/, ''));
  const finding = {
    kind: 'data' as const,
    summary: `${percent(share)} of wakeups have no named source.`,
    evidence: `${listed(parts)}.`,
    advice:
      lacking.length > 0
        ? `Record ${listed(lacking)} as well.`
        : report.tasks.length === 0
          ? adviceToNameTasks(report)
          : 'Record sched:sched_waking, and ipi:ipi_send_cpu for those that wake no task.',
    perSecond: rateOf(report, wakeups),
  };
  return [{ finding, share }];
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
  const counts = new Map<string, number>();
  for (const { cause, wakeups } of sources) {
    counts.set(KINDS[cause], (counts.get(KINDS[cause]) ?? 0) + wakeups);
  }
  return [...counts].sort((a, b) => b[1] - a[1]);
}
