/**
 * The three lists of events that a bundle may hold: whole events, and compact switches and wakings.
 * A run is a part of one in which time never steps back. It reads the bundle's bytes in place.
 */
import { isBefore, TIME_ZERO, type Time } from '../../../model/time.ts';
import { timeOfHalves } from '../ring-buffer/uint64.ts';
import type { Bundle } from './bundle.ts';
import { damaged } from './limits.ts';
import type { ByteRange } from './packets.ts';
import { bytesTag, varintTag, type Wire } from './wire.ts';

/** The field of `FtraceEventBundle`, and that of `FtraceEvent`. */
export const EVENT = bytesTag(2);
const TIMESTAMP = varintTag(1);

/** The fields of `CompactSched` that make a list. `detail` is a name's index, or a target CPU. */
interface CompactFields {
  times: number;
  pids: number;
  details: number;
  flags?: number;
}

export const COMPACT_SWITCHES: CompactFields = { times: 1, pids: 3, details: 6 };
export const COMPACT_WAKINGS: CompactFields = { times: 7, pids: 8, details: 9, flags: 12 };

export type Run = EventRun | CompactRun;

abstract class RunBase {
  readonly bundle: Bundle;
  /** The time of the event that the run is at. */
  ts: Time = TIME_ZERO;
  /** How many of its events follow that one. */
  left = 0;
  /** Its place among the runs of its bundle. */
  index = 0;

  constructor(bundle: Bundle) {
    this.bundle = bundle;
  }

  /** Moves to the list's next event, whichever run that is of. Returns false if there is none. */
  abstract advance(): boolean;
  abstract copy(): Run;
}

export class EventRun extends RunBase {
  /** The range of the `FtraceEvent`. */
  at = 0;
  end: number;

  constructor(bundle: Bundle) {
    super(bundle);
    this.end = bundle.range.at;
  }

  advance(): boolean {
    const { wire, range } = this.bundle;
    wire.pos = this.end;
    let tag;
    while ((tag = wire.readTag(range.end)) !== EVENT) {
      if (tag === 0) return false;
      wire.skipValue(tag, range.end);
    }
    const end = (this.end = wire.readEnd(range.end));
    this.at = wire.pos;
    while ((tag = wire.readTag(end)) !== TIMESTAMP) {
      // A time of 0 may be left out, and can only come first.
      if (tag === 0 && !isBefore(TIME_ZERO, this.ts)) return true;
      if (tag === 0) throw damaged('an event has no time');
      wire.skipValue(tag, end);
    }
    this.ts = wire.readTime();
    return true;
  }

  copy(): EventRun {
    const copy = new EventRun(this.bundle);
    copy.ts = this.ts;
    copy.at = this.at;
    copy.end = this.end;
    return copy;
  }
}

export class CompactRun extends RunBase {
  readonly list: CompactFields;
  readonly pids: Column;
  readonly details: Column;
  readonly flags: Column | undefined;
  readonly #times: Column;
  /** The halves of `ts`. */
  #low = 0;
  #high = 0;

  /** It starts before the list's first event, or else where `from` is. */
  constructor(bundle: Bundle, list: CompactFields, from?: CompactRun) {
    super(bundle);
    const column = (field: number, like?: Column) => new Column(field, bundle.compact!, like);
    this.list = list;
    this.#times = column(list.times, from && from.#times);
    this.pids = column(list.pids, from?.pids);
    this.details = column(list.details, from?.details);
    this.flags = list.flags === undefined ? undefined : column(list.flags, from?.flags);
    if (!from) return;
    this.ts = from.ts;
    this.#low = from.#low;
    this.#high = from.#high;
  }

  advance(): boolean {
    const { wire } = this.bundle;
    const times = this.#times;
    if (times.advance(wire)) {
      // Each time is a difference from the last, which wraps around at 64 bits to step back.
      const low = this.#low + wire.low;
      this.#high = (this.#high + wire.high + (low >= 2 ** 32 ? 1 : 0)) >>> 0;
      this.#low = low >>> 0;
      this.ts = timeOfHalves(this.#high, this.#low);
    }
    this.pids.advance(wire);
    this.details.advance(wire);
    this.flags?.advance(wire);
    // Names and flags may be left out, but only for all events.
    const { count } = times;
    const mayLackDetails = this.list === COMPACT_SWITCHES && this.details.count === 0;
    const isEven =
      this.pids.count === count &&
      (this.details.count === count || mayLackDetails) &&
      (!this.flags?.count || this.flags.count === count);
    if (!isEven) throw damaged('the lists of a compact_sched differ in length');
    return times.value !== undefined;
  }

  copy(): CompactRun {
    return new CompactRun(this.bundle, this.list, this);
  }
}

/** Goes through a repeated number, which protobuf lets be packed, unpacked, or in any mix of both. */
class Column {
  /** The present number, which is `Infinity` beyond 32 bits and if negative. Undefined at the end. */
  value: number | undefined;
  /** How many have been read. */
  count: number;
  readonly #field: number;
  readonly #messageEnd: number;
  #at: number;
  /** Where the packed numbers that it is among end. */
  #packedEnd: number;

  constructor(field: number, message: ByteRange, like?: Column) {
    this.#field = field;
    this.#messageEnd = message.end;
    this.#at = like ? like.#at : message.at;
    this.#packedEnd = like ? like.#packedEnd : 0;
    this.value = like?.value;
    this.count = like?.count ?? 0;
  }

  /** If it returns true, the whole number is also in `wire.low` and `wire.high`. */
  advance(wire: Wire): boolean {
    const end = this.#messageEnd;
    wire.pos = this.#at;
    while (wire.pos >= this.#packedEnd) {
      const tag = wire.readTag(end);
      if (tag === varintTag(this.#field)) break;
      if (tag === bytesTag(this.#field)) this.#packedEnd = wire.readEnd(end);
      else if (tag !== 0) wire.skipValue(tag, end);
      else {
        this.#at = end;
        this.value = undefined;
        return false;
      }
    }
    const limit = wire.pos < this.#packedEnd ? this.#packedEnd : end;
    wire.readUint64();
    if (wire.pos > limit) throw damaged('a number has no end');
    this.#at = wire.pos;
    this.value = wire.high === 0 ? wire.low : Infinity;
    this.count += 1;
    return true;
  }
}
