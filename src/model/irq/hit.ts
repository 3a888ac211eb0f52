/** A prediction may be off by this share of the real wait... */
export const HIT_SHARE = 0.1;
/** ...or by this much, if that is more. */
export const HIT_FLOOR_NS = 20_000;

/** Whether a predicted wait was close enough to the real one. */
export function isHit(predictedNs: number, realNs: number, floorNs = HIT_FLOOR_NS): boolean {
  return Math.abs(predictedNs - realNs) <= Math.max(realNs * HIT_SHARE, floorNs);
}
