/** Writes small archives, so that most tests need no program. */
import { crc32, deflateRawSync } from 'node:zlib';

export const SMALL_CSV = 'ts,cpu,irq\n100,0,1\n200,0,1\n';
/** What `xz` makes of `SMALL_CSV`. */
export const SMALL_XZ = Buffer.from(
  '/Td6WFoAAATm1rRGAgAhARYAAAB0L+WjAQAadHMsY3B1LGlycQoxMDAsMCwxCjIwMCwwLDEKAADCePe2An05CwABMxv3GYheH7bzfQEAAAAABFla',
  'base64',
);

export interface ZipOptions {
  method?: number;
  flags?: number;
  /** Puts the sizes after the data, in a descriptor of this form. */
  descriptor?: 'signed' | 'bare' | 'wide';
}

/** Each field is a width in bytes and a value. */
function littleEndian(...fields: [number, number][]): Buffer {
  const encode = ([width, value]: [number, number]) => {
    const bytes = Buffer.alloc(8);
    bytes.writeBigUInt64LE(BigInt(value));
    return bytes.subarray(0, width);
  };
  return Buffer.concat(fields.map(encode));
}

export function zipOf(files: Record<string, string | Buffer>, options: ZipOptions = {}): Buffer {
  const { method = 8, descriptor, flags = descriptor ? 8 : 0 } = options;
  const [entries, directory]: [Buffer[], Buffer[]] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(files)) {
    const [name, bytes] = [Buffer.from(path), Buffer.from(content)];
    const data = method === 8 ? deflateRawSync(bytes, { level: 1 }) : bytes;
    const sums = (width: number) =>
      littleEndian([4, crc32(bytes)], [width, data.length], [width, bytes.length]);
    const header = (stated: Buffer) => [
      littleEndian([2, 20], [2, flags], [2, method], [4, 0]),
      stated,
      littleEndian([2, name.length], [2, 0]),
    ];
    const entry = Buffer.concat([
      Buffer.from('PK\x03\x04'),
      ...header(descriptor ? Buffer.alloc(12) : sums(4)),
      name,
      data,
      Buffer.from(descriptor && descriptor !== 'bare' ? 'PK\x07\x08' : ''),
      ...(descriptor ? [sums(descriptor === 'wide' ? 8 : 4)] : []),
    ]);
    const place = littleEndian([2, 0], [8, 0], [4, offset]);
    directory.push(Buffer.concat([Buffer.from('PK\x01\x02\0\0'), ...header(sums(4)), place, name]));
    entries.push(entry);
    offset += entry.length;
  }
  const [count, listing] = [entries.length, Buffer.concat(directory)];
  const end = littleEndian(
    [4, 0],
    [2, count],
    [2, count],
    [4, listing.length],
    [4, offset],
    [2, 0],
  );
  return Buffer.concat([...entries, listing, Buffer.from('PK\x05\x06'), end]);
}

/** A zstd frame that states no size, and holds `blocks` times 128 KiB of one byte. */
export function zstdBomb(blocks: number): Buffer {
  const block = (i: number) =>
    littleEndian([3, ((2 ** 17) << 3) | 2 | +(i === blocks - 1)], [1, 10]);
  const header = Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0, 0x58]);
  return Buffer.concat([header, ...Array.from({ length: blocks }, (_, i) => block(i))]);
}
