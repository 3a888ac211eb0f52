import { resolve } from 'node:path';
import { StoreError } from './store.ts';

export interface Address {
  host: string;
  port: number;
}

export interface RedisLocation {
  kind: 'redis';
  cluster: boolean;
  tls: boolean;
  /** The name that every node's certificate must have, in place of the node's own address. */
  tlsServerName?: string;
  seeds: [Address, ...Address[]];
  username: string;
  password: string;
  db: number;
}

export type StoreLocation = { kind: 'memory' } | { kind: 'folder'; path: string } | RedisLocation;

/** Mistyped URLs count too: a folder named after one would put its password on disk and in logs. */
const LOOKS_LIKE_URL = /:\/\/|^\W*rediss?(\+cluster)?:|:.*@/is;
const ADDRESS = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;
const DEFAULT_PORT = 6379;

/** Its errors never quote `text`: in a malformed URL, any part may be the password. */
export function parseLocation(text: string): StoreLocation {
  if (text === 'memory') return { kind: 'memory' };
  if (text.trim() === '') throw invalid('is empty');
  if (/^[^/]+:\d+$/.test(text)) throw invalid('looks like an address with no redis:// before it');
  return LOOKS_LIKE_URL.test(text) ? parseRedisUrl(text) : { kind: 'folder', path: resolve(text) };
}

/** The location without its user and password. */
export function formatLocation(location: StoreLocation): string {
  if (location.kind === 'memory') return 'memory';
  if (location.kind === 'folder') return location.path;
  const { tls, cluster, seeds, db } = location;
  const scheme = `redis${tls ? 's' : ''}${cluster ? '+cluster' : ''}`;
  return `${scheme}://${seeds.map(formatAddress).join(',')}${db === 0 ? '' : `/${db}`}`;
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

// Not `new URL`, which takes neither several hosts nor a password with a bare "/" or "#".
function parseRedisUrl(text: string): RedisLocation {
  const url = /^redis(s?)(\+cluster)?:\/\/(?:(.*)@)?([^/]*)(?:\/(.*))?$/is.exec(text);
  if (!url) throw invalid('is not a URL of a known kind');
  const [, tls, cluster, credentials = '', addresses = '', db = ''] = url;
  if (/[?#]/.test(addresses + db)) throw invalid('takes no "?" options');
  if (!/^\d{0,5}$/.test(db)) throw invalid('has a path that is not a database number');
  const [first = '', ...others] = addresses.split(',');
  if (others.length > 0 && !cluster) throw invalid('has several hosts, but is not a Cluster URL');
  // As for redis-cli, credentials without a colon are a password.
  const colon = credentials.indexOf(':');
  return {
    kind: 'redis',
    cluster: Boolean(cluster),
    tls: Boolean(tls),
    seeds: [parseAddress(first), ...others.map(parseAddress)],
    username: decode(credentials.slice(0, Math.max(colon, 0))),
    password: decode(credentials.slice(colon + 1)),
    db: Number(db),
  };
}

function parseAddress(text: string): Address {
  const [, ipv6, name, digits] = ADDRESS.exec(text) ?? [];
  const host = ipv6 ?? name;
  const port = Number(digits ?? DEFAULT_PORT);
  if (!host || port < 1 || port > 65535) throw invalid('has a host or port that is not valid');
  return { host, port };
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalid('has a bare "%" in its user or password (write it as %25)');
  }
}

function invalid(problem: string): StoreError {
  return new StoreError(
    'unusable',
    `The store location ${problem}. Use memory, a folder, ` +
      'redis[s]://[user:password@]host[:port][/db] or ' +
      'redis[s]+cluster://[user:password@]host[:port][,host[:port]...].',
  );
}
