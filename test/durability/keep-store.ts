// Writes the kept store of the present format version: npx tsx test/durability/keep-store.ts
// Run it when the version goes up. The file of a version that was released never changes.
import assert from 'node:assert';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { FORMAT_VERSION } from '../../src/store/store.ts';
import { startRedis } from '../support/redis.ts';
import { tempFolder } from '../support/scratch.ts';
import { startService } from '../support/service.ts';
import { dumpRedis, factsOf, writeKept, type KeptStore } from './kept-store.ts';
import { ask, retrying, send } from './requests.ts';
import { hostsWithoutSnapshot } from './run.ts';
import { gappedScript, scriptsOf } from './workload.ts';

const cleanUps: (() => unknown)[] = [];
const scope = { teardown: (cleanUp: () => unknown) => cleanUps.unshift(cleanUp) };
const scripts = [
  ...Object.entries(scriptsOf(9, 6)).slice(0, 3),
  ['gapped', gappedScript(3)] as const,
];

/** Leaves snapshots, entries of every kind after them, and summaries. */
async function fill(store: string): Promise<KeptStore['hosts']> {
  const eager = await startService(scope, store, { flags: ['--snapshot-every-kb', '1'] });
  for (const [host, steps] of scripts) {
    for (const step of steps.slice(0, -2)) await retrying(() => send(eager.url, host, step));
  }
  await eager.kill('SIGTERM');

  const service = await startService(scope, store, { flags: ['--snapshot-every-kb', '8192'] });
  const { url } = service;
  assert.ok((await fetch(`${url}/v1/hosts/host-0/irqs/7`, { method: 'DELETE' })).ok);
  // A large entry is in gzip.
  const body = `{"events":[{"type":"timerCancel","cpu":0,"ts":1,"id":1}]}`.padEnd(2 ** 20 + 1);
  assert.ok((await fetch(`${url}/v1/hosts/host-0/events`, { method: 'POST', body })).ok);
  const hosts: KeptStore['hosts'] = {};
  for (const [host, steps] of scripts) {
    for (const step of steps.slice(-2)) await retrying(() => send(url, host, step));
    hosts[host] = { facts: await factsOf(url, host), lastKey: steps.at(-1)!.key! };
  }
  await retrying(() => ask(`${url}/v1/fleet/forecast`));
  await service.kill('SIGTERM');
  assert.deepEqual(await hostsWithoutSnapshot(store, Object.keys(hosts)), []);
  return hosts;
}

try {
  const folder = tempFolder(scope);
  const { url } = await startRedis(scope);
  const [hosts] = await Promise.all([fill(folder), fill(url)]);
  const dataFile = readFileSync(join(folder, 'data.mdb'), 'base64');
  writeKept(FORMAT_VERSION, { dataFile, redis: await dumpRedis(url), hosts });
} finally {
  for (const cleanUp of cleanUps) await cleanUp();
}
