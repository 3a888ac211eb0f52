import { crc32 } from 'node:zlib';
import { TAG_LENGTH, type Position } from '../store.ts';
import type { Database, Writes } from './database.ts';
import { damaged } from './faults.ts';

/** Where a host's log, snapshot and summary stand. */
export interface Head {
  end: Position;
  appendedAtMs: number;
  snapshotAt: Position | null;
  summaryAt: Position | null;
}

/** A host name has no control characters, so a NUL ends it. */
export const keys = {
  format: 'format',
  probe: 'probe',
  head: (host: string) => `head\0${host}`,
  afterHeads: 'head\x01',
  snapshot: (host: string) => `snapshot\0${host}`,
  summary: (host: string) => `summary\0${host}`,
  entry: (host: string, seq: number) => `entry\0${host}\0${seq.toString(16).padStart(14, '0')}`,
};

const CHECKSUM_BYTES = 4;

/**
 * The folder's records, as they will be once `writes` is committed. LMDB has no checksums, so each
 * value begins with a CRC-32 of the rest. In an entry, the rest begins with its tag.
 */
export class Records {
  readonly writes: Writes = new Map();
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  head(host: string): Head | null {
    const json = this.#find(keys.head(host));
    return json && (JSON.parse(json.toString()) as Head);
  }

  putHead(host: string, head: Head): void {
    this.put(keys.head(host), Buffer.from(JSON.stringify(head)));
  }

  entry(host: string, seq: number): Buffer {
    return this.get(keys.entry(host, seq)).subarray(TAG_LENGTH);
  }

  putEntry(host: string, at: Position, entry: Uint8Array): void {
    this.put(keys.entry(host, at.seq), Buffer.from(at.tag), entry);
  }

  /** Deletes the entries up to `lastSeq`. */
  trim(host: string, head: Head, lastSeq: number): void {
    for (let seq = firstSeq(head); seq <= lastSeq; seq++) this.delete(keys.entry(host, seq));
  }

  /** Whether the log can be read on from `at`. */
  holds(host: string, head: Head, at: Position): boolean {
    if (at.seq === head.end.seq) return at.tag === head.end.tag;
    if (at.seq === head.snapshotAt?.seq) return at.tag === head.snapshotAt.tag;
    if (at.seq < firstSeq(head) || at.seq > head.end.seq) return false;
    return this.get(keys.entry(host, at.seq)).toString('latin1', 0, TAG_LENGTH) === at.tag;
  }

  /** A record that a head says is there. */
  get(key: string): Buffer {
    const value = this.#find(key);
    if (!value) throw this.#damaged(key, 'is missing');
    return value;
  }

  put(key: string, ...parts: Uint8Array[]): void {
    const value = Buffer.concat([new Uint8Array(CHECKSUM_BYTES), ...parts]);
    value.writeUInt32BE(crc32(value.subarray(CHECKSUM_BYTES)));
    this.writes.set(key, value);
  }

  delete(key: string): void {
    this.writes.set(key, null);
  }

  #find(key: string): Buffer | null {
    const value = this.writes.has(key) ? this.writes.get(key) : this.#database.get(key);
    if (!value) return null;
    const body = value.subarray(CHECKSUM_BYTES);
    if (value.length < CHECKSUM_BYTES || value.readUInt32BE() !== crc32(body)) {
      throw this.#damaged(key, 'fails its checksum');
    }
    return body;
  }

  #damaged(key: string, problem: string): Error {
    return damaged(this.#database.path, `the record "${key.replaceAll('\0', ' ')}" ${problem}`);
  }
}

/** The oldest entry that the snapshot does not cover. */
export function firstSeq(head: Head): number {
  return (head.snapshotAt?.seq ?? 0) + 1;
}
