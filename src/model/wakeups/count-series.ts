/** A host's background wakeups as a time series, from which a forecast learns their autocorrelation. */
import { SERIES_BINS, SERIES_BIN_NS } from './constants.ts';

/** Bins are numbered from the host's first wakeup, in observed time. This is saved as it stands. */
export interface CountSeries {
  /** The number of the last bin in `counts`. */
  lastBin: number;
  /** Oldest first. */
  counts: number[];
}

export function binOf(observedNs: number): number {
  return Math.floor(observedNs / SERIES_BIN_NS);
}

/** A wakeup is counted when its CPU sleeps again, so `bin` need not be the last. */
export function countInSeries(series: CountSeries, bin: number): void {
  const { counts } = series;
  if (bin > series.lastBin) extend(series, bin);
  const index = counts.length - 1 - (series.lastBin - bin);
  if (index >= 0) counts[index]!++;
}

function extend(series: CountSeries, bin: number): void {
  const { counts } = series;
  for (let i = Math.min(bin - series.lastBin, SERIES_BINS); i > 0; i--) {
    if (counts.push(0) > SERIES_BINS) counts.shift();
  }
  series.lastBin = bin;
}

/** The counts of the bins before `bin`, which is not before the series' last. */
export function countsBefore({ lastBin, counts }: CountSeries, bin: number): number[] {
  if (bin <= lastBin) return counts.slice(0, -1);
  const empty = new Array<number>(Math.min(bin - lastBin - 1, SERIES_BINS)).fill(0);
  return counts.concat(empty).slice(-SERIES_BINS);
}
