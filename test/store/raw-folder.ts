/** A folder's LMDB file, read and written past the store. The store must be closed. */
import { open } from 'lmdb';

const openRaw = (path: string) =>
  open<Buffer, Buffer>({ path, keyEncoding: 'binary', encoding: 'binary', overlappingSync: false });

export async function putRaw(path: string, key: string, value: string): Promise<void> {
  const db = openRaw(path);
  await db.put(Buffer.from(key), Buffer.from(value));
  await db.close();
}

/** Every record, in Latin-1. */
export async function readRaw(path: string): Promise<Record<string, string>> {
  const db = openRaw(path);
  const records: Record<string, string> = {};
  for (const { key, value } of db.getRange()) {
    records[key.toString('latin1')] = value.toString('latin1');
  }
  await db.close();
  return records;
}
