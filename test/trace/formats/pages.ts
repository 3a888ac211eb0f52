/** Writes pages of the ring buffer as a 64-bit little-endian kernel does. */
const PAGE_BYTES = 4096;
export const PAGE_LAYOUT = {
  littleEndian: true,
  longBytes: 8,
  headerBytes: 16,
  pageBytes: PAGE_BYTES,
} as const;

/** Each field takes eight bytes, after the eight that every record starts with. */
const FORMATS = {
  irq_handler_entry: ['long irq', '__data_loc char[] name'],
  cpu_idle: ['long state', 'long cpu_id'],
  hrtimer_start: ['void * hrtimer', 'void * function', 's64 expires'],
  sched_switch: ['long next_pid'],
};
export const field = (declaration: string, offset: number, size: number) =>
  `\tfield:${declaration};\toffset:${offset};\tsize:${size};\tsigned:0;\n`;

/** The `format` file of each tracepoint above. */
export const FORMAT_FILES = Object.entries(FORMATS).map(([name, fields], i) => {
  const lines = fields.map((declaration, n) => field(declaration, 8 + 8 * n, 8));
  lines.unshift(field('int common_pid', 4, 4));
  return { name, text: `name: ${name}\nID: ${i + 1}\nformat:\n${lines.join('')}` };
});

export function bytesOf(width: 4 | 8, ...values: (number | bigint)[]): Buffer {
  const bytes = Buffer.alloc(values.length * width + 8);
  values.forEach((value, i) => bytes.writeBigUInt64LE(BigInt(value), i * width));
  return bytes.subarray(0, -8);
}

export const header = (type: number, deltaNs: number) => deltaNs * 32 + type;

export function entry(
  deltaNs: number,
  name: string,
  values: (number | bigint)[],
  tail = '',
): Buffer {
  const id = Object.keys(FORMATS).indexOf(name) + 1;
  const text = Buffer.from(tail.padEnd(Math.ceil(tail.length / 4) * 4, '\0'));
  const record = Buffer.concat([bytesOf(8, id, ...values), text]);
  const head =
    record.length > 112
      ? [header(0, deltaNs), record.length + 4]
      : [header(record.length / 4, deltaNs)];
  return Buffer.concat([bytesOf(4, ...head), record]);
}

export const irq = (deltaNs: number, name: string) =>
  entry(deltaNs, 'irq_handler_entry', [7, (name.length + 1) * 2 ** 16 + 24], `${name}\0`);
export const wake = (deltaNs: number, cpu: number) =>
  entry(deltaNs, 'cpu_idle', [2 ** 32 - 1, cpu]);

export function page(ns: number, entries: Buffer[], lost?: number): Buffer {
  const data = Buffer.concat(entries);
  const commit = data.length + (lost ? 2 ** 31 + 2 ** 30 : 0);
  return Buffer.concat([bytesOf(8, ns, commit), data, bytesOf(8, lost ?? 0)], PAGE_BYTES);
}
