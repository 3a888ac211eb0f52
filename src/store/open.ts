import { isIP } from 'node:net';
import { formatLocation, parseLocation, type StoreLocation } from './location.ts';
import { MemoryStore } from './memory.ts';
import { StoreError, type Store, type StoreOptions } from './store.ts';

/**
 * Opens `memory`, a folder or a Redis URL. A Redis that cannot be reached still opens, and
 * rejects with `unavailable` until it can. A driver is loaded only if it is used.
 */
export async function openStore(location: string, options: StoreOptions = {}): Promise<Store> {
  const parsed = parseLocation(location);
  const { tlsServerName } = options;
  if (tlsServerName !== undefined) checkServerName(tlsServerName, parsed);
  if (parsed.kind === 'redis') {
    const { RedisStore } = await import('./redis/redis-store.ts');
    return RedisStore.open({ ...parsed, tlsServerName }, options);
  }
  if (options.replicaAcks) {
    throw new StoreError('unusable', 'Replica acknowledgements need a Redis store.');
  }
  if (parsed.kind === 'memory') return new MemoryStore();
  const { FolderStore } = await import('./folder/folder-store.ts');
  return FolderStore.open(parsed.path, options.log);
}

function checkServerName(name: string, location: StoreLocation): void {
  if (location.kind !== 'redis' || !location.tls) {
    throw new StoreError(
      'unusable',
      'A TLS server name needs a rediss:// or rediss+cluster:// store.',
    );
  }
  if (isIP(name) || !/^[\w.-]+$/.test(name)) {
    throw new StoreError(
      'unusable',
      'The TLS server name must be a DNS name with no port, and not an IP address.',
    );
  }
}

/** The location in a form that is safe to log, whatever it holds. */
export function describeStore(location: string): string {
  try {
    return formatLocation(parseLocation(location));
  } catch {
    return 'an invalid location';
  }
}
