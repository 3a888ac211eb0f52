/** A fault of one shard affects only its hosts, on every route, and shows in the metrics. */
import { readFileSync } from 'node:fs';
import t, { type Test } from 'tap';
import { Fleet } from '../../src/fleet/fleet.ts';
import { UNLOAD_AFTER_MS } from '../../src/fleet/maintenance.ts';
import { FLEET_DEFAULTS } from '../../src/fleet/options.ts';
import { packagePath } from '../../src/package.ts';
import { FORMAT_KEY } from '../../src/store/redis/layout.ts';
import { slotOf } from '../../src/store/redis/slots.ts';
import type { FaultReason, Listing } from '../../src/store/store.ts';
import { bytesOf } from '../fleet/support.ts';
import { startApp, steadyIrqs } from '../support/app.ts';
import { samplesOf } from '../support/metrics.ts';
import {
  firstOwnerOf,
  hostOfEachMaster,
  needsRedis,
  startCluster,
  startRedis,
  type RedisServer,
} from '../support/redis.ts';
import { eventually } from '../support/wait.ts';
import { listAll, open, unavailable } from './support.ts';

type App = Awaited<ReturnType<typeof startApp>>;

const manifest = readFileSync(packagePath('deploy/kubernetes.yaml'), 'utf8');
const SHIPPED_PROBE = /readinessProbe:.*?path: '(.*?)'/s.exec(manifest)![1]!;

let batches = 0;
const nextBatch = () => steadyIrqs({ fromNs: ++batches * 1e9 });
const statusOf = async ({ call }: App, url: string) => (await call('GET', url)).status;
const metricsOf = async ({ get }: App, url = '/metrics') => samplesOf(await get(url));
const faultsIn = (metrics: Map<string, number>) =>
  [...metrics.keys()].filter((series) => series.startsWith('store_master_fault'));
const faultOf = ({ port }: RedisServer, reason: FaultReason) =>
  `store_master_fault{master="127.0.0.1:${port}",reason="${reason}"}`;
const set = (node: RedisServer, name: string, value: string | number) =>
  node.call('config', 'set', name, value);

await t.test('a full single Redis stays in the Service for its queries', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const app = await startApp(t, {}, await open(t, redis.url));
  await app.send('a', nextBatch());
  await set(redis, 'maxmemory', 1);
  for (const url of [SHIPPED_PROBE, '/v1/hosts/a/next-event', '/v1/hosts']) {
    t.equal(await statusOf(app, url), 200, url);
  }
  t.has(await app.get('/readyz?from=monitor'), { status: 503, code: 'store_full' });
  t.same(faultsIn(await metricsOf(app)), [faultOf(redis, 'full')]);
});

