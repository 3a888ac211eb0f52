/** How logs are laid out in Redis: the keys, the scripts that use them, and their replies. */
import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { TAG_LENGTH, type Listing, type Tail } from '../store.ts';

/**
 * Hosts are spread over this many buckets. A bucket's logs and its index share a Cluster slot, so
 * one script changes both, and a listing cannot miss a host. It is part of the stored format.
 */
export const BUCKETS = 256;

export const FORMAT_KEY = 'wakecast:format';

export function bucketOf(host: string): number {
  return crc32(host) % BUCKETS;
}

export function indexKey(bucket: number): string {
  return `wakecast:{${bucket}}:index`;
}

/** In a Cluster, the copy of the format mark that the bucket's own master holds. */
export function formatCopyKey(bucket: number): string {
  return `wakecast:{${bucket}}:format`;
}

/** Written to learn whether the bucket's master takes writes, and its replicas keep up. */
export function probeKey(bucket: number): string {
  return `wakecast:{${bucket}}:probe`;
}

/** The log and its index. Redis hashes only the first braces, so those of a name are just text. */
export function hostKeys(host: string): [log: string, index: string] {
  const bucket = bucketOf(host);
  return [`wakecast:{${bucket}}:log:${host}`, indexKey(bucket)];
}

/*
 * KEYS[1] is a host's log, a hash:
 *   end              the seq of the last entry
 *   base, snapshot   the seq that the snapshot stands at, and the snapshot
 *   t<seq>, e<seq>   each entry's tag and bytes; the tag at `base` stays too
 *   summarized       the seq that the summary stands at
 * KEYS[2] is its bucket's index, a hash:
 *   e<host>          "<seq> <tag> <appendedAtMs>"
 *   s<host>          "<seq> <tag> <summary>"
 * ARGV begins with the host, and the seq and tag of a position, which are 0 and '' for none.
 *
 * While their slot migrates, the two keys can be on different masters, and a script that is given
 * both gets TRYAGAIN. So one that has no use for the index is given the log alone.
 */

export interface Script {
  lua: string;
  sha: string;
  usesIndex: boolean;
}

const PRELUDE = `
  local log, index = KEYS[1], KEYS[2]
  local host, seq, tag = ARGV[1], tonumber(ARGV[2]), ARGV[3]
  local function get(field) return redis.call('HGET', log, field) end
  local last = tonumber(get('end') or 0)
  local held = get('t' .. ARGV[2]) == tag
`;

function script(body: string, prelude = PRELUDE): Script {
  const lua = prelude + body;
  return {
    lua,
    sha: createHash('sha1').update(lua).digest('hex'),
    usesIndex: /\bindex\b/.test(body),
  };
}

/** Takes the new seq and tag, the time and the entry. Returns whether it appended. */
export const APPEND = script(`
  if seq ~= last or (last > 0 and not held) then return 0 end
  redis.call('HSET', log, 'end', ARGV[4], 't' .. ARGV[4], ARGV[5], 'e' .. ARGV[4], ARGV[7])
  redis.call('HSET', index, 'e' .. host, ARGV[4] .. ' ' .. ARGV[5] .. ' ' .. ARGV[6])
  return 1
`);

/** Returns nil, or the end's seq and tag, whether to restart, the snapshot and the entries. */
export const READ = script(`
  if last == 0 then return false end
  local from, snapshot, entries = seq, false, {}
  if not held then from, snapshot = tonumber(get('base') or 0), get('snapshot') end
  for i = from + 1, last do entries[i - from] = get('e' .. i) end
  return { last, get('t' .. last), held and 0 or 1, snapshot, entries }
`);

/**
 * Takes the snapshot. It trims first, because a full Redis allows deletions, and then lets a script
 * that has written continue.
 */
export const SAVE_SNAPSHOT = script(`
  local base = tonumber(get('base') or 0)
  if not held or seq <= base then return end
  for i = base + 1, seq do redis.call('HDEL', log, 't' .. (i - 1), 'e' .. i) end
  redis.call('HSET', log, 'base', ARGV[2], 'snapshot', ARGV[4])
`);

/** Changes nothing, but is a write on the master that has the log, for a WAIT to follow. */
export const TOUCH = script(`
  if last > 0 then redis.call('HSET', log, 'end', get('end')) end
`);

/** Takes the summary. */
export const SAVE_SUMMARY = script(`
  if not held or seq < tonumber(get('summarized') or 0) then return end
  redis.call('HSET', log, 'summarized', ARGV[2])
  redis.call('HSET', index, 's' .. host, ARGV[2] .. ' ' .. tag .. ' ' .. ARGV[4])
`);

/** Returns whether there was a log. It clears the index even if Redis has evicted the log. */
export const REMOVE = script(`
  if seq > 0 and last > 0 and (seq ~= last or not held) then return 0 end
  redis.call('HDEL', index, 'e' .. host, 's' .. host)
  return redis.call('UNLINK', log)
`);

/**
 * Takes the key of the mark or of a copy, and a version. Sets the mark to that, unless it is a later
 * one or no version at all, and returns the mark as it was. A full Redis must take it too, or no
 * snapshot could trim its logs, so there it tries a deletion first, as `SAVE_SNAPSHOT` does. That one
 * deletes nothing: in a migrating slot, a deleted mark could not be set again.
 */
export const RAISE_FORMAT = script(
  `
  local mark = redis.call('GET', KEYS[1])
  if mark and not (mark:match('^[1-9]%d*$') and tonumber(mark) <= tonumber(ARGV[1])) then
    return mark
  end
  local reply = redis.pcall('SET', KEYS[1], ARGV[1])
  if not reply.err then return mark end
  if not reply.err:find('OOM ') then return reply end
  redis.pcall('HDEL', KEYS[1], '')
  redis.call('SET', KEYS[1], ARGV[1])
  return mark
`,
  '',
);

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
