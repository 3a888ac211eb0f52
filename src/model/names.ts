/** The memory of the names, ids and task names that a host keeps. */

/** V8 copies a shorter substring, and makes any other a view of its parent. */
const MIN_VIEW_LENGTH = 13;

/**
 * A copy of a substring that is safe to keep. V8 makes a substring a view of its parent, so one
 * name that is kept could hold megabytes of text in memory.
 */
export function ownCopy(part: string): string {
  // `join` writes a string of its own, where `+` would only point to the two halves.
  return part.length < MIN_VIEW_LENGTH ? part : [part[0], part.slice(1)].join('');
}

/** As `trim`, but the result keeps none of the spaces in memory. */
export function trimmed(text: string): string {
  const part = text.trim();
  return part.length === text.length ? text : ownCopy(part);
}

/** The length of the longest string in some plain data, apart from those under the keys `skipped`. */
export function longestStringIn(value: unknown, skipped: ReadonlySet<string>): number {
  if (typeof value === 'string') return value.length;
  if (typeof value !== 'object' || value === null) return 0;
  let longest = 0;
  if (Array.isArray(value)) {
    for (const item of value) longest = Math.max(longest, longestStringIn(item, skipped));
    return longest;
  }
  for (const [key, field] of Object.entries(value)) {
    if (!skipped.has(key)) longest = Math.max(longest, longestStringIn(field, skipped));
  }
  return longest;
}
