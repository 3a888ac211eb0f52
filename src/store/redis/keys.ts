import { crc32 } from 'node:zlib';

/**
 * Hosts are spread over this many buckets. A bucket's logs and its index share a Cluster slot, so
 * one script changes both, and a listing cannot miss a host. It is part of the stored format.
 */
export const BUCKETS = 256;

export const FORMAT_KEY = 'wakecast:format';

export function bucketOf(host: string): number {
  return crc32(host) % BUCKETS;
}

export function indexKey(bucket: number): string {
  return `wakecast:{${bucket}}:index`;
}

/** Written to learn whether the bucket's master takes writes, and its replicas keep up. */
export function probeKey(bucket: number): string {
  return `wakecast:{${bucket}}:probe`;
}

/** The log and its index. Redis hashes only the first braces, so those of a name are just text. */
export function hostKeys(host: string): [log: string, index: string] {
  const bucket = bucketOf(host);
  return [`wakecast:{${bucket}}:log:${host}`, indexKey(bucket)];
}
