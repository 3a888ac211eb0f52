/**
 * Parses the texts in which the kernel describes its binary layouts: a tracepoint's `format`, and
 * `header_page`. Both list their fields like this:
 *
 *     field:unsigned int state;  offset:8;  size:4;  signed:0;
 */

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
}

const FIELD = /field:([^;]*?)(\w+)(\[\w+\])?;\s+offset:(\d+);\s+size:(\d+);/g;

/** The fields by name. */
export function parseFieldLayouts(text: string): Map<string, FieldLayout> {
  const fields = new Map<string, FieldLayout>();
  for (const [, type = '', name = '', length, offset, size] of text.matchAll(FIELD)) {
    const kind = length === undefined ? fieldKindOf(type) : 'array';
    fields.set(name, { offset: Number(offset), size: Number(size), kind });
  }
  return fields;
}

/** Parses a tracepoint's `format`. Undefined if the text is none. */
export function parseRecordLayout(text: string): RecordLayout | undefined {
  const [, name, id] = /^name: (\w+)\nID: (\d+)$/m.exec(text) ?? [];
  if (name === undefined) return undefined;
  const fields = parseFieldLayouts(text);
  const pidAt = fields.get('common_pid')?.offset;
  return { id: Number(id), name, pidAt, flagsAt: fields.get('common_flags')?.offset, fields };
}

function fieldKindOf(type: string): FieldLayout['kind'] {
  if (type.startsWith('__data_loc')) return 'string';
  return type.includes('*') ? 'pointer' : 'number';
}
