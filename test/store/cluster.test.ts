import t from 'tap';
import { openStore } from '../../src/store/open.ts';
import { FORMAT_KEY, hostKeys } from '../../src/store/redis/layout.ts';
import { slotOf } from '../../src/store/redis/slots.ts';
import { FORMAT_VERSION } from '../../src/store/store.ts';
import { needsRedis, startCluster } from '../support/redis.ts';
import { eventually } from '../support/wait.ts';
import { fill, listAll, open, readText, recordingLog, unavailable } from './support.ts';

await t.test('a Cluster', needsRedis, async (t) => {
  const cluster = await startCluster(t);

  await t.test('is not taken for a single Redis', async (t) => {
    const advice = { fault: 'unusable', message: /Use a redis\+cluster:/ };
    await t.rejects(openStore(cluster.nodes[0]!.url), advice);
  });

  await t.test('is followed when a slot moves', async (t) => {
    const store = await open(t, cluster.url);
    await fill(store, 'a', '1');
    const slot = slotOf(hostKeys('a')[0]);
    const owner = Math.floor(slot / 5461);
    const [from, to] = [cluster.nodes[owner]!, cluster.nodes[(owner + 1) % 3]!];
    const toId = String(await to.call('cluster', 'myid'));
    await to.call(
      'cluster',
      'setslot',
      slot,
      'importing',
      String(await from.call('cluster', 'myid')),
    );
    await from.call('cluster', 'setslot', slot, 'migrating', toId);
    for (const key of (await from.call('cluster', 'getkeysinslot', slot, 10)) as string[]) {
      await from.call('migrate', '127.0.0.1', to.port, key, 0, 30_000);
    }
    await t.rejects(store.read('a', null), unavailable, 'not taken for unknown');
    await t.rejects(listAll(store), unavailable, 'nor left out of a listing');
    for (const node of [to, from]) await node.call('cluster', 'setslot', slot, 'node', toId);
    await eventually(() => store.read('a', null));
    await fill(store, 'a', '2');
    t.same((await readText(store, 'a'))?.entries, ['1', '2']);
  });

  await t.test('of format 1 has its mark raised before any master is written', async (t) => {
    const holder = cluster.nodes[Math.floor(slotOf(FORMAT_KEY) / 5461)]!;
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

  await t.test('may be down at the start', async (t) => {
    for (const node of cluster.nodes) await node.kill();
    const store = await open(t, cluster.url);
    await t.rejects(store.ping(), unavailable);
    for (const node of cluster.nodes) await node.start();
    await eventually(() => store.ping());
    t.same((await readText(store, 'a'))?.entries, ['1', '2']);
  });
});
