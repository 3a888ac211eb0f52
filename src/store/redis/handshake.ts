import type { RedisLocation } from '../location.ts';
import { StoreError } from '../store.ts';
import type { Connection } from './connection.ts';
import { faultOf, isReply, loginFault, NotMaster } from './faults.ts';

/** Connects and logs in. Resolves to warnings about how the server is set up. */
export async function handshake(
  connection: Connection,
  location: RedisLocation,
): Promise<string[]> {
  const { username, password, db } = location;
  try {
    await connection.connect();
    if (username || password) {
      const credentials = username ? [username, password] : [password];
      await connection.send('auth', ...credentials).catch((error: unknown) => {
        throw loginFault(error, connection.where);
      });
    }
    const info = await readInfo(connection);
    checkMode(info, location, connection.where);
    // A Cluster's replica is safe to talk to: it redirects.
    if (!location.cluster && field(info, 'role') === 'slave') throw new NotMaster(connection.where);
    if (db !== 0) await connection.send('select', db);
    return warningsOf(info, connection.where);
  } catch (error) {
    const fault = faultOf(error, connection.where);
    connection.close(fault);
    throw fault;
  }
}

/** INFO is optional: for a user that may not run it, the checks that need it are skipped. */
async function readInfo(connection: Connection): Promise<string> {
  try {
    return String(await connection.send('info'));
  } catch (error) {
    if (isReply(error) && /^NOPERM|unknown command/.test(error.message)) return '';
    throw error;
  }
}

function field(info: string, name: string): string | undefined {
  return new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1];
}

function checkMode(info: string, { cluster, tls }: RedisLocation, where: string): void {
  const enabled = field(info, 'cluster_enabled');
  if (enabled === undefined || (enabled === '1') === cluster) return;
  const scheme = `redis${tls ? 's' : ''}${cluster ? '' : '+cluster'}://`;
  throw new StoreError(
    'unusable',
    `Redis at ${where} is ${cluster ? 'not ' : ''}part of a Cluster. Use a ${scheme} URL.`,
  );
}

function warningsOf(info: string, where: string): string[] {
  const policy = field(info, 'maxmemory_policy');
  const warnings = [];
  // The volatile policies evict only keys that expire, and ours do not.
  if (policy?.startsWith('allkeys')) {
    warnings.push(
      `Redis at ${where} has maxmemory-policy ${policy}, so it may evict acknowledged batches. ` +
        'Set it to noeviction.',
    );
  }
  if (field(info, 'aof_enabled') === '0') {
    warnings.push(
      `Redis at ${where} has appendonly off, so a restart of it loses acknowledged batches.`,
    );
  }
  return warnings;
}
