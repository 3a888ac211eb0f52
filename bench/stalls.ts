/** How long a small host's query waits while another host has long work. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { packagePath } from '../src/package.ts';
import { MAIN_THREAD } from '../src/fleet/threads/main-thread.ts';
import { grouped, inTempFolder, range, report } from './measure.ts';
import { withRedis } from './redis.ts';
import { Server } from './server.ts';
import { columns, hotplug, hoursApart, randomNames, realEvents, timers } from './stall-bodies.ts';
import { recording } from './workload.ts';

const SMALL_QUERY = '/v1/hosts/small/cpus/0/next-event';
const PAUSE_MS = 2;

/** With the small one, that is nearly as many as a service takes by default. */
const FLEET_HOSTS = 19_900;
const FLEET_PATHS = [
  '/v1/fleet/forecast?top=1000&groupBy=rack',
  '/v1/hosts?limit=1000',
  '/metrics',
  '/metrics/hosts?limit=20000&tasks=true',
  '/docs/json',
];

type Request = [method: string, path: string, body?: Buffer | string];

const batches = (...bodies: Buffer[]) => bodies.map((body): Request => ['POST', '/events', body]);

const QUERIES: Request[] = [
  ['POST', '/forecast?horizonMs=10000', '{"offline":[1],"busy":[2]}'],
  ['GET', '/forecast?horizonMs=10000&afterMs=1000'],
  ['GET', '/next-event?horizonMs=10000&afterMs=1000'],
  ['GET', '/irqs?afterMs=1000'],
  ...['/report', '/hierarchy', '/wakeups', '/cpus/0', ''].map((path): Request => ['GET', path]),
];

/** The writes that make each host. The last ones are as large as the main thread takes. */
function hostsToMake(): Record<string, Request[]> {
  const { cpus, irqs, irqsPerCpu, timers: mostTimers, events } = MAIN_THREAD;
  const text = recording('48cpu-2node');
  const traceDat = readFileSync(packagePath('test/fixtures/binary/4cpu-v7-zstd.dat'));
  return {
    '250,000 timers on 4,096 CPUs': batches(timers(250_000, 4096)),
    '50,000 timers with long random names': batches(randomNames()),
    '500,000 interrupts of 65,536 irqs, unsorted': batches(columns(500_000, 64, 1024, 0, false)),
    '8,192 CPUs, events hours apart': batches(hoursApart(events, 8192)),
    '8,192 CPUs in the settings': [['PUT', '', '{"nodes":["0-8191"]}']],
    '300,000 real events, gzipped': batches(
      ...realEvents(256, 300_000, 300_000).map((body) => gzipSync(body)),
    ),
    'trace text in xz': [['POST', '/trace', execFileSync('xz', ['-1'], { input: text })]],
    'a trace.dat': [['POST', '/trace', traceDat]],
    'main thread: 512 CPUs of real events': batches(...realEvents(cpus, 400_000, 11_000)),
    'main thread: 16,384 timers, hotplug': batches(
      timers(mostTimers / 2, 4),
      timers(mostTimers / 2, 4, mostTimers / 2),
      hotplug(50, 4),
    ),
    'main thread: 2,048 irqs on 8 CPUs': batches(
      ...range(4).map((second) =>
        columns(events, irqs / irqsPerCpu, irqsPerCpu, second, second < 3),
      ),
    ),
    'main thread: events hours apart': batches(hoursApart(events, cpus)),
  };
}

export async function stalls(): Promise<void> {
  const hosts = hostsToMake();
  await measureOn('memory', 'memory', hosts);
  await inTempFolder((folder) => measureOn('a folder', folder, hosts));
  await withRedis((redis) => measureOn('Redis', redis.url, hosts));
}

async function measureOn(what: string, store: string, hosts: Record<string, Request[]>) {
  const start = () => Server.builtIn(process.env.BASELINE ?? packagePath('.'), `--store=${store}`);
  console.log(`  on ${what}: the longest wait in ms during writes, queries, and recovery`);
  let server = await start();
  await server.send('small', columns(1000, 4, 4));
  let longestMs = 0;
  for (const [i, [name, writes]] of Object.entries(hosts).entries()) {
    const run = (requests: Request[]) => async () => {
      for (const [method, path, body] of requests)
        await server.drain(method, `/v1/hosts/h${i}${path}`, body);
      await server.drain('GET', '/v1/fleet/forecast');
    };
    const phases = [await watch(server, run(writes)), await watch(server, run(QUERIES))];
    if (store !== 'memory') {
      await server.stop();
      server = await start();
      phases.push(await watch(server, run([['GET', '']])));
    }
    const waitsMs = phases.map(({ waitMs }) => waitMs);
    const took = phases.map(({ tookMs }) => (tookMs / 1000).toFixed(1)).join(', ');
    longestMs = Math.max(longestMs, ...waitsMs);
    report(name, waitsMs.map(Math.round).join(', ').padStart(14), `which took ${took} s`);
    await server.call('DELETE', `/v1/hosts/h${i}`);
  }
  const { waitMs, tookMs } = await watchFleet(server);
  longestMs = Math.max(longestMs, waitMs);
  report(
    `the routes of ${grouped(FLEET_HOSTS)} hosts, and the docs`,
    `${Math.round(waitMs)}`.padStart(14),
    `which took ${(tookMs / 1000).toFixed(1)} s`,
  );
  report('the longest of all', `${Math.round(longestMs)} ms`);
  await server.stop();
}

async function watchFleet(server: Server) {
  const body = columns(40, 2, 2);
  for (let first = 0; first < FLEET_HOSTS; first += 100) {
    await Promise.all(range(100).map((i) => server.send(`fleet-${first + i}`, body)));
  }
  return watch(server, async () => {
    for (const path of [...FLEET_PATHS, ...FLEET_PATHS, ...FLEET_PATHS])
      await server.drain('GET', path);
  });
}

/** Asks about the small host again and again, until `work` ends. */
async function watch(server: Server, work: () => Promise<void>) {
  await server.call('GET', SMALL_QUERY);
  const startMs = performance.now();
  let isDone = false;
  const done = work().finally(() => (isDone = true));
  let waitMs = 0;
  const ask = async () => {
    while (!isDone) {
      const askedMs = performance.now();
      await server.call('GET', SMALL_QUERY);
      waitMs = Math.max(waitMs, performance.now() - askedMs);
      await sleep(PAUSE_MS);
    }
  };
  await Promise.all([done, ask()]);
  return { waitMs, tookMs: performance.now() - startMs };
}