await t.test('in a Cluster', needsRedis, async (t) => {
  const config = {
    'cluster-require-full-coverage': 'no',
    'cluster-replica-no-failover': 'yes',
  };
  const { url, nodes } = await startCluster(t, { replicas: 1, config });
  // Until the last case, no node is taken for failed, so each fault lasts until it is mended.
  for (const node of nodes) await set(node, 'cluster-node-timeout', 60_000);
  // The worst shard to fail is the one that holds the format mark.
  const shard = firstOwnerOf(slotOf(FORMAT_KEY));
  const [master, replica] = [nodes[shard]!, nodes[shard + 3]!];
  const hosts = hostOfEachMaster();
  const affected = hosts[shard]!;
  const healthy = hosts.filter((host) => host !== affected);

  const startPod = async (t: Test) => startApp(t, {}, await open(t, url, { replicaAcks: 1 }));
  const running = await startPod(t);
  const recovered = async () => {
    await eventually(async () => (await metricsOf(running)).get('store_up') === 1);
    for (const host of hosts) {
      await eventually(async () => (await running.send(host, nextBatch())).status === 200);
    }
    await eventually(async () => (await running.get('/v1/fleet/forecast')).hosts === 3);
  };
  await recovered();

  async function assertServes(t: Test, pod: App, reason: FaultReason, isReadable: boolean) {
    const [probes, refusal, read, metrics] = await Promise.all([
      Promise.all(['/readyz', SHIPPED_PROBE].map((path) => statusOf(pod, path))),
      pod.send(affected, nextBatch()),
      statusOf(pod, `/v1/hosts/${affected}/next-event`),
      metricsOf(pod),
    ]);
    t.same(probes, [200, 200], 'it stays in the Service');
    t.same([refusal.status, read], [503, isReadable ? 200 : 503]);
    for (const host of healthy) {
      t.equal((await pod.send(host, nextBatch())).status, 200);
      t.equal(await statusOf(pod, `/v1/hosts/${host}/next-event`), 200);
    }

    const partial = !isReadable;
    const live = partial ? 2 : 3;
    // A pod that starts during the fault has never seen the shard's host.
    const unreachableHosts = Number(partial && pod === running);
    const listing = await pod.get('/v1/hosts');
    t.has(listing, { partial, total: live + unreachableHosts });
    t.same(
      listing.hosts.filter((row) => row.unreachable).map((row) => row.host),
      unreachableHosts ? [affected] : [],
    );
    const counts = { hosts: live, staleHosts: 0, pendingHosts: 0, unreachableHosts, partial };
    t.has(await pod.get('/v1/fleet/forecast'), counts);

    t.same(faultsIn(metrics), [faultOf(master, reason)]);
    t.has(Object.fromEntries(metrics), {
      store_up: 0,
      [`store_master_up{master="127.0.0.1:${master.port}"}`]: 0,
      [`store_master_up{master="127.0.0.1:${nodes[(shard + 1) % 3]!.port}"}`]: 1,
      hosts_partial: Number(partial),
      'hosts{state="unreachable"}': unreachableHosts,
    });
    const scrape = await metricsOf(pod, '/metrics/hosts');
    t.has(Object.fromEntries(scrape), {
      scraped_hosts_partial: Number(partial),
      'scraped_hosts{state="live"}': live,
      'scraped_hosts{state="unreachable"}': unreachableHosts,
    });
    t.equal(scrape.has(`last_batch_timestamp_seconds{host="${affected}"}`), isReadable);
  }

  type Step = () => unknown;
  const faults: [what: string, FaultReason, isReadable: boolean, begin: Step, end: Step][] = [
    ['is full', 'full', true, () => set(master, 'maxmemory', 1), () => set(master, 'maxmemory', 0)],
    [
      'cannot write to its disk',
      'read_only',
      true,
      () => master.failSaves(),
      () => set(master, 'save', ''),
    ],
    [
      'is below min-replicas-to-write',
      'too_few_replicas',
      true,
      () => set(master, 'min-replicas-to-write', 2),
      () => set(master, 'min-replicas-to-write', 0),
    ],
    [
      'is below --replica-acks',
      'too_few_replicas',
      true,
      () => replica.pause(),
      () => replica.resume(),
    ],
    ['hangs', 'hung', false, () => master.pause(), () => master.resume()],
  ];
  for (const [what, reason, isReadable, begin, end] of faults) {
    await t.test(`a master that ${what} affects only its hosts`, async (t) => {
      await begin();
      await Promise.all([
        assertServes(t, running, reason, isReadable),
        startPod(t).then((pod) => assertServes(t, pod, reason, isReadable)),
      ]);
      await end();
      await recovered();
      t.has(await running.get('/v1/hosts'), { total: 3, partial: false });
    });
  }

  await t.test('summaries, retention and unloading go on past a faulty shard', async (t) => {
    const store = await open(t, url);
    const clock = { ms: Date.now() };
    const dependencies = { nowMs: () => clock.ms, warn: () => undefined };
    const fleet = new Fleet(store, { ...FLEET_DEFAULTS, retentionHours: 1 }, dependencies);
    // The faulty shard's host comes first, so that work which stopped there would do nothing.
    const names = hostOfEachMaster('old');
    const [cutOff, ...others] = [names[shard]!, ...names.toSpliced(shard, 1)];
    for (const name of [cutOff, ...others]) await fleet.ingestEvents(name, bytesOf(nextBatch()));
    const storedWhere = async (isWanted: (listing: Listing) => unknown) =>
      (await listAll(store))
        .filter((listing) => names.includes(listing.host) && isWanted(listing))
        .map(({ host }) => host)
        .sort();

    await master.call('acl', 'setuser', 'default', '-evalsha', '-hgetall');
    await fleet.maintenance.round();
    await t.rejects(listAll(store), { name: 'StoreError' }, 'a listing is not silently partial');
    clock.ms += UNLOAD_AFTER_MS + 1;
    await t.rejects(fleet.maintenance.round(), { fault: 'unusable' });
    t.equal(fleet.size.hostsInMemory, 1);
    await master.call('acl', 'setuser', 'default', '+@all');
    t.same(await storedWhere(({ summary }) => summary), others.toSorted());

    await set(master, 'min-replicas-to-write', 2);
    clock.ms += 2 * 3_600_000;
    await t.rejects(fleet.maintenance.round(), unavailable);
    t.same(await storedWhere(() => true), [cutOff]);
    await set(master, 'min-replicas-to-write', 0);
    clock.ms += 3_600_000;
    await fleet.maintenance.round();
    t.same(await listAll(store), []);
  });

  await t.test('a master that is down affects only its hosts, until a failover', async (t) => {
    await recovered();
    const before = await running.get(`/v1/hosts/${affected}/irqs`);
    await master.kill();
    const others = nodes.filter((node) => node !== master);
    const masters = nodes.slice(0, 3).filter((node) => node !== master);
    const setAll = (name: string, value: string | number) =>
      Promise.all(others.map((node) => set(node, name, value)));
    await setAll('cluster-require-full-coverage', 'yes');
    await setAll('cluster-node-timeout', 1000);
    for (const node of masters) {
      await eventually(async () =>
        /master,fail[ ,]/.test(String(await node.call('cluster', 'nodes'))),
      );
    }
    await setAll('cluster-node-timeout', 60_000);
    const refusal = await eventually(async () => {
      const { status, body } = await running.send(healthy[0]!, nextBatch());
      return status === 503 && body;
    });
    t.match(refusal.detail, /unless cluster-require-full-coverage is no/);
    t.ok(faultsIn(await metricsOf(running)).some((series) => series.includes('cluster_down')));

    await setAll('cluster-require-full-coverage', 'no');
    for (const host of healthy) {
      await eventually(async () => (await running.send(host, nextBatch())).status === 200);
    }
    await assertServes(t, running, 'down', false);
    await assertServes(t, await startPod(t), 'down', false);

    await replica.call('cluster', 'failover', 'force');
    const statuses = new Set<number>();
    await eventually(async () => {
      for (const host of healthy) statuses.add((await running.send(host, nextBatch())).status);
      statuses.add(await statusOf(running, '/readyz'));
      return !(await running.get('/v1/hosts')).partial;
    });
    t.same([...statuses], [200], 'the others are served throughout');
    t.same(await running.get(`/v1/hosts/${affected}/irqs`), before);
    t.same(faultsIn(await metricsOf(running)), [faultOf(replica, 'too_few_replicas')]);
  });
});
