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

/** Differences between gaps count for less below this size, where they are mostly latency. */
const NOISE_NS = 80_000;

/** From 0 for equal gaps towards 1 for very different ones; NaN if either is unknown. */
export function contrast(aNs: number, bNs: number): number {
  return Math.abs(aNs - bNs) / (aNs + bNs + NOISE_NS);
}

/** How long before the newest interrupt each one came, back to the first unknown gap. */
export function agesOf({ gapsNs }: Track): number[] {
  const agesNs: number[] = [];
  for (let i = 0, ageNs = 0; ageNs >= 0; ageNs += gapsNs[i++]!) agesNs.push(ageNs);
  return agesNs;
}

export function medianOf(values: readonly number[]): number {
  return values.length === 1 ? values[0]! : values.toSorted((a, b) => a - b)[values.length >> 1]!;
}
