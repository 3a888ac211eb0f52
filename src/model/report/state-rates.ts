/** The use of each idle state as rates with standard errors, which a comparison needs. */
import { sumOf } from '../statistics.ts';
import { NS_PER_S } from '../time.ts';
import { RateSum } from './estimate.ts';
import type { Report, ReportCpu } from './report-types.ts';
import type { ReportedSpan } from './span.ts';
import { STATE_COUNTS, type StateCount } from './cpu-counts.ts';

export function stateRatesOf(span: ReportedSpan, cpus: ReportCpu[]): Report['stateRates'] {
  const entered = cpus.flatMap(({ states }) => states.filter(({ entries }) => entries > 0));
  const indexes = [...new Set(entered.map(({ state }) => state))].sort((a, b) => a - b);
  const watched = span.cpus.filter(({ observedNs }) => sumOf(observedNs) > 0);
  const sumOver = (state: number, what: StateCount) => {
    const at = state * STATE_COUNTS.length + STATE_COUNTS.indexOf(what);
    const sum = new RateSum();
    for (const { windows, observedNs } of watched) {
      sum.add(
        windows.map((window) => window?.sleeps?.byState[at] ?? 0),
        observedNs,
      );
    }
    return sum;
  };
  return indexes.map((state) => ({
    state,
    entriesPerSecond: sumOver(state, 'entries').estimate(span.windows, NS_PER_S),
    timeShare: sumOver(state, 'timeNs').estimate(span.windows, 1 / (watched.length || 1)),
  }));
}
