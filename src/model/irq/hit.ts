/** A prediction may be off by this share of the real wait... */
const HIT_SHARE = 0.1;
/** ...or by this much, if that is more. */
const HIT_FLOOR_NS = 20_000;

export function toleranceNs(realNs: number): number {
  return Math.max(realNs * HIT_SHARE, HIT_FLOOR_NS);
}

/** Whether a predicted wait was close enough to the real one. */
export function isHit(predictedNs: number, realNs: number): boolean {
  return Math.abs(predictedNs - realNs) <= toleranceNs(realNs);
}
