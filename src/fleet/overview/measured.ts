/** What a summary keeps of a host's recent past. `/metrics/hosts` shows it. */
import type { DataQuality } from '../../model/answers.ts';
import { REPORT_CAUSES, type ReportCause } from '../../model/report/report-types.ts';
import type { BriefReport } from '../../model/report/report.ts';
import { sumOf } from '../../model/statistics.ts';
import { roundToThousandths } from './curves.ts';

export const MAX_MEASURED_TASKS = 5;

/** Over the span of the host's report. It is stored, so its keys never change. */
export interface Measured {
  perSecond: Record<ReportCause, number>;
  asleepShare: number | null;
  /** Shares of the sleeps that were judged by `idleStates`. Null if none was. */
  tooDeepShare: number | null;
  tooShallowShare: number | null;
  /** The largest by `ran` plus `caused`. `ranPerSecond` is null where no event says which task ran. */
  tasks: { task: string; ranPerSecond: number | null; causedPerSecond: number }[];
}

/** What a host has missed since it booted. It is stored too. */
export interface Losses extends Pick<DataQuality, 'lost' | 'gaps'> {
  /** Wall time of the last batch that reported lost events, in any boot. */
  lostAtMs: number | null;
}

/** Undefined for a host that has not been watched for any time, and so has no rates. */
export function measuredOf(report: BriefReport): Measured | undefined {
  const { observedNs, wakeups, perSecond, byCause, asleepShare, states, tasks } = report;
  if (observedNs === 0) return undefined;
  const rateOf = (cause: ReportCause) =>
    wakeups > 0 ? roundToThousandths((perSecond.mean * byCause[cause]) / wakeups) : 0;
  const judged = sumOf(states.map((state) => state.judged));
  const shareOf = (kind: 'tooDeep' | 'tooShallow') =>
    judged > 0 ? roundToThousandths(sumOf(states.map((state) => state[kind] ?? 0)) / judged) : null;
  const showsRan = tasks.some(({ ran }) => ran > 0);
  return {
    perSecond: Object.fromEntries(
      REPORT_CAUSES.map((cause) => [cause, rateOf(cause)]),
    ) as Measured['perSecond'],
    asleepShare: asleepShare && roundToThousandths(asleepShare.mean),
    tooDeepShare: shareOf('tooDeep'),
    tooShallowShare: shareOf('tooShallow'),
    tasks: tasks.slice(0, MAX_MEASURED_TASKS).map(({ task, ranPerSecond, causedPerSecond }) => ({
      task,
      ranPerSecond: showsRan ? roundToThousandths(ranPerSecond.mean) : null,
      causedPerSecond: roundToThousandths(causedPerSecond.mean),
    })),
  };
}
