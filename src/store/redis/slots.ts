import { Command } from 'iovalkey';
import type { Address, RedisLocation } from '../location.ts';
import { StoreError } from '../store.ts';
import { Connection } from './connection.ts';
import { faultOf } from './faults.ts';
import { handshake } from './handshake.ts';
import { BUCKETS, indexKey } from './layout.ts';

export const SLOTS = 16384;

export interface SlotRange {
  first: number;
  last: number;
  master: Address;
  replicas: Address[];
}

type NodeReply = [host: Buffer | null, port: number];
type RangeReply = [first: number, last: number, master: NodeReply, ...replicas: NodeReply[]];

export function slotOf(key: string): number {
  return new Command('get', [key]).getSlot() ?? 0;
}

const BUCKET_SLOTS = Array.from({ length: BUCKETS }, (_, bucket) => slotOf(indexKey(bucket)));

export function slotOfBucket(bucket: number): number {
  return BUCKET_SLOTS[bucket] ?? 0;
}

/** Asks one node of a Cluster who serves each slot. `signal` abandons the question. */
export async function askSlots(
  address: Address,
  location: RedisLocation,
  signal: AbortSignal,
): Promise<SlotRange[]> {
  const connection = new Connection(address, location.tls, location.tlsServerName);
  const close = () => connection.close();
  signal.addEventListener('abort', close);
  try {
    await handshake(connection, location);
    const ranges = (await connection.send('cluster', 'slots')) as RangeReply[];
    if (ranges.length === 0) {
      throw new StoreError('unavailable', `Redis at ${connection.where} has not joined a Cluster.`);
    }
    // A node that gives no host is reached the way that the one we asked was.
    const addressOf = ([host, port]: NodeReply) => ({
      host: host?.toString() || address.host,
      port,
    });
    return ranges.map(([first, last, master, ...replicas]) => ({
      first,
      last,
      master: addressOf(master),
      replicas: replicas.map(addressOf),
    }));
  } catch (error) {
    throw faultOf(error, connection.where);
  } finally {
    signal.removeEventListener('abort', close);
    close();
  }
}
