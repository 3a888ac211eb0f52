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

/** How long before the newest interrupt each one came, back to the first unknown gap. */
export function agesOf({ gapsNs }: Track): number[] {
  const agesNs: number[] = [];
  for (let i = 0, ageNs = 0; ageNs >= 0; ageNs += gapsNs[i++]!) agesNs.push(ageNs);
  return agesNs;
}

export function medianOf(values: readonly number[]): number {
  return values.length === 1 ? values[0]! : values.toSorted((a, b) => a - b)[values.length >> 1]!;
}
