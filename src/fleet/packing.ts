/** The stored form of snapshots and summaries: deflated JSON. */
import { deflateSync, inflateSync } from 'node:zlib';

export function pack(value: unknown): Uint8Array {
  // The result is a view of zlib's larger buffer, which a copy lets go of.
  return new Uint8Array(deflateSync(JSON.stringify(value), { level: 1 }));
}

export function unpack<Value>(bytes: Uint8Array): Value {
  return JSON.parse(inflateSync(bytes).toString()) as Value;
}
