/** A slot is held in each state of a migration. The store has only the documented ACL rights. */
import t, { type Test } from 'tap';
import { Redirected } from '../../src/store/redis/faults.ts';
import { FORMAT_KEY, hostKeys } from '../../src/store/redis/layout.ts';
import { slotOf, slotOfBucket } from '../../src/store/redis/slots.ts';
import { FORMAT_VERSION, type Store } from '../../src/store/store.ts';
import { startApp, steadyIrqs } from '../support/app.ts';
import {
  beginMigration,
  CLUSTER_CONFIG,
  firstOwnerOf,
  hostWhere,
  needsRedis,
  slotOfHost,
  startCluster,
  startRedis,
  type RedisServer,
} from '../support/redis.ts';
import { eventually } from '../support/wait.ts';
import { bytes, documentedRights, fill, listAll, open, readText, unavailable } from './support.ts';

const moving = { ...unavailable, message: /moving these hosts/ };
const config = { 'cluster-allow-replica-migration': 'no' };

const entriesOf = async (store: Store, host: string) => (await readText(store, host))?.entries;
const callsOf = async (node: RedisServer, command: string) =>
  Number(/calls=(\d+)/.exec((await node.info(`cmdstat_${command}`)) ?? '')?.[1] ?? 0);

await t.test('a redirection gives its address', async (t) => {
  t.has(new Redirected('ASK 7 ::1:7000'), { isAsk: true, to: { host: '::1', port: 7000 } });
  t.has(new Redirected('MOVED 7 :7000'), { isAsk: false, to: { host: '', port: 7000 } });
  t.has(new Redirected('TRYAGAIN Multiple keys request'), { isAsk: false, to: null });
});

