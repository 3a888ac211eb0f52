/** A run of interrupts as the adaptive model reads it: of a whole CPU, one irq, or part of one. */
export interface Track {
  /** The gap before each interrupt, newest first. NaN where unknown, as before the oldest. */
  readonly gapsNs: readonly number[];
  /** Which of the CPU's irqs each one was. A track of one irq has just that one entry. */
  readonly slots: readonly number[];
  /** The time from the newest to now. */
  readonly silentNs: number;
}

/** A gap of 73 minutes or more teaches nothing, and a shorter one packs beside a slot. */
export const LONGEST_GAP_NS = 2 ** 42;

/** The interrupts that a CPU remembers: 3 KB of them. A third more gain 0.2 points of hit rate. */
export const LONGEST_TRACK = 384;

/** Room to build a list in, to be sliced off. That is far quicker than growing one by `push`. */
export function scratchList(): number[] {
  return Array.from({ length: LONGEST_TRACK + 1 }, () => NaN);
}

const scratchNs = scratchList();

/** How long before the newest interrupt each one came, back to the first unknown gap. */
export function agesOf({ gapsNs }: Track): number[] {
  let count = 0;
  for (let ageNs = 0; ageNs >= 0; ageNs += gapsNs[count++]!) scratchNs[count] = ageNs;
  return scratchNs.slice(0, count);
}

/** The gaps between the interrupts of one irq in a CPU's track, newest first, and then a NaN. */
export function gapsOfSlot({ gapsNs, slots }: Track, slot: number): number[] {
  let count = 0;
  const newest = slots.indexOf(slot);
  for (let ago = newest + 1, gapNs = 0; newest >= 0 && ago < slots.length; ago++) {
    gapNs += gapsNs[ago - 1]!;
    if (slots[ago] !== slot) continue;
    scratchNs[count++] = gapNs;
    gapNs = 0;
  }
  scratchNs[count++] = NaN;
  return scratchNs.slice(0, count);
}

/** Newest first, and no more than `most`. */
export function knownGapsNs({ gapsNs }: Track, most = LONGEST_TRACK): number[] {
  let count = 0;
  for (let ago = 0; ago < gapsNs.length && count < most; ago++) {
    if (gapsNs[ago]! >= 0) scratchNs[count++] = gapsNs[ago]!;
  }
  return scratchNs.slice(0, count);
}

export function medianOf(values: readonly number[]): number {
  return values.length === 1 ? values[0]! : values.toSorted((a, b) => a - b)[values.length >> 1]!;
}
