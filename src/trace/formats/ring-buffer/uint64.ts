/** Reads little-endian 64-bit values with no BigInt, which would be allocated for each. */
import { newTime, NS_PER_S, type Time } from '../../../model/time.ts';

/**
 * Reads an unsigned count of nanoseconds, exactly. A double holds only 53 bits of it, but that
 * gives the seconds to within one. The remainder is then between -1 s and 2 s, and so fits in 32
 * signed bits, where it can be worked out from the low half alone.
 */
export function readTime64(view: DataView, at: number): Time {
  const low = view.getUint32(at, true);
  const s = Math.floor((view.getUint32(at + 4, true) * 2 ** 32 + low) / NS_PER_S);
  const ns = (low - Math.imul(s, NS_PER_S)) | 0;
  if (ns < 0) return newTime(s - 1, ns + NS_PER_S);
  return ns < NS_PER_S ? newTime(s, ns) : newTime(s + 1, ns - NS_PER_S);
}

/** Reads the low 53 bits, which hold any count in full and tell any two kernel addresses apart. */
export function readLow53(view: DataView, at: number): number {
  return (view.getUint32(at + 4, true) & 0x1fffff) * 2 ** 32 + view.getUint32(at, true);
}
