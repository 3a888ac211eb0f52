/* eslint-disable require-yield -- the quick operations never pause */
import type { HostAnswer } from '../../api/fleet-answers.ts';
import { sizeOf } from '../../model/columns.ts';
import type { Sliced } from '../../model/sliced.ts';
import { bufferOf } from '../bytes.ts';
import { infoOf, type HostInfo, type HostSummary } from '../directory.ts';
import { parseSliced, stringifySliced } from '../sliced-json.ts';
import { decodeChange, encodeChange, inflateSnapshot, plainLengthOf } from '../stored-forms.ts';
import { isLargeChange, MAIN_THREAD, mayMakeLarge, relativeSize } from '../threads/main-thread.ts';
import { footprintBytes, growthBytes, roughGrowthBytes } from './footprint.ts';
import { HostRecord, type SavedRecord } from './host-record.ts';
import {
  answerQuery,
  describeHost,
  summaryOf,
  type QueryName,
  type RequestContext,
} from './queries.ts';
import {
  checkChange,
  decodeWrite,
  type DecodedWrite,
  type Write,
  type WriteAnswer,
} from './writes.ts';

/** What the main thread knows of a host's state, wherever that is. Each change gives a new one. */
export interface HostOutline {
  info: HostInfo;
  /** Its memory, by estimate. */
  bytes: number;
  relativeSize: number;
}

/** A write that the host can take. `entry` is for the log, if one was asked for. */
export interface PreparedChange {
  kind: 'change';
  events: number;
  roughGrowthBytes: number;
  mayMakeLarge: boolean;
  entry: Uint8Array | null;
}

/** `repeat` is a batch with a remembered key. `large` is one that must be prepared on a thread. */
export type Prepared = PreparedChange | { kind: 'repeat'; answer: WriteAnswer } | { kind: 'large' };

/**
 * All that the service does with a host's record. Each operation takes and gives plain data, and can
 * pause, so the same code runs in slices on the main thread, or at once on another.
 *
 * A write takes several of them: `prepare`, then `growth` if memory is short, and once the change is
 * stored, `apply`. The change is kept here in between, until `apply` or `discard`.
 */
export class HostOperations {
  readonly #isOnMainThread: boolean;
  #record = new HostRecord();
  #prepared: (DecodedWrite & { write: Write }) | null = null;

  constructor(where: 'main' | 'thread') {
    this.#isOnMainThread = where === 'main';
  }

  query(context: RequestContext, name: QueryName, query: object): Sliced<object> {
    return answerQuery(this.#record, context, name, query);
  }

  *queryAsJson(context: RequestContext, name: QueryName, query: object): Sliced<Uint8Array> {
    return yield* stringifySliced(yield* this.query(context, name, query));
  }

  *describe(context: RequestContext): Sliced<HostAnswer> {
    return describeHost(this.#record, context);
  }

  summarise(): Sliced<HostSummary> {
    return summaryOf(this.#record);
  }

  /** Throws if the write must be refused. It may be called again, after the record has caught up. */
  *prepare(write: Write, isLogged: boolean): Sliced<Prepared> {
    const record = this.#record;
    if (this.#prepared?.write !== write || write.kind === 'trace') {
      const { change, answer } = yield* decodeWrite(write, record);
      this.#prepared = { change, answer, write };
    }
    const { change, answer } = this.#prepared;
    const isBatch = change.kind === 'batch';
    if (isBatch && record.hasKey(change.key)) return { kind: 'repeat', answer: answer(record) };
    if (this.#isOnMainThread && isLargeChange(record.host, change)) return { kind: 'large' };
    yield;
    checkChange(record, change);
    yield;
    return {
      kind: 'change',
      events: isBatch ? sizeOf(change.batch) : 0,
      roughGrowthBytes: roughGrowthBytes(change, record),
      // On the main thread, such a change has been turned away above.
      mayMakeLarge: !this.#isOnMainThread && mayMakeLarge(record.host, change),
      entry: isLogged ? encodeChange(change) : null,
    };
  }

  growth(exists: boolean): Sliced<number> {
    return growthBytes(this.#record, exists, this.#prepared!.change);
  }

  *apply(): Sliced<{ answer: WriteAnswer; outline: HostOutline }> {
    const { change, answer } = this.#prepared!;
    this.#prepared = null;
    const result = yield* this.#record.apply(change);
    yield;
    return { answer: answer(this.#record, result), outline: this.#outline() };
  }

  *discard(): Sliced<void> {
    this.#prepared = null;
  }

  /** Applies log entries in order. On the main thread it stops once an entry or the host is large. */
  *replay(entries: Uint8Array[]): Sliced<{ replayed: number; outline: HostOutline }> {
    const isOnMainThread = this.#isOnMainThread;
    let replayed = 0;
    let outline = this.#outline();
    for (const entry of entries) {
      if (
        isOnMainThread &&
        (outline.relativeSize > 1 || plainLengthOf(entry) > MAIN_THREAD.batchBytes)
      )
        break;
      const change = yield* decodeChange(entry);
      if (isOnMainThread && isLargeChange(this.#record.host, change)) break;
      yield;
      yield* this.#record.apply(change);
      outline = this.#outline();
      replayed++;
    }
    return { replayed, outline };
  }

  /** The JSON of a snapshot. */
  *save(): Sliced<Uint8Array> {
    return yield* stringifySliced(yield* this.#record.save());
  }

  /** Takes what `save` gave, or starts afresh with null. */
  *load(json: Uint8Array | null): Sliced<HostOutline> {
    this.#record = new HostRecord();
    if (json)
      this.#record = yield* HostRecord.load((yield* parseSliced(bufferOf(json))) as SavedRecord);
    return this.#outline();
  }

  loadSnapshot(snapshot: Uint8Array): Sliced<HostOutline> {
    return this.load(inflateSnapshot(snapshot));
  }

  #outline(): HostOutline {
    const { host, reportedAtMs } = this.#record;
    const bytes = footprintBytes(this.#record);
    return { info: infoOf(host, reportedAtMs), bytes, relativeSize: relativeSize(host, bytes) };
  }
}

export type OperationName = keyof HostOperations;
export type ArgumentsOf<Name extends OperationName> = Parameters<HostOperations[Name]>;
export type ResultOf<Name extends OperationName> =
  ReturnType<HostOperations[Name]> extends Sliced<infer Result> ? Result : never;

export function startOperation<Name extends OperationName>(
  operations: HostOperations,
  name: Name,
  args: ArgumentsOf<Name>,
): Sliced<ResultOf<Name>> {
  const operation = operations[name] as (...args: ArgumentsOf<Name>) => Sliced<ResultOf<Name>>;
  return operation.apply(operations, args);
}
