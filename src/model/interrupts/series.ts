import { HISTORY_LENGTH } from './constants.ts';

/**
 * Recorded interrupts as a time series, newest first: those of a whole CPU, of one irq, or of a part
 * of one irq. An index counts interrupts ago.
 */
export interface IntervalSeries {
  /**
   * The interval before each interrupt. It is NaN where it is unknown: where events were lost, and
   * always before the oldest.
   */
  readonly intervalsNs: readonly number[];
  /** The slot of each interrupt's irq. A series of one irq has just that one entry. */
  readonly slots: readonly number[];
  /** The time from the newest interrupt to now. */
  readonly elapsedNs: number;
}

/** Room to build a list in, to be sliced off. That is far quicker than growing one by `push`. */
export function scratchList(): number[] {
  return Array.from({ length: HISTORY_LENGTH + 1 }, () => NaN);
}

const scratchNs = scratchList();

/** How long before the newest interrupt each one came, back to the first unknown interval. */
export function agesOf({ intervalsNs }: IntervalSeries): number[] {
  let count = 0;
  for (let ageNs = 0; ageNs >= 0; ageNs += intervalsNs[count++]!) scratchNs[count] = ageNs;
  return scratchNs.slice(0, count);
}

/** The intervals of one irq within a CPU's series, newest first, and then a NaN. */
export function intervalsOfSlot({ intervalsNs, slots }: IntervalSeries, slot: number): number[] {
  let count = 0;
  const newest = slots.indexOf(slot);
  for (let ago = newest + 1, intervalNs = 0; newest >= 0 && ago < slots.length; ago++) {
    intervalNs += intervalsNs[ago - 1]!;
    if (slots[ago] !== slot) continue;
    scratchNs[count++] = intervalNs;
    intervalNs = 0;
  }
  scratchNs[count++] = NaN;
  return scratchNs.slice(0, count);
}

/** Newest first, and no more than `most`. */
export function knownIntervalsNs({ intervalsNs }: IntervalSeries, most = HISTORY_LENGTH): number[] {
  let count = 0;
  for (let ago = 0; ago < intervalsNs.length && count < most; ago++) {
    if (intervalsNs[ago]! >= 0) scratchNs[count++] = intervalsNs[ago]!;
  }
  return scratchNs.slice(0, count);
}
