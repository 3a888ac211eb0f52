/** Writes binary batches. It needs nothing of Node, since the client runs in browsers too. */
import { eventsOf } from '../../model/columns.ts';
import { inTimeOrder, type Batch, type HostEvent } from '../../model/events.ts';
import { TIME_ZERO, nsBetween, type Time } from '../../model/time.ts';
import {
  ABSENT,
  COLUMNS,
  MAGIC,
  TIME_CODE,
  TYPES,
  VERSION,
  zigzag,
  type Encoding,
} from './format.ts';

/** A longer step between two times might not be exact in a double. It is 13 days. */
const MAX_STEP_NS = 2 ** 50;
/** The bytes of the largest code. */
const MAX_CODE_BYTES = 8;
/** UTF-8 has no bytes for half of a surrogate pair. */
const LONE_SURROGATE = /\p{Surrogate}/u;

const TYPE_INDEXES = new Map<unknown, number>(TYPES.map((type, index) => [type, index]));
const utf8 = new TextEncoder();

/** A value that only JSON can carry, such as a string with half of a surrogate pair. */
export class NoBinaryForm extends Error {
  override name = 'NoBinaryForm';
}

/** A growing run of codes, each as an unsigned LEB128 number. */
class ColumnWriter {
  /** Some code in it is not `ABSENT`. */
  hasValue = false;
  #bytes = new Uint8Array(64);
  #length = 0;
  #lastTime = TIME_ZERO;

  get bytes(): Uint8Array<ArrayBuffer> {
    return this.#bytes.subarray(0, this.#length);
  }

  clear(): void {
    this.hasValue = false;
    this.#length = 0;
    this.#lastTime = TIME_ZERO;
  }

  code(code: number): void {
    if (this.#length + MAX_CODE_BYTES > this.#bytes.length) this.#grow(MAX_CODE_BYTES);
    const bytes = this.#bytes;
    let at = this.#length;
    for (; code > 0x7f; code = Math.floor(code / 0x80)) bytes[at++] = (code & 0x7f) | 0x80;
    bytes[at++] = code;
    this.#length = at;
  }

  time(time: Time): void {
    const stepNs = nsBetween(this.#lastTime, time);
    this.#lastTime = time;
    if (Math.abs(stepNs) <= MAX_STEP_NS) return this.code(TIME_CODE.firstStep + zigzag(stepNs));
    this.code(TIME_CODE.whole);
    this.code(time.s);
    this.code(time.ns);
  }

  /** Appends their number, and then the bytes themselves. */
  sized(bytes: Uint8Array): void {
    this.code(bytes.length);
    this.append(bytes);
  }

  append(bytes: ArrayLike<number>): void {
    if (this.#length + bytes.length > this.#bytes.length) this.#grow(bytes.length);
    this.#bytes.set(bytes, this.#length);
    this.#length += bytes.length;
  }

  text(text: string): void {
    // The encoder takes longer to call than a short name takes to copy.
    const isAscii = /^[ -~]*$/.test(text);
    if (!isAscii && LONE_SURROGATE.test(text)) throw new NoBinaryForm();
    if (!isAscii) return this.sized(utf8.encode(text));
    this.code(text.length);
    for (let i = 0; i < text.length; i++) this.code(text.charCodeAt(i));
  }

  #grow(byBytes: number): void {
    const bytes = new Uint8Array(2 * (this.#length + byBytes));
    bytes.set(this.#bytes);
    this.#bytes = bytes;
  }
}

/**
 * Takes events one at a time, and keeps none of them. The service is quickest with events in time
 * order. After a `NoBinaryForm`, the writer is of no more use.
 */
export class BinaryBatchWriter {
  readonly #types = new ColumnWriter();
  readonly #cpus = new ColumnWriter();
  readonly #times = new ColumnWriter();
  readonly #fields = COLUMNS.map((ofType) =>
    ofType.map(({ field, encoding }) => ({ field, encoding, column: new ColumnWriter() })),
  );
  readonly #strings = new ColumnWriter();
  readonly #stringCodes = new Map<string, number>();
  readonly #head = new ColumnWriter();
  readonly #out = new ColumnWriter();
  #length = 0;

  /** The events that were added since the last `finish`. */
  get length(): number {
    return this.#length;
  }

  add(event: HostEvent): void {
    const type = TYPE_INDEXES.get(event.type)!;
    this.#types.code(type + 1);
    this.#cpus.code(wholeCode(event.cpu));
    this.#times.time(event.ts);
    for (const { field, encoding, column } of this.#fields[type]!) {
      this.#value(column, encoding, event[field as keyof HostEvent]);
    }
    this.#length++;
  }

  /** Gives the batch's bytes, and starts the next batch. */
  finish({ bootId, now, hz }: Pick<Batch, 'bootId' | 'now' | 'hz'> = {}): Uint8Array<ArrayBuffer> {
    const head = this.#head;
    this.#value(head, 'string', bootId);
    this.#value(head, 'time', now);
    this.#value(head, 'whole', hz);
    const out = this.#out;
    out.clear();
    out.append([...MAGIC, VERSION]);
    out.code(this.#length);
    out.code(this.#stringCodes.size);
    for (const part of [this.#strings, head]) {
      out.append(part.bytes);
      part.clear();
    }
    for (const column of [this.#types, this.#cpus, this.#times]) {
      out.sized(column.bytes);
      column.clear();
    }
    this.#fields.forEach((ofType, type) =>
      ofType.forEach(({ column }, field) => {
        if (column.hasValue) {
          out.append([type + 1, field + 1]);
          out.sized(column.bytes);
        }
        column.clear();
      }),
    );
    this.#stringCodes.clear();
    this.#length = 0;
    return out.bytes.slice();
  }

  #value(column: ColumnWriter, encoding: Encoding, value: unknown): void {
    if (value === undefined) return column.code(ABSENT);
    column.hasValue = true;
    if (typeof encoding === 'object') return column.code(encoding.indexOf(value as string) + 1);
    switch (encoding) {
      case 'string':
        return column.code(this.#stringCodes.get(value as string) ?? this.#add(value as string));
      case 'time':
        return value === null ? column.code(TIME_CODE.null) : column.time(value as Time);
      case 'whole':
        return column.code(wholeCode(value as number));
      case 'signed':
        return column.code(wholeCode(zigzag(value as number)));
    }
  }

  #add(text: string): number {
    this.#strings.text(text);
    const code = this.#stringCodes.size + 1;
    this.#stringCodes.set(text, code);
    return code;
  }
}

function wholeCode(value: number): number {
  if (value >= 0 && value < Number.MAX_SAFE_INTEGER) return value + 1;
  throw new NoBinaryForm();
}

/** The bytes of a batch, with its events in time order. Undefined if only JSON can carry it. */
export function writeBinaryBatch(batch: Batch): Uint8Array<ArrayBuffer> | undefined {
  const writer = new BinaryBatchWriter();
  try {
    for (const event of inTimeOrder(eventsOf(batch))) writer.add(event);
    return writer.finish(batch);
  } catch (error) {
    if (error instanceof NoBinaryForm) return undefined;
    throw error;
  }
}
