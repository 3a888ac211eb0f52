import { accessSync, constants, mkdirSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmdb';
import { StoreError } from '../store.ts';
import { diskIsFull, full } from './faults.ts';

export const DATA_FILE = 'data.mdb';
const OWNER_FILE = 'owner.mdb';
const OWN_FILES = [DATA_FILE, 'lock.mdb', OWNER_FILE, `${OWNER_FILE}-lock`];

/** The folders that this process holds. The system's locks do not keep a process from itself. */
const lockedFolders = new Set<string>();

/**
 * Makes the folder if need be, and locks it for this process. Returns a function that unlocks it.
 */
export async function lockFolder(path: string): Promise<() => Promise<void>> {
  prepare(path);
  const { dev, ino } = statSync(path, { bigint: true });
  const id = `${dev}:${ino}`;
  if (lockedFolders.has(id)) throw inUse(path);
  lockedFolders.add(id);
  try {
    const unlock = await lock(path);
    return () => unlock().finally(() => lockedFolders.delete(id));
  } catch (error) {
    lockedFolders.delete(id);
    throw error;
  }
}

function prepare(path: string): void {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  accessSync(path, constants.R_OK | constants.W_OK);
  const names = readdirSync(path);
  // A new volume may come with these.
  const foreignFile = names.find(
    (name) => !OWN_FILES.includes(name) && !/^(\.|lost\+found$)/.test(name),
  );
  if (foreignFile !== undefined && !names.includes(DATA_FILE)) {
    throw new StoreError(
      'unusable',
      `${path} is not a wakecast store: it holds other files, such as ${foreignFile}. ` +
        'Use a new or empty folder.',
    );
  }
  const present = OWN_FILES.filter((name) => names.includes(name));
  for (const name of present) accessSync(join(path, name), constants.R_OK | constants.W_OK);
  // LMDB fills a new lock file through a map, where a full disk is a SIGBUS and not an error.
  if (present.length < OWN_FILES.length && diskIsFull(path)) throw full(path);
}

/**
 * Node has no file locks, and a pid file means nothing in another container. But LMDB backs each
 * reader with a kernel lock, which ends with its process. So the owner is the one reader of an
 * empty database. A second process touches only that, and never the data.
 */
async function lock(path: string): Promise<() => Promise<void>> {
  const owner = open(join(path, OWNER_FILE), { maxReaders: 16, overlappingSync: false });
  const readers = () => owner.readerList().match(/^ *\d+/gm)?.length ?? 0;
  try {
    owner.readerCheck();
    // Counted before, because a read stalls while an owner in another container has our pid,
    // and after, because a second process may be starting too.
    if (readers() > 0) throw inUse(path);
    const reading = owner.useReadTransaction();
    if (readers() > 1) throw inUse(path);
    return () => {
      reading.done();
      return owner.close();
    };
  } catch (error) {
    await owner.close();
    // This is how lmdb gives up a read that stalled.
    throw error instanceof TypeError ? inUse(path) : error;
  }
}

function inUse(path: string): StoreError {
  return new StoreError(
    'unusable',
    `${path} is in use by another wakecast process. Stop that one, use another folder, ` +
      'or use Redis, which several can share.',
  );
}
