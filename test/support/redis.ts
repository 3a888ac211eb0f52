import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'iovalkey';
import { hostKeys } from '../../src/store/redis/layout.ts';
import { slotOf } from '../../src/store/redis/slots.ts';
import { needs } from './needs.ts';
import type { Teardown } from './scratch.ts';
import { eventually } from './wait.ts';

/** Pass as a test's options. */
export const needsRedis = needs('redis-server', '--version');

/** Redis writes from its main thread, so on a busy disk it stalls and is taken for hung. */
const DATA_ROOT = existsSync('/dev/shm') ? '/dev/shm' : tmpdir();

/** The first slot of each of a new Cluster's masters, and the end of the last one's. */
const SLOT_BOUNDS = [0, 5461, 10922, 16384];

export interface RedisSetup {
  password?: string;
  /** More settings, such as `{ maxmemory: '2mb' }`. `freePort` stands for a free port. */
  config?: Record<string, string | typeof freePort>;
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A redis-server of a test's own, on loopback. It keeps its port and data across restarts. */
export class RedisServer {
  readonly #folder = mkdtempSync(join(DATA_ROOT, 'wakecast-redis-'));
  readonly #password: string | undefined;
  config: Record<string, string> = {};
  #child: ChildProcess | undefined;

  constructor(password?: string) {
    this.#password = password;
  }

  get port(): number {
    return Number(this.config.port);
  }

  get url(): string {
    const credentials = this.#password ? `:${encodeURIComponent(this.#password)}@` : '';
    return `redis://${credentials}127.0.0.1:${this.port}`;
  }

  async start(): Promise<void> {
    const args = Object.entries({
      bind: '127.0.0.1',
      dir: this.#folder,
      save: '',
      appendonly: 'yes',
      appendfsync: 'no',
      'repl-diskless-sync-delay': '0',
      ...(this.#password && { requirepass: this.#password, masterauth: this.#password }),
      ...this.config,
    }).flatMap(([name, value]) => [`--${name}`, ...value.split(' ')]);
    const child = (this.#child = spawn('redis-server', args, {
      stdio: ['ignore', 'pipe', 'pipe'],
    }));
    let output = '';
    await new Promise<void>((resolve, reject) => {
      const collect = (chunk: Buffer) => {
        output = (output + chunk.toString()).slice(-4000);
        if (/ready to accept connections/i.test(output)) resolve();
      };
      child.stdout.on('data', collect);
      child.stderr.on('data', collect);
      child.once('error', reject);
      child.once('close', () => reject(new Error(`redis-server ended:\n${output}`)));
    });
  }

