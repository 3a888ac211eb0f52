/** Reads 64-bit values with no BigInt, which would be allocated for each. */
import { newTime, NS_PER_S, type Time } from '../../../model/time.ts';

export function highHalf(view: DataView, at: number, littleEndian: boolean): number {
  return view.getUint32(littleEndian ? at + 4 : at, littleEndian);
}

export function lowHalf(view: DataView, at: number, littleEndian: boolean): number {
  return view.getUint32(littleEndian ? at : at + 4, littleEndian);
}

export function readTime64(view: DataView, at: number, littleEndian = true): Time {
  return timeOfHalves(highHalf(view, at, littleEndian), lowHalf(view, at, littleEndian));
}

/**
 * An unsigned count of nanoseconds, exactly. A double holds only 53 bits of it, but that
 * gives the seconds to within one. The remainder is then between -1 s and 2 s, and so fits in 32
 * signed bits, where it can be worked out from the low half alone.
 */
export function timeOfHalves(high: number, low: number): Time {
  const s = Math.floor((high * 2 ** 32 + low) / NS_PER_S);
  const ns = (low - Math.imul(s, NS_PER_S)) | 0;
  if (ns < 0) return newTime(s - 1, ns + NS_PER_S);
  return ns < NS_PER_S ? newTime(s, ns) : newTime(s + 1, ns - NS_PER_S);
}

/** The low 53 bits, which hold any count in full and tell any two kernel addresses apart. */
export function low53(high: number, low: number): number {
  return (high & 0x1fffff) * 2 ** 32 + low;
}

/** Reads an unsigned number of 1, 2, 4 or 8 bytes. Of 8 bytes, it gives the low 53 bits. */
export function readUnsigned(
  view: DataView,
  at: number,
  size: number,
  littleEndian: boolean,
): number | undefined {
  if (size === 4) return view.getUint32(at, littleEndian);
  if (size === 8) return low53(highHalf(view, at, littleEndian), lowHalf(view, at, littleEndian));
  if (size === 2) return view.getUint16(at, littleEndian);
  return size === 1 ? view.getUint8(at) : undefined;
}

// These two are for what is rare enough to afford a BigInt.

export function bigIntOf({ s, ns }: Time): bigint {
  return BigInt(s) * BigInt(NS_PER_S) + BigInt(ns);
}

/** It wraps around at 64 bits, as the kernel's own times do. */
export function timeOf(ns: bigint): Time {
  const wrapped = BigInt.asUintN(64, ns);
  return newTime(Number(wrapped / BigInt(NS_PER_S)), Number(wrapped % BigInt(NS_PER_S)));
}
