import { rmSync, writeFileSync } from 'node:fs';
import t, { type Test } from 'tap';
import { needsRedis, startRedis } from '../support/redis.ts';
import { needsSmallDisk, onSmallDisk, tempFolder } from '../support/scratch.ts';
import { startService } from '../support/service.ts';
import { eventually } from '../support/wait.ts';
import { ask, retrying, send, type Reply } from './requests.ts';
import { assertSameAnswers, FLAGS, WorkloadRun, TIMEOUT_MS, undisturbed } from './run.ts';
import { eventsStep, scriptsOf } from './workload.ts';

t.setTimeout(TIMEOUT_MS);

const STEPS_A_ROUND = 6;
const scripts = scriptsOf(2 * STEPS_A_ROUND, 4);
const wanted = await undisturbed(t, scripts);

/** About 1 MB: more than the free pages that a small LMDB file has within it. */
const large = eventsStep('large', {
  events: Array.from({ length: 30_000 }, (_, i) => ({ cpu: 0, irq: 9, ts: 1e9 + i * 1000 })),
});

function assertTryLater(t: Test, { status, headers, body }: Reply, code: string): void {
  t.same([status, body.code], [503, code]);
  t.match(headers.get('retry-after'), /^\d+$/);
}

await t.test('while Redis is down', needsRedis, async (t) => {
  const redis = await startRedis(t, { password: 'hunter2' });
  const flags = [...FLAGS, '--log-level', 'debug'];
  const service = await startService(t, redis.url, { flags });
  const { url } = service;
  const run = new WorkloadRun(scripts, () => url);

  const outage = async () => {
    await redis.kill();
    assertTryLater(t, await send(url, 'new', large), 'store_unavailable');
    assertTryLater(t, await ask(`${url}/v1/hosts/host-0/next-event`), 'store_unavailable');
    await eventually(async () => (await ask(`${url}/readyz`)).status === 503);
    assertTryLater(t, await ask(`${url}/readyz?for=reads`), 'store_unavailable');
    // A listing that was slow is used again for a few seconds.
    await eventually(async () => (await ask(`${url}/v1/hosts`)).status === 503);
    assertTryLater(t, await ask(`${url}/v1/hosts`), 'store_unavailable');
    t.equal((await ask(`${url}/healthz`)).status, 200, 'it stays alive');
    const latecomer = await startService(t, redis.url, { flags });
    assertTryLater(t, await ask(`${latecomer.url}/readyz`), 'store_unavailable');
    await redis.start();
    await retrying(() => ask(`${latecomer.url}/readyz`));
    await retrying(() => ask(`${url}/readyz`));
    t.notMatch(service.output + latecomer.output, 'hunter2', 'the password is not logged');
  };
  await run.round(2 * STEPS_A_ROUND, { afterWrites: 30, inject: outage });
  assertSameAnswers(t, await run.finish(), wanted);
});

await t.test('while the disk is full', needsSmallDisk(), async (t) => {
  const disk = tempFolder(t);
  const wrapper = onSmallDisk(disk);
  const { url, pid } = await startService(t, `${disk}/store`, { flags: FLAGS, wrapper });
  const run = new WorkloadRun(scripts, () => url);
  await run.round(STEPS_A_ROUND);

  // Only the service sees that disk, so the way to it leads through its process.
  const ballast = `/proc/${pid}/root${disk}/ballast`;
  t.throws(() => writeFileSync(ballast, Buffer.alloc(2 ** 24)), { code: 'ENOSPC' });
  const refusal = await send(url, 'new', large);
  assertTryLater(t, refusal, 'store_full');
  t.match(refusal.body.detail, /disk .*is full/);
  await eventually(async () => (await ask(`${url}/readyz`)).status === 503);
  t.equal((await ask(`${url}/v1/hosts/new`)).status, 404, 'what was refused is not applied');
  t.equal((await ask(`${url}/v1/hosts/host-0/next-event`)).status, 200, 'queries go on');
  t.equal((await ask(`${url}/readyz?for=reads`)).status, 200);

  rmSync(ballast);
  await retrying(() => ask(`${url}/readyz`));
  t.has(await retrying(() => send(url, 'new', large)), { duplicate: false, accepted: 30_000 });
  await run.round(STEPS_A_ROUND);
  assertSameAnswers(t, await run.finish(), wanted);
});

await t.test('a second service on one folder says why it cannot start', async (t) => {
  const folder = tempFolder(t);
  const { url } = await startService(t, folder);
  await t.rejects(startService(t, folder), { message: /ended with 1:\n.*in use by another/s });
  t.equal((await send(url, 'new', large)).status, 200, 'the first goes on');
});
