/** The contract that every store keeps, and the helpers that they share to keep it. */
import { randomBytes } from 'node:crypto';

/**
 * A place in one host's log. `seq` counts entries from 1. `tag` is random for each entry, so a log
 * that was deleted and begun again, or lost its end in a failover, is never taken for the old one.
 */
export interface Position {
  readonly seq: number;
  readonly tag: string;
}

/** The part of a host's log that a reader has yet to apply. */
export interface Tail {
  /** The reader's place is gone from the log: it starts again, from `snapshot` if there is one. */
  restart: boolean;
  snapshot: Uint8Array | null;
  entries: Uint8Array[];
  end: Position;
}

/** What is known of a host without reading its log. */
export interface Listing {
  host: string;
  end: Position;
  /** Wall time of the last append. */
  appendedAtMs: number;
  summary: { at: Position; bytes: Uint8Array } | null;
}

/** What a caller needs of a store. One that is full or read-only still serves reads. */
export type StoreUse = 'reads' | 'writes';

/** Tells the hosts that a listing could not reach, whether or not such a host exists. */
export type IsUnreachable = (host: string) => boolean;

/** Why a Redis master takes no writes. These are a metric's labels, which `docs/operations.md` explains. */
export type FaultReason =
  | 'down'
  | 'hung'
  | 'full'
  | 'read_only'
  | 'too_few_replicas'
  | 'cluster_down'
  | 'format_mark'
  | 'unusable'
  | 'other';

export interface MasterHealth {
  /** Its address, or `unknown` for the slots that no known master serves. */
  master: string;
  /** Null while it takes writes. */
  fault: { reason: FaultReason; error: StoreError } | null;
}

/**
 * An ordered log of opaque entries for each host, with a snapshot that lets the log be trimmed.
 * Any method may reject with a `StoreError`, after which a write may or may not have happened.
 */
export interface Store {
  /** What it holds outlives this process. */
  readonly durable: boolean;
  /** Other processes write to it too. */
  readonly shared: boolean;

  /**
   * Appends if the log ends at `after` (null: if there is none), and resolves to the new end once
   * the entry is safe. Resolves to null, having written nothing, if the log ends elsewhere.
   */
  append(host: string, after: Position | null, entry: Uint8Array): Promise<Position | null>;
  /**
   * Waits until all of the host's log is as durable as an acknowledged append. An entry can be read
   * before then, so this must come before a repeated batch is acknowledged as a duplicate.
   */
  settle(host: string): Promise<void>;
  /** Everything after `after` (null: from the start), or null if the host has no log. */
  read(host: string, after: Position | null): Promise<Tail | null>;
  /** Keeps the state at `at` and trims the log to it, unless that place is gone from the log. */
  saveSnapshot(host: string, at: Position, snapshot: Uint8Array): Promise<void>;
  /**
   * Keeps a summary for `list`, unless a later one is there or the host is gone. It may be lost.
   */
  saveSummary(host: string, at: Position, summary: Uint8Array): Promise<void>;
  /** Deletes a host, and says whether it did. With `ifAt`, only if its log still ends there. */
  remove(host: string, ifAt?: Position): Promise<boolean>;
  /**
   * Every host, in no order, a page at a time. If only some shards can be read, it lists their hosts
   * and then calls `onPartial`. Without `onPartial`, or if none can be read, it rejects.
   */
  list(onPartial?: (isUnreachable: IsUnreachable) => void): AsyncIterable<Listing[]>;
  /** Rejects while no part of the store takes writes, or with `reads` while none can be read. */
  ping(use?: StoreUse): Promise<void>;
  /** Tries a write on each master. Only Redis has masters. */
  checkMasters?(): Promise<MasterHealth[]>;
  close(): Promise<void>;
}

/**
 * The version of everything that a store holds. A store of a later one is refused. One of an earlier
 * one is read as it is, and its mark is raised before anything else is written to it.
 */
export const FORMAT_VERSION = 2;

/** `unavailable` and `full` end when the store recovers. `unusable` needs an operator. */
export type StoreFault = 'unavailable' | 'full' | 'unusable';

/** Its message is safe to log and to show: it never holds a password. */
export class StoreError extends Error {
  override name = 'StoreError';
  readonly fault: StoreFault;

  constructor(fault: StoreFault, message: string) {
    super(message);
    this.fault = fault;
  }
}

export interface StoreLogger {
  info(message: string): void;
  warn(message: string): void;
}

export interface StoreOptions {
  /** How many Redis replicas must hold a write before it is acknowledged. */
  replicaAcks?: number;
  /** Sent to every Redis node as the TLS server name, and looked for in its certificate. */
  tlsServerName?: string;
  log?: StoreLogger;
}

/** Gives the version in a store's format mark, or refuses a store that this release cannot read. */
export function checkFormat(mark: string | undefined, where: string): number {
  if (mark === undefined || !/^[1-9]\d{0,8}$/.test(mark)) {
    throw new StoreError('unusable', `${where} holds data that is not a wakecast store.`);
  }
  if (Number(mark) > FORMAT_VERSION) {
    throw new StoreError(
      'unusable',
      `${where} holds format version ${mark}, and this release reads up to version ` +
        `${FORMAT_VERSION}. Upgrade wakecast, or use another store.`,
    );
  }
  return Number(mark);
}

/** What is logged by the process that raises a store's mark. */
export function upgradeNotice(where: string, fromVersion: number): string {
  return (
    `Raised the format version of ${where} from ${fromVersion} to ${FORMAT_VERSION}. ` +
    'Its data is unchanged, and earlier releases now refuse it.'
  );
}

/** Every tag is this many ASCII characters, so stores can keep one as the prefix of a value. */
export const TAG_LENGTH = 16;

const TAGS_PER_DRAW = 256;
let drawn = '';

/** 64 random bits in hex. They are drawn in bulk, to keep a system call off each append. */
function newTag(): string {
  if (drawn === '') drawn = randomBytes((TAGS_PER_DRAW * TAG_LENGTH) / 2).toString('hex');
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
