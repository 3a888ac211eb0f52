/** A report's totals, for each CPU and for the host. They cost far less than its sources do. */
import type { HostState } from '../host-state.ts';
import { type Sliced, mapSliced } from '../sliced.ts';
import { sumOf } from '../statistics.ts';
import { NS_PER_S } from '../time.ts';
import { RateSum } from './estimate.ts';
import { REPORT_CAUSES, type Report, type ReportCpu } from './report-types.ts';
import { asleepNsOf, bucketsOf, meanSleepNsOf, statesOf, sumStates } from './sleep-report.ts';
import type { CpuSpan, ReportedSpan } from './span.ts';
import { type CpuWindow, isNamed, mergeWindows, newWindow, sleepsOf } from './cpu-counts.ts';

export interface Totals extends Pick<
  Report,
  | 'observedNs'
  | 'wakeups'
  | 'perSecond'
  | 'byCause'
  | 'unnamed'
  | 'asleepShare'
  | 'sleeps'
  | 'states'
> {
  /** In the order of the span's. */
  cpus: Omit<ReportCpu, 'sources'>[];
  /** The wakeups that lost a name for lack of room. */
  omitted: number;
}

export function* totalsOf(state: HostState, span: ReportedSpan): Sliced<Totals> {
  const [wakeups, asleep] = [new RateSum(), new RateSum()];
  const sums = yield* mapSliced(span.cpus, sumOfWindows);
  const hostByCause = noCauses();
  let unnamed = 0;
  const cpus = yield* mapSliced(span.cpus, (on, i) => {
    const byCause = noCauses();
    sums[i]!.byOrigin.forEach((count, index) => {
      const origin = on.reportState.counted.origins[index]!;
      byCause[origin.cause] += count;
      hostByCause[origin.cause] += count;
      if (!isNamed(origin)) unnamed += count;
    });
    const byWindow = on.windows.map((window) => sumOf(window?.byOrigin ?? []));
    const observedNs = sumOf(on.observedNs);
    const asleepNs = observedNs > 0 ? asleepNsOf(on) : null;
    const sleeps = sleepsOf(sums[i]!);
    const meanSleepNs = meanSleepNsOf(sleeps);
    const windows = on.observedNs.filter((ns) => ns > 0).length;
    wakeups.add(byWindow, on.observedNs);
    if (asleepNs) asleep.add(asleepNs, on.observedNs);
    return {
      cpu: on.cpu,
      observedNs,
      wakeups: sumOf(byWindow),
      perSecond: new RateSum().add(byWindow, on.observedNs).estimate(windows, NS_PER_S),
      byCause,
      asleepNs: asleepNs && sumOf(asleepNs),
      asleepShare: asleepNs && new RateSum().add(asleepNs, on.observedNs).estimate(windows, 1),
      meanSleepNs,
      longestSleepNs: meanSleepNs === null ? null : sleeps.longestNs,
      states: statesOf(sleeps, state.idleStates.of(on.cpu)),
    };
  });
  const sleeping = cpus.filter(({ asleepShare }) => asleepShare).length;
  return {
    observedNs: Math.round(sumOf(cpus.map((cpu) => cpu.observedNs)) / (cpus.length || 1)),
    wakeups: wakeups.total,
    perSecond: wakeups.estimate(span.windows, NS_PER_S),
    byCause: hostByCause,
    unnamed,
    asleepShare: sleeping > 0 ? asleep.estimate(span.windows, 1 / sleeping) : null,
    cpus,
    sleeps: bucketsOf(sums.map(sleepsOf)),
    states: sumStates(cpus.flatMap(({ states }) => states)),
    omitted: sumOf(sums.map(({ omitted }) => omitted)),
  };
}

function sumOfWindows({ windows }: CpuSpan): CpuWindow {
  const sum = newWindow(0, 0, 0);
  for (const window of windows) if (window) mergeWindows(sum, window);
  return sum;
}

const NO_CAUSES = Object.fromEntries(REPORT_CAUSES.map((cause) => [cause, 0])) as Report['byCause'];

function noCauses(): Report['byCause'] {
  return { ...NO_CAUSES };
}
