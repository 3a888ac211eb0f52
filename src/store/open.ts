import { MemoryStore } from './memory.ts';
import { StoreError, type Store } from './store.ts';

export interface StoreOptions {
  replicaAcks?: number;
  log?: { info(message: string): void; warn(message: string): void };
}

export function openStore(location: string, options: StoreOptions = {}): Promise<Store> {
  options.log?.info(describeStore(location));
  if (location === 'memory') return Promise.resolve(new MemoryStore());
  return Promise.reject(new StoreError('unusable', 'Only the memory store is written so far.'));
}

export function describeStore(location: string): string {
  return location.replace(/:\/\/.*@/s, '://');
}
