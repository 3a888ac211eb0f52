/** The most that V8 takes for each kind of value, on a 64-bit processor. */

/** A number that is no 32-bit integer has a box of its own. */
export const BOX = 16;
/** An item of a list that is pushed to, which grows by half at a time. */
export const ITEM = 12;
/** Such a list without its items. It grows by 16 more each time. */
export const LIST = 176;
/** An entry of a `Map` from which entries are also deleted, which leaves it up to three quarters empty. */
export const ENTRY = 112;
export const TIME = 40;
/** A `DecayingRatio`. */
export const RATIO = 64;

/** `boxed` of its fields hold numbers that need a box. */
export function objectBytes(fields: number, boxed = 0): number {
  return 24 + 8 * fields + boxed * BOX;
}

/** `structuredClone` makes room for four fields, and keeps any others apart, in threes. */
function clonedObjectBytes(fields: number): number {
  return objectBytes(4) + (fields > 4 ? 16 + 24 * Math.ceil((fields - 4) / 3) : 0);
}

/** A list with no spare room. */
export function fixedListBytes(length: number): number {
  return length === 0 ? 32 : 48 + 8 * length;
}

/** Any string may have two bytes for each character. The decoders see to it that none is a view of a longer one. */
export function stringBytes(length: number): number {
  return 24 + 2 * length;
}

/** Plain data that may have been cloned, and whose keys are those of the code. It takes time in proportion to the size. */
export function plainBytes(value: unknown): number {
  if (typeof value === 'string') return stringBytes(value.length);
  if (typeof value === 'number') return value === (value | 0) ? 0 : BOX;
  if (typeof value !== 'object' || value === null) return 0;
  let bytes = 0;
  if (Array.isArray(value)) {
    for (const item of value) bytes += plainBytes(item);
    return bytes + (value.length === 0 ? fixedListBytes(0) : LIST + value.length * ITEM);
  }
  const fields = Object.values(value);
  for (const field of fields) bytes += typeof field === 'number' ? BOX : plainBytes(field);
  return bytes + clonedObjectBytes(fields.length);
}

/** Makes a function that measures each object once. It is for objects that are replaced, and never changed. */
export function measuredOnce<Value extends object>(
  measure: (value: Value) => number,
): (value: Value | undefined) => number {
  const measured = new WeakMap<Value, number>();
  return (value) => {
    if (!value) return 0;
    let bytes = measured.get(value);
    if (bytes === undefined) measured.set(value, (bytes = measure(value)));
    return bytes;
  };
}
