import { statfsSync } from 'node:fs';
import { constants } from 'node:os';
import { StoreError } from '../store.ts';

/** With less than this free, a disk counts as full. */
const MIN_FREE_BYTES = 256 * 1024;

/** Node names its error codes, and LMDB numbers them. */
const NO_SPACE: unknown[] = ['ENOSPC', 'EDQUOT', constants.errno.ENOSPC, constants.errno.EDQUOT];

export function diskIsFull(path: string): boolean {
  try {
    const { bavail, bsize, blocks } = statfsSync(path);
    return blocks > 0 && bavail * bsize < MIN_FREE_BYTES;
  } catch {
    return false;
  }
}

export function full(path: string): StoreError {
  return new StoreError('full', `The disk that holds ${path} is full. Free some space on it.`);
}

export function damaged(path: string, evidence: string): StoreError {
  return new StoreError(
    'unusable',
    `The store in ${path} is damaged: ${evidence}. Restore a backup, or use an empty folder.`,
  );
}

export function openFault(path: string, error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  if (NO_SPACE.includes(errorCodeOf(error))) return full(path);
  return new StoreError('unusable', `Cannot use ${path} as the store: ${messageOf(error)}`);
}

export function writeFault(path: string, error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  // LMDB reports a write that was cut short by a full disk as an I/O error.
  if (NO_SPACE.includes(errorCodeOf(error)) || diskIsFull(path)) return full(path);
  return new StoreError('unavailable', `Cannot write to ${path}: ${messageOf(error)}`);
}

export function errorCodeOf(error: unknown): unknown {
  return error instanceof Error && 'code' in error ? error.code : undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
