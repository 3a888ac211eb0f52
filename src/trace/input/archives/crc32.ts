/** The CRC-32 of zip. Browsers have none, and pako does not export its own. */

/** Four tables of 256, so that four bytes are taken at a time. */
const TABLES = new Int32Array(4 * 256);
for (let i = 0; i < TABLES.length; i++) {
  let crc = i < 256 ? i : TABLES[i - 256]!;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  TABLES[i] = crc;
}

/** `before` is the CRC of all that precedes `bytes`. */
export function crc32(bytes: Uint8Array, before = 0): number {
  let crc = ~before;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) {
    crc =
      TABLES[768 + ((crc ^ bytes[at]!) & 255)]! ^
      TABLES[512 + (((crc >>> 8) ^ bytes[at + 1]!) & 255)]! ^
      TABLES[256 + (((crc >>> 16) ^ bytes[at + 2]!) & 255)]! ^
      TABLES[(crc >>> 24) ^ bytes[at + 3]!]!;
  }
  for (; at < bytes.length; at++) crc = (crc >>> 8) ^ TABLES[(crc ^ bytes[at]!) & 255]!;
  return ~crc >>> 0;
}
