import type { Time } from '../../model/time.ts';
import type { RecordFields } from '../../trace/record.ts';
import type { KernelAddresses } from '../readers/addresses.ts';
import type { Cursor } from './cursor.ts';
import type { Layout } from './layout.ts';
import { readLow53, readTime64 } from './uint64.ts';

/** The fields of the record that a cursor is at. They hold only until it moves on. */
export class BinaryFields implements RecordFields {
  readonly unterminated = false;
  readonly #cursor: Cursor;
  readonly #layout: Layout;
  readonly #addresses: KernelAddresses;

  constructor(cursor: Cursor, layout: Layout, addresses: KernelAddresses) {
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

  /** Only the kernel can print a whole record, so the tracepoint's name stands for that. */
  string(key?: string): string | undefined {
    if (key === undefined) return this.#layout.name;
    const field = this.#layout.fields.get(key);
    if (field?.kind !== 'string') return undefined;
    const { view, page, recordAt } = this.#cursor;
    const start = recordAt + view.getUint16(recordAt + field.offset, true);
    const length = view.getUint16(recordAt + field.offset + 2, true);
    // The length counts a final zero.
    return page.toString('utf8', start, start + length - 1).trim();
  }

  mayBeTruncated(): boolean {
    return false;
  }
}
