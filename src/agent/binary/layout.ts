/** Where a record's fields lie, as its tracepoint's `format` file describes them. */

export interface FieldLayout {
  offset: number;
  size: number;
  /** A `string` field holds the offset and the length of its characters. */
  kind: 'number' | 'pointer' | 'string';
}

export interface Layout {
  /** The number that its records begin with. */
  id: number;
  name: string;
  fields: Map<string, FieldLayout>;
}

const FIELD = /field:([^;]*?)(\w+);\s+offset:(\d+);\s+size:(\d+);/g;

export function parseFields(format: string): Map<string, FieldLayout> {
  const fields = new Map<string, FieldLayout>();
  for (const [, type = '', name = '', offset, size] of format.matchAll(FIELD)) {
    fields.set(name, { offset: Number(offset), size: Number(size), kind: kindOf(type) });
  }
  return fields;
}

export function parseLayout(format: string): Layout | undefined {
  const [, name, id] = /^name: (\w+)\nID: (\d+)$/m.exec(format) ?? [];
  return name === undefined ? undefined : { id: Number(id), name, fields: parseFields(format) };
}

function kindOf(type: string): FieldLayout['kind'] {
  if (type.startsWith('__data_loc')) return 'string';
  return type.includes('*') ? 'pointer' : 'number';
}
