import { trimmed } from '../../../model/names.ts';
import { HOST_LIMITS } from '../../../model/limits.ts';
import type { Time } from '../../../model/time.ts';
import { wokenTaskIn, type RecordFields, type WokenTask } from '../../record.ts';
import { timeOfHalves } from '../ring-buffer/uint64.ts';
import { IGNORED, isRead, MAX_FIELDS, type Layout } from './layouts.ts';
import { MAX_NUMBERED } from './passes.ts';
import { BYTES, bytesTag, VARINT, varintTag, Wire } from './wire.ts';

// The fields of `GenericFtraceEvent`, and of each of its `Field`.
const NAME = bytesTag(1);
const FIELD = bytesTag(2);
const STRING_VALUE = bytesTag(3);
const INT_VALUE = varintTag(4);
const UINT_VALUE = varintTag(5);

/** From this high half on, a number is negative, or too large for a double. */
const INEXACT_HIGH = 2 ** 21;

/** The fields of one event at a time. Each has a slot, by its number. */
export class EventFields implements RecordFields {
  readonly unterminated = false;
  layout = IGNORED;
  /** The words for a timer's address and for its function, which the event alone does not give. */
  timerId: string | undefined;
  functionName: string | undefined;
  #wire = new Wire(new Uint8Array(0));
  /** One bit for each slot that holds a number, and one for each that holds a string. */
  #numbers = 0;
  #strings = 0;
  /** The halves of a number. For a string, `#low` is where its length is. */
  readonly #low = new Uint32Array(MAX_FIELDS);
  readonly #high = new Uint32Array(MAX_FIELDS);

  /** Empties every slot. */
  begin(layout: Layout, wire: Wire): void {
    this.layout = layout;
    this.#wire = wire;
    this.#numbers = this.#strings = 0;
    this.timerId = this.functionName = undefined;
  }

  /** Reads the message that `wire` is at the start of. */
  read(layout: Layout, wire: Wire, end: number): void {
    this.begin(layout, wire);
    if (layout === IGNORED) return;
    for (let tag; (tag = wire.readTag(end));) this.#readValue(tag >>> 3, tag, end);
  }

