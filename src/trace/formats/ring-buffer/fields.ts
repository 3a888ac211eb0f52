import type { Time } from '../../../model/time.ts';
import type { RecordFields, WokenTask } from '../../record.ts';
import type { RecordLayout } from './layout.ts';
import type { PageCursor } from './page-cursor.ts';
import { readLow53, readTime64 } from './uint64.ts';

/**
 * Gives the words that text has where a binary record has a kernel address. Each method reads the
 * 64-bit address at `at`. It is passed in place, since a number cannot hold it.
 */
export interface AddressResolver {
  /** An id for the object at the address, such as a timer. The same address gives the same id. */
  idAt(view: DataView, at: number): string;
  /** The name of the function at the address, or an empty string if it is unknown. */
  functionAt(view: DataView, at: number): string;
}

/** The fields of the record that a cursor is at. They are valid only until it advances. */
export class BinaryFields implements RecordFields {
  readonly unterminated = false;
  readonly #cursor: PageCursor;
  readonly #layout: RecordLayout;
  readonly #addresses: AddressResolver;

  constructor(cursor: PageCursor, layout: RecordLayout, addresses: AddressResolver) {
    this.#cursor = cursor;
    this.#layout = layout;
    this.#addresses = addresses;
  }

  number(key: string): number | undefined {
    const field = this.#layout.fields.get(key);
    if (field?.kind !== 'number') return undefined;
    const { view, page, recordAt } = this.#cursor;
    const at = recordAt + field.offset;
    if (field.size === 4) return view.getUint32(at, true);
    return field.size === 8 ? readLow53(view, at) : page.readUIntLE(at, field.size);
  }

  time(key: string): Time | undefined {
    const field = this.#layout.fields.get(key);
    const { view, recordAt } = this.#cursor;
    return field?.size === 8 ? readTime64(view, recordAt + field.offset) : undefined;
  }

  jiffies(key: string): number | undefined {
    const ticks = this.number(key);
    return ticks === undefined ? undefined : ticks >>> 0;
  }

  word(key: string): string | undefined {
    const field = this.#layout.fields.get(key);
    if (field?.kind !== 'pointer') return this.number(key)?.toString();
    const { view, recordAt } = this.#cursor;
    const at = recordAt + field.offset;
    return key === 'function'
      ? this.#addresses.functionAt(view, at)
      : this.#addresses.idAt(view, at);
  }

  /** A binary record has no text after its name, so with no key this gives the name itself. */
  string(key?: string): string | undefined {
    if (key === undefined) return this.#layout.name;
    const field = this.#layout.fields.get(key);
    if (field?.kind !== 'string') return undefined;
    const { view, page, recordAt } = this.#cursor;
    const start = recordAt + view.getUint16(recordAt + field.offset, true);
    const length = view.getUint16(recordAt + field.offset + 2, true);
    // The length counts the NUL that ends the string.
    return page.toString('utf8', start, start + length - 1).trim();
  }

  nextPid(): number | undefined {
    return this.number('next_pid');
  }

  /** Each byte is one character, since the name need not be UTF-8. */
  nextTask(): string | undefined {
    const field = this.#layout.fields.get('next_comm');
    if (field?.kind !== 'array') return this.string('next_comm');
    const { page, recordAt } = this.#cursor;
    const start = recordAt + field.offset;
    let end = start;
    while (end < start + field.size && page[end] !== 0) end++;
    return page.toString('latin1', start, end);
  }

  wokenTask(): WokenTask | undefined {
    const pid = this.number('pid');
    const targetCpu = this.number('target_cpu');
    return pid === undefined || targetCpu === undefined ? undefined : { pid, targetCpu };
  }

  mayBeTruncated(): boolean {
    return false;
  }
}
