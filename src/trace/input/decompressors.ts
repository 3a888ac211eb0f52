/** Node's decompressors for the parts of a binary trace. */
import { inflateSync } from 'node:zlib';
import type { Decompressors } from '../formats/binary-format.ts';
import { unzstd } from './zstd.ts';

export const NODE_DECOMPRESSORS: Decompressors = {
  zlib: (bytes, maxBytes) => inflateSync(bytes, { maxOutputLength: Math.max(1, maxBytes) }),
  zstd: unzstd,
};