  /** The same for a `GenericFtraceEvent`, which spells out its own name and those of its fields. */
  readGeneric(wire: Wire, end: number): void {
    this.begin(IGNORED, wire);
    let name = '';
    const fields = new Map<string, number>();
    for (let tag, slot = 0; (tag = wire.readTag(end));) {
      if (tag === NAME && !isRead((name = wire.readText(end)))) return;
      if (tag === FIELD && slot < MAX_FIELDS) fields.set(this.#readNamed(slot, end), slot++);
      else if (tag !== NAME) wire.skipValue(tag, end);
    }
    this.layout = { name, fields };
  }

  /** For a value of a compact event, where `Infinity` is one that is out of range. */
  setNumber(key: string, value: number): void {
    this.#setNumber(this.layout.fields.get(key)!, value === Infinity ? INEXACT_HIGH : 0, value);
  }

  setString(key: string, lengthAt: number): void {
    this.#setString(this.layout.fields.get(key)!, lengthAt);
  }

  number(key: string): number | undefined {
    const slot = this.#slotOf(key, this.#numbers);
    if (slot === undefined) return this.layout.defaults?.includes(key) ? 0 : undefined;
    const high = this.#high[slot]!;
    return high < INEXACT_HIGH ? high * 2 ** 32 + this.#low[slot]! : undefined;
  }

  time(key: string): Time | undefined {
    const slot = this.#slotOf(key, this.#numbers);
    return slot === undefined ? undefined : timeOfHalves(this.#high[slot]!, this.#low[slot]!);
  }

  jiffies(key: string): number | undefined {
    const slot = this.#slotOf(key, this.#numbers);
    return slot === undefined ? undefined : this.#low[slot];
  }

  /** The number that Perfetto gave to the address in this field, unless it holds anything else. */
  addressNumber(key: string): number | undefined {
    const number = this.number(key);
    return number && number < MAX_NUMBERED ? number : undefined;
  }

  word(key: string): string | undefined {
    const isTimer = key === 'timer' || key === 'hrtimer';
    if (isTimer && this.timerId !== undefined) return this.timerId;
    const slot = this.#slotOf(key, this.#numbers);
    if (slot === undefined) {
      return this.string(key) ?? (key === 'flags' ? this.#absentFlags() : undefined);
    }
    if (key === 'function') return this.functionName;
    const [high, low] = [this.#high[slot]!, this.#low[slot]!];
    if (isTimer) return hex(high) + hex(low);
    // Flags have 32 bits, whether or not they were written with a sign.
    return String(key === 'flags' ? low : (high | 0) * 2 ** 32 + low);
  }

  /** An event has no text after its name, so with no key this gives the name itself. */
  string(key?: string): string | undefined {
    if (key === undefined) return this.layout.name;
    const slot = this.#slotOf(key, this.#strings);
    if (slot === undefined) return this.layout.defaults?.includes(key) ? '' : undefined;
    this.#wire.pos = this.#low[slot]!;
    const text = trimmed(this.#wire.readString());
    // An IPI's reason is empty where the kernel hid the address of that string from Perfetto.
    return text === '' && key === 'reason' ? undefined : text;
  }

  nextPid(): number | undefined {
    return asPid(this.number('next_pid'));
  }

  /** Each byte is one character, since the name need not be UTF-8. */
  nextTask(): string | undefined {
    const slot = this.#slotOf('next_comm', this.#strings);
    if (slot === undefined) return undefined;
    const wire = this.#wire;
    wire.pos = this.#low[slot]!;
    const length = Math.min(wire.readNumber(), HOST_LIMITS.taskNameLength);
    let name = '';
    for (let i = 0; i < length; i++) name += String.fromCharCode(wire.buf[wire.pos + i]!);
    return name;
  }

  wokenTask(): WokenTask | undefined {
    return wokenTaskIn(this);
  }

  mayBeTruncated(): boolean {
    return false;
  }

  /** Before Linux 4.2, a timer had no flags. With `bucket_expiry` it has, so they are 0: CPU 0's. */
  #absentFlags(): string | undefined {
    if (this.number('deferrable')) return 'D';
    return this.jiffies('bucket_expiry') === undefined ? undefined : '0';
  }

  /** Undefined unless the field's slot is among `filled`. */
  #slotOf(key: string, filled: number): number | undefined {
    const slot = this.layout.fields.get(key);
    return slot !== undefined && slot < MAX_FIELDS && filled & (1 << slot) ? slot : undefined;
  }

  /** Reads a generic event's field into `slot`, and returns its name. */
  #readNamed(slot: number, eventEnd: number): string {
    const wire = this.#wire;
    const end = wire.readEnd(eventEnd);
    let name = '';
    // A value that is left out is protobuf's default.
    this.#setNumber(slot, 0, 0);
    for (let tag; (tag = wire.readTag(end));) {
      const isValue = tag === STRING_VALUE || tag === INT_VALUE || tag === UINT_VALUE;
      if (tag === NAME) name = wire.readText(end);
      else if (isValue) this.#readValue(slot, tag, end);
      else wire.skipValue(tag, end);
    }
    return name;
  }

  #readValue(slot: number, tag: number, end: number): void {
    const wire = this.#wire;
    if (slot < MAX_FIELDS && (tag & 7) === VARINT) {
      wire.readUint64();
      return this.#setNumber(slot, wire.high, wire.low);
    }
    if (slot < MAX_FIELDS && (tag & 7) === BYTES) this.#setString(slot, wire.pos);
    wire.skipValue(tag, end);
  }

  #setNumber(slot: number, high: number, low: number): void {
    this.#numbers |= 1 << slot;
    this.#strings &= ~(1 << slot);
    this.#high[slot] = high;
    this.#low[slot] = low;
  }

  #setString(slot: number, lengthAt: number): void {
    this.#strings |= 1 << slot;
    this.#numbers &= ~(1 << slot);
    this.#low[slot] = lengthAt;
  }
}

/** A negative pid, which a task has as it ends, is as good as none. */
export function asPid(value: number | undefined): number | undefined {
  return value !== undefined && value <= HOST_LIMITS.pid ? value : undefined;
}

function hex(half: number): string {
  return half.toString(16).padStart(8, '0');
}
