import { newTime, NS_PER_S, type Time } from '../../model/time.ts';

/** Reads 64 bits of nanoseconds exactly, and with no BigInt. */
export function readTime64(view: DataView, at: number): Time {
  const low = view.getUint32(at, true);
  // A double gets the seconds right to within one, and the low 32 bits then give the rest.
  const s = Math.floor((view.getUint32(at + 4, true) * 2 ** 32 + low) / NS_PER_S);
  const ns = (low - Math.imul(s, NS_PER_S)) | 0;
  if (ns < 0) return newTime(s - 1, ns + NS_PER_S);
  return ns < NS_PER_S ? newTime(s, ns) : newTime(s + 1, ns - NS_PER_S);
}

/** The low 53 bits, which hold any count in full and tell any two kernel addresses apart. */
export function readLow53(view: DataView, at: number): number {
  return (view.getUint32(at + 4, true) & 0x1fffff) * 2 ** 32 + view.getUint32(at, true);
}