await t.test('in a Cluster', needsRedis, async (t) => {
  const cluster = await startCluster(t, { config });
  const addUser = (node: RedisServer) =>
    node.call('acl', 'setuser', 'me', 'on', '>secret', ...documentedRights().cluster);
  await Promise.all(cluster.nodes.map(addUser));
  const url = cluster.url.replace('://', '://me:secret@');

  async function addNode() {
    const node = await startRedis(t, { config: { ...CLUSTER_CONFIG, ...config } });
    await addUser(node);
    const id = String(await node.call('cluster', 'myid'));
    for (const other of cluster.nodes) {
      await node.call('cluster', 'meet', '127.0.0.1', other.port, other.config['cluster-port']!);
    }
    for (const other of cluster.nodes) {
      await eventually(async () => String(await other.call('cluster', 'nodes')).includes(id));
    }
    cluster.nodes.push(node);
    return node;
  }
  async function addReplicaOf(master: RedisServer) {
    const [node, masterId] = [await addNode(), String(await master.call('cluster', 'myid'))];
    await eventually(() => node.call('cluster', 'replicate', masterId));
    return node;
  }
  const newMaster = await addNode();
  const replica = await addReplicaOf(newMaster);
  await addReplicaOf(cluster.nodes[0]!);
  // Once the nodes know each other, none is to be taken for failed on a loaded machine.
  for (const node of cluster.nodes)
    await node.call('config', 'set', 'cluster-node-timeout', 60_000);

  const usedSlots = new Set([slotOfBucket(0)]);
  /** Three names in a slot of the first master that no other case uses. */
  function inNewSlot() {
    const a = hostWhere('a', (slot) => firstOwnerOf(slot) === 0 && !usedSlots.has(slot));
    const slot = slotOfHost(a);
    usedSlots.add(slot);
    const [b, absent] = ['b', 'absent'].map((name) => hostWhere(name, (other) => other === slot));
    return { slot, a, b: b!, absent: absent! };
  }

  await t.test('the routes answer in every state, and a batch is applied once', async (t) => {
    const { slot, a } = inNewSlot();
    const { send, get, call } = await startApp(t, {}, await open(t, url));
    const batch = (i: number) => steadyIrqs({ fromNs: i * 1e9 });
    const post = (i: number) => send(a, batch(i), { 'idempotency-key': `key-${i}` });
    const assertWhole = async (state: string) => {
      t.has(await get('/v1/hosts'), { total: 1, partial: false }, state);
      t.has(await get('/v1/fleet/forecast'), { hosts: 1, partial: false }, state);
      t.match(await get('/metrics/hosts'), 'wakecast_scraped_hosts{state="live"} 1', state);
      t.match(await get('/metrics'), 'wakecast_store_up 1', state);
      t.equal((await call('GET', '/readyz')).status, 200, state);
    };
    await post(1);
    const migration = await beginMigration(cluster, slot);
    t.equal((await post(2)).status, 200);
    await assertWhole('no key has moved');
    await migration.move(hostKeys(a)[0]);
    t.has(await post(3), { status: 503, headers: { 'retry-after': '1' } });
    await assertWhole('the log has moved');
    await migration.moveAll();
    t.has((await post(3)).body, { duplicate: false });
    t.has((await post(2)).body, { duplicate: true });
    await assertWhole('all keys have moved');
    await migration.finish();
    await assertWhole('the slot is assigned');
    const other = await startApp(t, {}, await open(t, url));
    t.has(await other.get(`/v1/hosts/${a}/irqs`), { irqs: [{ count: 120 }] });
  });

  async function assertFound(t: Test, store: Store, hosts: string[], absent: string) {
    const listed = (await listAll(store)).map(({ host }) => host);
    for (const host of hosts) {
      t.equal(listed.filter((name) => name === host).length, 1, 'listed once');
      t.equal((await entriesOf(store, host))?.[0], '1', 'read');
    }
    t.equal(await store.read(absent, null), null);
  }

  for (const [first, key] of [
    ['log', 0],
    ['index', 1],
  ] as const) {
    await t.test(
      `a host is neither missed nor made again if its ${first} moves first`,
      async (t) => {
        const { slot, a, b, absent } = inNewSlot();
        const store = await open(t, url);
        const [end] = await fill(store, a, '1');
        await fill(store, b, '1');
        const migration = await beginMigration(cluster, slot);
        await assertFound(t, store, [a, b], absent);

        await migration.move(hostKeys(a)[key]);
        await migration.to.call('script', 'flush');
        await assertFound(t, store, [a, b], absent);
        await Promise.all([
          t.rejects(store.append(a, end!, bytes('refused')), moving),
          t.rejects(store.append(a, null, bytes('again')), moving),
          t.rejects(store.append(absent, null, bytes('refused')), moving),
          t.rejects(store.remove(a), moving),
        ]);

        await migration.moveAll();
        await migration.to.call('script', 'flush');
        const late = await open(t, url);
        await assertFound(t, late, [a, b], absent);
        t.equal(await late.append(a, null, bytes('again')), null);
        const [second] = await fill(store, a, '2');
        await store.saveSummary(a, second!, bytes('summary'));
        await store.saveSnapshot(a, end!, bytes('snapshot'));
        t.equal(await store.remove(b), true);
        t.equal(await migration.from.call('cluster', 'countkeysinslot', slot), 0);

        await migration.finish();
        await fill(store, absent, '1');
        t.has(await readText(late, a), { snapshot: 'snapshot', entries: ['2'] });
        t.has(
          (await listAll(late)).find(({ host }) => host === a),
          { summary: { at: second } },
        );
        t.equal(await late.read(b, null), null);
      },
    );
  }

  await t.test('no acknowledged append is lost while keys move one by one', async (t) => {
    const { slot } = inNewSlot();
    const hosts = [...'cdefghij'].map((name) => hostWhere(name, (other) => other === slot));
    const store = await open(t, url);
    const ends = await Promise.all(hosts.map(async (host) => (await fill(store, host, '1'))[0]!));
    let isMigrating = true;
    const writing = hosts.map(async (host, i) => {
      while (isMigrating) {
        const end = await store.append(host, ends[i]!, bytes('x')).catch((error: Error) => {
          if (!moving.message.test(error.message)) throw error;
          return ends[i];
        });
        if (!end) throw new Error(`The log of ${host} does not end at its last append.`);
        ends[i] = end;
      }
    });
    const migration = await beginMigration(cluster, slot);
    const keys = (await migration.from.call('cluster', 'getkeysinslot', slot, 100)) as string[];
    for (const key of keys) await migration.move(key);
    await migration.finish();
    isMigrating = false;
    await Promise.all(writing);
    for (const [i, host] of hosts.entries()) {
      const tail = await store.read(host, null);
      t.same([tail?.end, tail?.entries.length], [ends[i], ends[i]!.seq]);
    }
  });

  await t.test('a WAIT follows its write to a master that has no slot yet', async (t) => {
    const { slot, a, b } = inNewSlot();
    const unreplicated = await open(t, url);
    const [end] = await fill(unreplicated, a, '1');
    await fill(unreplicated, b, '1');
    await eventually(async () => String(await newMaster.call('cluster', 'info')).includes(':ok'));
    const migration = await beginMigration(cluster, slot, newMaster);
    await migration.move(...hostKeys(a));

    const store = await open(t, url, { replicaAcks: 1 });
    for (const host of [a, b]) await eventually(() => store.settle(host));
    const countWaits = () =>
      Promise.all([migration.from, newMaster].map((node) => callsOf(node, 'wait')));
    const waitsOf = async (write: () => Promise<unknown>) => {
      const before = await countWaits();
      await write();
      return (await countWaits()).map((count, i) => count - before[i]!);
    };
    t.same(await waitsOf(() => store.append(a, end!, bytes('2'))), [0, 1]);
    t.same(await waitsOf(() => store.settle(a)), [0, 1]);
    t.same(await waitsOf(() => store.settle(b)), [1, 0], 'a log that has not moved');
    replica.pause();
    await t.rejects(fill(store, a, '3'), { message: new RegExp(`Only 0 .*:${newMaster.port} `) });
    replica.resume();
    await migration.moveAll();
    await migration.finish();
    t.same(await entriesOf(store, a), ['1', '2', '3']);
  });

  await t.test("a full master's probe does not follow an ASK to one with room", async (t) => {
    const from = cluster.nodes[firstOwnerOf(slotOfBucket(0))]!;
    const store = await open(t, url);
    await (await beginMigration(cluster, slotOfBucket(0))).moveAll();
    await from.call('config', 'set', 'maxmemory', 1);
    const faulty = (await store.checkMasters!()).filter(({ fault }) => fault);
    await from.call('config', 'set', 'maxmemory', 0);
    t.same(
      faulty.map(({ master, fault }) => [master, fault?.reason]),
      [[`127.0.0.1:${from.port}`, 'full']],
    );
  });

  await t.test('the format mark is raised on either side of its migration', async (t) => {
    const slot = slotOf(FORMAT_KEY);
    const holder = cluster.nodes[firstOwnerOf(slot)]!;
    await holder.call('set', FORMAT_KEY, 1);
    const migration = await beginMigration(cluster, slot);
    await holder.call('config', 'set', 'maxmemory', 1);
    await open(t, url);
    await holder.call('config', 'set', 'maxmemory', 0);
    t.equal(await holder.call('get', FORMAT_KEY), String(FORMAT_VERSION), 'though it is full');

    await holder.call('set', FORMAT_KEY, 1);
    await migration.moveAll();
    await open(t, url);
    await migration.finish();
    t.equal(await migration.to.call('get', FORMAT_KEY), String(FORMAT_VERSION));
  });
});