  async call(command: string, ...args: (string | number | Buffer)[]): Promise<unknown> {
    const options = { password: this.#password, retryStrategy: () => null, disconnectTimeout: 0 };
    const client = new Redis(this.port, '127.0.0.1', options).on('error', () => undefined);
    try {
      return await client.call(command, args);
    } finally {
      client.disconnect();
    }
  }

  /** Moves keys to another node of the same Cluster. */
  async migrate(to: RedisServer, keys: string[]): Promise<void> {
    const port = to.config['tls-port'] ?? to.port;
    const login = this.#password ? ['auth', this.#password] : [];
    await this.call('migrate', '127.0.0.1', port, '', 0, 30_000, ...login, 'keys', ...keys);
  }

  /** One field of INFO. */
  async info(name: string): Promise<string | undefined> {
    return new RegExp(`^${name}:(\\S+)`, 'm').exec(String(await this.call('info', 'all')))?.[1];
  }

  /** Has it answer writes with MISCONF, until its `save` is set to '' again. */
  async failSaves(): Promise<void> {
    // No file can be renamed over a folder.
    const blocker = join(this.#folder, 'dump.rdb');
    rmSync(blocker, { force: true });
    mkdirSync(blocker);
    await this.call('config', 'set', 'save', '3600 1');
    await this.call('bgsave', 'schedule');
    await eventually(async () => (await this.info('rdb_last_bgsave_status')) === 'err');
    rmSync(blocker, { recursive: true });
  }

  /** Hangs it: its sockets stay open and nothing answers. */
  pause(): void {
    this.#child?.kill('SIGSTOP');
  }

  resume(): void {
    this.#child?.kill('SIGCONT');
  }

  async kill(): Promise<void> {
    if (this.#child?.kill('SIGKILL')) await once(this.#child, 'exit');
  }

  async remove(): Promise<void> {
    await this.kill();
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

export async function startRedis(t: Teardown, setup: RedisSetup = {}): Promise<RedisServer> {
  const server = new RedisServer(setup.password);
  t.teardown(() => server.remove());
  for (let attempt = 1; ; attempt++) {
    for (const [name, value] of Object.entries({ port: freePort, ...setup.config })) {
      server.config[name] = typeof value === 'string' ? value : String(await value());
    }
    try {
      await server.start();
      return server;
    } catch (error) {
      // Another test may have taken the port first.
      if (attempt === 5) throw error;
    }
  }
}

export interface RedisCluster {
  url: string;
  nodes: RedisServer[];
  /** The nodes that are masters now. */
  masters(): Promise<RedisServer[]>;
  /** Resolves once all nodes agree on the slots, and each replica follows its master. */
  healthy(): Promise<void>;
}

export const CLUSTER_CONFIG = {
  'cluster-enabled': 'yes',
  'cluster-port': freePort,
  'cluster-node-timeout': '1500',
  'cluster-replica-validity-factor': '0',
};

/** Three masters, with `replicas` each. */
export async function startCluster(
  t: Teardown,
  { replicas = 0, password, config: more }: RedisSetup & { replicas?: number } = {},
): Promise<RedisCluster> {
  const config = { ...CLUSTER_CONFIG, ...more };
  const nodes: RedisServer[] = [];
  while (nodes.length < 3 * (1 + replicas)) nodes.push(await startRedis(t, { password, config }));
  await form(nodes);
  const healthy = () => eventually(() => isHealthy(nodes)).then(() => undefined);
  await healthy();
  const seeds = nodes.slice(0, 3).map((node) => `127.0.0.1:${node.port}`);
  return {
    url: `redis+cluster://${password ? `:${encodeURIComponent(password)}@` : ''}${seeds.join(',')}`,
    nodes,
    healthy,
    async masters() {
      const roles = await Promise.all(nodes.map((node) => node.info('role').catch(() => 'away')));
      return nodes.filter((_, i) => roles[i] === 'master');
    },
  };
}

/** The index in `nodes` of the master that a new Cluster gives a slot to. */
export function firstOwnerOf(slot: number): number {
  return SLOT_BOUNDS.findLastIndex((first) => first <= slot);
}

export const slotOfHost = (host: string) => slotOf(hostKeys(host)[0]);

/** The first name that begins with `prefix`, and whose slot passes `isWanted`. */
export function hostWhere(prefix: string, isWanted: (slot: number) => boolean): string {
  for (let i = 0; ; i++) if (isWanted(slotOfHost(`${prefix}-${i}`))) return `${prefix}-${i}`;
}

/** A name for a host on each master of a new Cluster, in the order of `nodes`. */
export function hostOfEachMaster(prefix = 'host'): string[] {
  return [0, 1, 2].map((i) => hostWhere(prefix, (slot) => firstOwnerOf(slot) === i));
}

/** Holds a slot in migration from its first owner, by default to the next master. */
export async function beginMigration(
  { nodes }: RedisCluster,
  slot: number,
  to = nodes[(firstOwnerOf(slot) + 1) % 3]!,
) {
  const from = nodes[firstOwnerOf(slot)]!;
  const idOf = async (node: RedisServer) => String(await node.call('cluster', 'myid'));
  await to.call('cluster', 'setslot', slot, 'importing', await idOf(from));
  await from.call('cluster', 'setslot', slot, 'migrating', await idOf(to));
  const move = (...keys: string[]) => from.migrate(to, keys);
  return {
    from,
    to,
    move,
    async moveAll() {
      const keys = (await from.call('cluster', 'getkeysinslot', slot, 1000)) as string[];
      if (keys.length > 0) await move(...keys);
    },
    /** Assigns the slot, in the order that `redis-cli --cluster reshard` does. */
    async finish() {
      const toId = await idOf(to);
      for (const node of [to, from]) await node.call('cluster', 'setslot', slot, 'node', toId);
    },
  };
}

async function form(nodes: RedisServer[]): Promise<void> {
  for (const [i, node] of nodes.entries()) {
    await node.call('cluster', 'set-config-epoch', i + 1);
    if (i < 3)
      await node.call('cluster', 'addslotsrange', SLOT_BOUNDS[i]!, SLOT_BOUNDS[i + 1]! - 1);
    for (const other of nodes.slice(0, i)) {
      await node.call('cluster', 'meet', '127.0.0.1', other.port, other.config['cluster-port']!);
    }
  }
  for (const [i, node] of nodes.slice(3).entries()) {
    const masterId = String(await nodes[i % 3]!.call('cluster', 'myid'));
    await eventually(() => node.call('cluster', 'replicate', masterId));
  }
}

async function isHealthy(nodes: RedisServer[]): Promise<boolean> {
  for (const node of nodes) {
    const view = String(await node.call('cluster', 'nodes'));
    const state = String(await node.call('cluster', 'info'));
    if (!state.includes('cluster_state:ok') || /\bfail\b|handshake/.test(view)) return false;
    if ((view.match(/slave/g)?.length ?? 0) !== nodes.length - 3) return false;
    if ((await node.info('master_link_status')) === 'down') return false;
  }
  return true;
}
