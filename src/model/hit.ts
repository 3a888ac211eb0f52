/** When a predicted wait counts as right. The models aim at this rule, and `score` measures by it. */

/** A prediction may be off by this share of the real wait, or by a floor if that is more. */
const HIT_SHARE = 0.1;
/** The floor for the next interrupt. */
export const INTERRUPT_FLOOR_NS = 20_000;
/** The floor for the next wakeup, which a CPU reports some time after the event that woke it. */
export const WAKEUP_FLOOR_NS = 1_000_000;

export function toleranceNs(realNs: number, floorNs = INTERRUPT_FLOOR_NS): number {
  return Math.max(realNs * HIT_SHARE, floorNs);
}

/** The shortest and the longest real wait for which a prediction is a hit. */
export function hitsBetween(predictedNs: number, floorNs: number): [fromNs: number, toNs: number] {
  return [
    Math.min(predictedNs - floorNs, predictedNs / (1 + HIT_SHARE)),
    Math.max(predictedNs + floorNs, predictedNs / (1 - HIT_SHARE)),
  ];
}

export function isHit(predictedNs: number, realNs: number, floorNs = INTERRUPT_FLOOR_NS): boolean {
  return Math.abs(predictedNs - realNs) <= toleranceNs(realNs, floorNs);
}
