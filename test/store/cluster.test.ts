import t from 'tap';
import { openStore } from '../../src/store/open.ts';
import { bucketOf, BUCKETS, FORMAT_KEY, formatCopyKey } from '../../src/store/redis/layout.ts';
import { slotOf, slotOfBucket } from '../../src/store/redis/slots.ts';
import { FORMAT_VERSION } from '../../src/store/store.ts';
import { firstOwnerOf, hostOfEachMaster, needsRedis, startCluster } from '../support/redis.ts';
import { eventually } from '../support/wait.ts';
import { bytes, fill, listAll, open, readText, recordingLog, unavailable } from './support.ts';

await t.test('a Cluster', needsRedis, async (t) => {
  const cluster = await startCluster(t);
  const holder = cluster.nodes[firstOwnerOf(slotOf(FORMAT_KEY))]!;
  const ownerOf = (bucket: number) => cluster.nodes[firstOwnerOf(slotOfBucket(bucket))]!;
  const elsewhere = hostOfEachMaster().find((host) => ownerOf(bucketOf(host)) !== holder)!;
  await fill(await open(t, cluster.url), 'a', '1', '2');

  await t.test('is not taken for a single Redis', async (t) => {
    const advice = { fault: 'unusable', message: /Use a redis\+cluster:/ };
    await t.rejects(openStore(cluster.nodes[0]!.url), advice);
  });

  await t.test('of format 1 has its mark raised before any master is written', async (t) => {
    await holder.call('set', FORMAT_KEY, 1);
    await holder.call('config', 'set', 'min-replicas-to-write', 1);
    const log = recordingLog();
    const store = await open(t, cluster.url, { log });
    for (const host of 'bcdefghi') await t.rejects(fill(store, host, '1'), unavailable);
    t.equal((await listAll(store)).length, 1);

    await holder.call('config', 'set', 'min-replicas-to-write', 0);
    await Promise.all([...'bcdefghi'].map((host) => fill(store, host, '1')));
    t.equal(await holder.call('get', FORMAT_KEY), String(FORMAT_VERSION));
    t.equal(log.lines.filter((line) => line.startsWith('Raised')).length, 1);
  });

  await t.test('with no copies is written only once the mark is raised', async (t) => {
    const [end] = await fill(await open(t, cluster.url), elsewhere, '1');
    let copies = 0;
    for (let bucket = 0; bucket < BUCKETS; bucket++) {
      copies += Number(await ownerOf(bucket).call('unlink', formatCopyKey(bucket)));
    }
    t.equal(copies, BUCKETS);
    await holder.call('unlink', FORMAT_KEY);
    await holder.call('config', 'set', 'min-replicas-to-write', 1);
    const store = await open(t, cluster.url);
    t.same((await readText(store, elsewhere))?.entries, ['1']);
    await t.rejects(store.append(elsewhere, end!, bytes('2')), {
      message: /mark must be raised/,
    });
    const reasons = (await store.checkMasters!()).map(({ fault }) => fault?.reason);
    t.same(reasons.sort(), ['format_mark', 'format_mark', 'too_few_replicas']);
    await holder.call('config', 'set', 'min-replicas-to-write', 0);
    t.ok(await store.append(elsewhere, end!, bytes('2')));
  });

  await t.test('of a later format is refused, by its mark or by a copy', async (t) => {
    const tooNew = { fault: 'unusable', message: /Upgrade wakecast/ };
    const running = await open(t, cluster.url);
    await holder.call('set', FORMAT_KEY, FORMAT_VERSION + 1);
    await t.rejects(openStore(cluster.url), tooNew);
    await running.checkMasters!();
    await t.rejects(running.ping('reads'), tooNew);
    await t.rejects(running.read(elsewhere, null), tooNew);
    await holder.call('set', FORMAT_KEY, FORMAT_VERSION);
    t.ok(await running.read(elsewhere, null));

    const bucket = bucketOf(elsewhere);
    await ownerOf(bucket).call('set', formatCopyKey(bucket), FORMAT_VERSION + 1);
    const store = await open(t, cluster.url);
    await t.rejects(store.read(elsewhere, null), tooNew);
    await t.rejects(store.remove(elsewhere), tooNew);
    await ownerOf(bucket).call('set', formatCopyKey(bucket), FORMAT_VERSION);
  });

  await t.test('may be down at the start', async (t) => {
    for (const node of cluster.nodes) await node.kill();
    const store = await open(t, cluster.url);
    await t.rejects(store.ping(), unavailable);
    for (const node of cluster.nodes) await node.start();
    await eventually(() => store.ping());
    t.same((await eventually(() => readText(store, 'a')))?.entries, ['1', '2']);
  });
});
