import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t, { type Test } from 'tap';
import { FORMAT_KEY } from '../../src/store/redis/layout.ts';
import { FORMAT_VERSION } from '../../src/store/store.ts';
import { needsRedis, startRedis } from '../support/redis.ts';
import { tempFolder } from '../support/scratch.ts';
import { startService } from '../support/service.ts';
import { factsOf, readKept, restoreRedis } from './kept-store.ts';
import { answersOf, ask, retrying, send } from './requests.ts';
import { TIMEOUT_MS } from './run.ts';
import { eventsStep } from './workload.ts';

t.setTimeout(TIMEOUT_MS);

/** The kept hosts have been silent since their release. */
const flags = ['--retention-hours', '1000000', '--stale-after-seconds', '3600000000'];
const batch = { events: [{ cpu: 0, irq: 9, ts: '30000000000000000' }] };

async function opens(t: Test, store: string, version: number): Promise<void> {
  const { hosts } = readKept(version);
  const service = await startService(t, store, { flags });
  const { url } = service;
  const fleet = await retrying(() => ask(`${url}/v1/fleet/forecast`));
  t.equal(fleet.hosts, Object.keys(hosts).length);
  for (const [host, { facts, lastKey }] of Object.entries(hosts)) {
    t.strictSame(await factsOf(url, host), facts, `${host} is as it was`);
    t.has(await retrying(() => send(url, host, eventsStep(lastKey, batch))), { duplicate: true });
    t.has(await retrying(() => send(url, host, eventsStep('new', batch))), { accepted: 1 });
    await t.resolves(answersOf(url, host));
  }
  const raises = service.output.split('Raised the format version').length - 1;
  t.equal(raises, version < FORMAT_VERSION ? 1 : 0, 'an upgrade is logged once');
}

for (let version = 1; version <= FORMAT_VERSION; version++) {
  const kept = readKept(version);

  await t.test(`a folder of format ${version} opens, from its data file alone`, async (t) => {
    const folder = tempFolder(t);
    writeFileSync(join(folder, 'data.mdb'), kept.dataFile, 'base64');
    await opens(t, folder, version);
  });

  await t.test(`a Redis of format ${version} opens`, needsRedis, async (t) => {
    const redis = await startRedis(t);
    await restoreRedis(redis.url, kept.redis);
    await opens(t, redis.url, version);
    t.equal(await redis.call('get', FORMAT_KEY), String(FORMAT_VERSION));
  });
}
