import { TAG_LENGTH } from '../position.ts';
import type { Listing, Tail } from '../store.ts';

// The layouts are described in scripts.ts.

type ReadReply = [seq: number, tag: Buffer, restart: 0 | 1, snapshot: Buffer | null, Buffer[]];

export function parseTail(reply: unknown): Tail | null {
  if (reply === null) return null;
  const [seq, tag, restart, snapshot, entries] = reply as ReadReply;
  return { restart: restart === 1, snapshot, entries, end: { seq, tag: tag.toString() } };
}

/** Reads a bucket's index from the fields and values of HGETALL. */
export function parseIndex(reply: unknown): Listing[] {
  const items = reply as Buffer[];
  const fields = new Map<string, Buffer>();
  for (let i = 0; i < items.length; i += 2) fields.set(String(items[i]), items[i + 1] as Buffer);
  const listings = [];
  for (const [field, value] of fields) {
    if (!field.startsWith('e')) continue;
    const host = field.slice(1);
    const [seq, tag = '', appendedAtMs] = value.toString().split(' ');
    const summary = fields.get(`s${host}`);
    listings.push({
      host,
      end: { seq: Number(seq), tag },
      appendedAtMs: Number(appendedAtMs),
      summary: summary ? parseSummary(summary) : null,
    });
  }
  return listings;
}

function parseSummary(value: Buffer): Listing['summary'] {
  const tagStart = value.indexOf(' ') + 1;
  const tagEnd = tagStart + TAG_LENGTH;
  const seq = Number(value.toString('latin1', 0, tagStart));
  const at = { seq, tag: value.toString('latin1', tagStart, tagEnd) };
  return { at, bytes: value.subarray(tagEnd + 1) };
}
