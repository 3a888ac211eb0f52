import t from 'tap';
import { UNLOAD_AFTER_MS } from '../../src/fleet/maintenance.ts';
import { MemoryStore } from '../../src/store/memory.ts';
import { steadyIrqs } from '../support/app.ts';
import { bytesOf, durableStore, openFleet, stateOf } from './support.ts';

const stores = {
  'a store in memory': () => new MemoryStore(),
  'a durable store': () => durableStore(),
  'a shared store': () => durableStore(true),
};

for (const [name, makeStore] of Object.entries(stores)) {
  t.test(
    `on ${name}, a silent host leaves memory, and is deleted only after the retention`,
    async (t) => {
      const clock = { ms: Date.now() };
      const store = makeStore();
      const fleet = await openFleet(store, { retentionHours: 1 }, clock);
      await fleet.ingestEvents('a', bytesOf(steadyIrqs()), 'key');
      await fleet.maintenance.round();
      const before = await stateOf(fleet, 'a');

      clock.ms += UNLOAD_AFTER_MS + 1;
      await fleet.maintenance.round();
      t.has(fleet.size, { hosts: 1, hostsInMemory: 0 });
      t.strictSame(await stateOf(fleet, 'a'), before, 'it comes back whole');
      t.has(await fleet.ingestEvents('a', bytesOf({}), 'key'), { duplicate: true });

      clock.ms += 3_600_000;
      await fleet.maintenance.round();
      t.same(fleet.size, { hosts: 0, hostsInMemory: 0, memoryBytes: 0 });
      t.equal(await store.read('a', null), null);
    },
  );
}

t.test('a disabled host outlasts the retention', async (t) => {
  const clock = { ms: Date.now() };
  const fleet = await openFleet(durableStore(), { retentionHours: 1 }, clock);
  await fleet.configure('a', { enabled: false });
  clock.ms += 2 * 3_600_000;
  await fleet.maintenance.round();
  await t.rejects(fleet.ingestEvents('a', bytesOf({})), { code: 'host_disabled' });
});

t.test(
  'with a durable store, hosts that do not fit in memory are evicted and loaded again',
  async (t) => {
    const fleet = await openFleet(durableStore(), { maxMemoryMb: 1 });
    for (let i = 0; i < 80; i++) await fleet.ingestEvents(`host-${i}`, bytesOf(steadyIrqs()));
    t.ok(fleet.size.hostsInMemory < 80 && fleet.size.memoryBytes <= 2 ** 20);
    t.has(await fleet.describe('host-0'), { now: '5039000000', irqs: 1 });
  },
);

t.test('after a restart, the fleet forecast needs no host in memory', async (t) => {
  const store = durableStore();
  const first = await openFleet(store);
  await first.ingestEvents('a', bytesOf(steadyIrqs()));
  await first.maintenance.round();
  const second = await openFleet(store);
  const query = { horizonMs: 250, top: 10 };
  t.strictSame(await second.overview.forecast(query), await first.overview.forecast(query));
  t.has(second.size, { hosts: 1, hostsInMemory: 0 });
});

t.test("a host that is busy with long work does not hold up the others' summaries", async (t) => {
  const fleet = await openFleet(new MemoryStore());
  for (const host of ['busy', 'other']) await fleet.ingestEvents(host, bytesOf(steadyIrqs()));
  let finish;
  const work = fleet.hosts.withHost('busy', () => new Promise((resolve) => (finish = resolve)));
  await fleet.maintenance.round();
  const hasSummary = () => fleet.hosts.directory.all().map(({ summary }) => summary !== null);
  t.same(hasSummary(), [false, true]);
  const forecast = fleet.overview.forecast({ horizonMs: 250, top: 1 });
  finish();
  await work;
  t.has(await forecast, { hosts: 2, pendingHosts: 0 });
});

t.test('a host that sends seldom is summarised before other replicas would load it', async (t) => {
  const clock = { ms: Date.now() };
  const store = durableStore(true);
  const owner = await openFleet(store, {}, clock);
  await owner.ingestEvents('a', bytesOf(steadyIrqs()));
  await owner.maintenance.round();
  clock.ms += 25_000;
  await owner.ingestEvents('a', bytesOf(steadyIrqs({ fromNs: 30e9 })));
  await owner.maintenance.round();
  clock.ms += 8000;
  const other = await openFleet(store, {}, clock);
  t.has(await other.overview.forecast({ horizonMs: 250, top: 1 }), { hosts: 1 });
  t.has(other.size, { hostsInMemory: 0 });
});
