import { randomBytes } from 'node:crypto';
import type { Position } from './store.ts';

/** Every tag is this many ASCII characters, so stores can keep one as the prefix of a value. */
export const TAG_LENGTH = 16;

const TAGS_A_DRAW = 256;
let drawn = '';

/** 64 random bits in hex. They are drawn in bulk, to keep a system call off each append. */
function newTag(): string {
  if (drawn === '') drawn = randomBytes((TAGS_A_DRAW * TAG_LENGTH) / 2).toString('hex');
  const tag = drawn.slice(0, TAG_LENGTH);
  drawn = drawn.slice(TAG_LENGTH);
  return tag;
}

/** The place of an entry appended after `after`. */
export function nextPosition(after: Position | null): Position {
  return { seq: (after?.seq ?? 0) + 1, tag: newTag() };
}

export function samePosition(a: Position | null, b: Position | null): boolean {
  return a?.seq === b?.seq && a?.tag === b?.tag;
}
