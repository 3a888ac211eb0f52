/**
 * Parses the texts in which the kernel describes its binary layouts: a tracepoint's `format`, and
 * `header_page`. Both list their fields like this:
 *
 *     field:unsigned int state;  offset:8;  size:4;  signed:0;
 */

import { interned } from './interned.ts';

export interface FieldLayout {
  /** In bytes, from the start of the record or page. */
  offset: number;
  size: number;
  /**
   * A `string` field holds the offset and the length of its characters, in 16 bits each. An `array`
   * holds the characters themselves.
   */
  kind: 'number' | 'pointer' | 'string' | 'array';
}

/** Where the fields lie in the records of one tracepoint. */
export interface RecordLayout {
  /** The number that its records begin with. */
  id: number;
  /** The tracepoint, without its subsystem. */
  name: string;
  /** The offset of `common_pid`, the task that was running. */
  pidAt?: number;
  /** The offset of `common_flags`, which say whether an interrupt was running. */
  flagsAt?: number;
  fields: Map<string, FieldLayout>;
  /** Where its last field ends. No record is shorter. */
  minBytes: number;
}

/** How a kernel lays out the pages of its ring buffer. */
export interface PageLayout {
  littleEndian: boolean;
  /** The size of a `long`, and so of a page's `commit`. */
  longBytes: 4 | 8;
  /** The size of a page's header, which its entries follow. */
  headerBytes: number;
  pageBytes: number;
}

/** A page's `commit` follows its 64-bit time. */
export const COMMIT_AT = 8;

/** The bounds keep the cost linear, whatever a damaged file holds. */
const FIELD = /field:([^;]{0,100}?)\b(\w{1,64})(\[\w{1,64}\])?;\s+offset:(\d+);\s+size:(\d+);/g;
const ENTRY_HEADER = /type_len *: *5 bits\s+time_delta *: *27 bits/;
const LONGEST_SHORT_RECORD = /max type_len *== 28/;

/** The fields by name. */
function parseFieldLayouts(text: string): Map<string, FieldLayout> {
  const fields = new Map<string, FieldLayout>();
  for (const [, type = '', name = '', length, offset, size] of text.matchAll(FIELD)) {
    const kind = length === undefined ? fieldKindOf(type) : 'array';
    fields.set(interned(name), { offset: Number(offset), size: Number(size), kind });
  }
  return fields;
}

/**
 * Parses a tracepoint's `format`. Undefined if the text is none. A tracepoint that is not `isNeeded`
 * gets no fields, since a file may describe thousands.
 */
export function parseRecordLayout(
  text: string,
  isNeeded: (name: string) => boolean = () => true,
): RecordLayout | undefined {
  const [, name, id] = /^name: (\w+)\nID: (\d+)$/m.exec(text) ?? [];
  if (name === undefined) return undefined;
  const fields = parseFieldLayouts(isNeeded(name) ? text : '');
  const offsetOf = (key: string, size: number) =>
    fields.get(key)?.size === size ? fields.get(key)?.offset : undefined;
  const [pidAt, flagsAt] = [offsetOf('common_pid', 4), offsetOf('common_flags', 1)];
  const minBytes = Math.max(0, ...[...fields.values()].map(({ offset, size }) => offset + size));
  return { id: Number(id), name: interned(name), pidAt, flagsAt, fields, minBytes };
}

/** Parses `header_page` and `header_event`. Undefined unless `PageCursor` can read such pages. */
export function parsePageLayout(
  headerPage: string,
  headerEvent: string,
  littleEndian: boolean,
): PageLayout | undefined {
  const fields = parseFieldLayouts(headerPage);
  const [commit, data] = [fields.get('commit'), fields.get('data')];
  const longBytes = commit?.size;
  if (commit?.offset !== COMMIT_AT || (longBytes !== 4 && longBytes !== 8)) return undefined;
  // A 32-bit kernel may pad its header to a multiple of 8 bytes.
  if (data?.offset !== COMMIT_AT + longBytes && data?.offset !== COMMIT_AT + 8) return undefined;
  if (!ENTRY_HEADER.test(headerEvent) || !LONGEST_SHORT_RECORD.test(headerEvent)) return undefined;
  return { littleEndian, longBytes, headerBytes: data.offset, pageBytes: data.offset + data.size };
}

function fieldKindOf(type: string): FieldLayout['kind'] {
  if (type.startsWith('__data_loc')) return 'string';
  return type.includes('*') ? 'pointer' : 'number';
}
