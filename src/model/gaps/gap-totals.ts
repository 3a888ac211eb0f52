/**
 * The length of a host's gaps up to each edge of a live report's windows. A host that is watched in short
 * windows has far more gaps in a minute than are listed, and its report needs the time observed in each.
 */
import { REPORT_SPANS } from '../report/constants.ts';
import { indexAt, startOf } from '../report/windows.ts';
import { type Time, compareTimes } from '../time.ts';
import { type Gaps, gapsBeforeNs } from './observed-time.ts';

const { windows, longestWindowMs } = REPORT_SPANS.recent;
export const KEPT_GAP_TOTALS = windows;

/** This is plain data, and is saved as it stands. */
export interface GapTotals {
  /** The index of the window at whose start the last of them was taken. */
  lastIndex: number;
  totalsNs: number[];
}

/** Call this after each gap of the host, which ended at `to`. */
export function withTotalsUpTo(totals: GapTotals | undefined, gaps: Gaps, to: Time): GapTotals {
  const lastIndex = indexAt(to, longestWindowMs);
  if (totals && lastIndex <= totals.lastIndex) return totals;
  const totalsNs = Array.from({ length: Math.min(KEPT_GAP_TOTALS, lastIndex + 1) }, (_, back) => {
    const edge = startOf(lastIndex - back, longestWindowMs);
    return totalAt(totals, edge) ?? gapsBeforeNs(gaps, edge);
  });
  return { lastIndex, totalsNs: totalsNs.reverse() };
}

/** Undefined unless a total was taken at just that time. */
export function totalAt(totals: GapTotals | undefined, edge: Time): number | undefined {
  const index = indexAt(edge, longestWindowMs);
  if (!totals || compareTimes(edge, startOf(index, longestWindowMs)) !== 0) return undefined;
  return totals.totalsNs[totals.totalsNs.length - 1 - (totals.lastIndex - index)];
}
