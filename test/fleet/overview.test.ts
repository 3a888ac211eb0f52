import { readFileSync } from 'node:fs';
import t from 'tap';
import { sumForecasts } from '../../src/fleet/overview/sum-forecasts.ts';
import { UNKNOWN_BUSY, UNKNOWN_QUALITY } from '../../src/fleet/directory.ts';
import { summariseForecast } from '../../src/model/forecast/summary.ts';
import { Host } from '../../src/model/host.ts';
import { readBatch } from '../../src/api/read-batch.ts';
import { atOnce } from '../../src/model/sliced.ts';
import { packagePath } from '../../src/package.ts';
import { startApp, steadyIrqs } from '../support/app.ts';
import { sleeper } from '../support/metrics.ts';
import { bytesOf } from './support.ts';

const near = (a: number, b: number) => Math.abs(a - b) <= 0.02 * Math.max(a, b);
const namesOf = (rows) => rows.map(({ host }) => host);

/** Three hosts whose clocks have nothing to do with each other. */
async function startFleet(t) {
  const app = await startApp(t);
  const hosts = [
    ['fast', 1e6, 5e9, 'r1'],
    ['middle', 2e6, 8e14, 'r1'],
    ['slow', 1e7, 7, 'r2'],
  ];
  for (const [host, intervalNs, fromNs, rack] of hosts) {
    await app.call('PUT', `/v1/hosts/${host}`, { labels: { rack, role: 'web' } });
    await app.send(host, steadyIrqs({ intervalNs, fromNs, count: 200 }));
  }
  return app;
}

t.test("the fleet forecast is the sum of its hosts' forecasts", async (t) => {
  const { get } = await startFleet(t);
  for (const horizonMs of [250, 333, 10_000]) {
    const fleet = await get(`/v1/fleet/forecast?horizonMs=${horizonMs}`);
    let sum = 0;
    for (const host of ['fast', 'middle', 'slow']) {
      sum += (await get(`/v1/hosts/${host}/forecast?horizonMs=${horizonMs}`)).expectedWakeups;
    }
    t.ok(sum > 0 && near(fleet.expectedWakeups, sum), `${fleet.expectedWakeups} and ${sum}`);
    t.ok(
      near(
        fleet.timeline.reduce((total, bucket) => total + bucket.expectedWakeups, 0),
        sum,
      ),
    );
  }
});

t.test('hosts are ranked, filtered and grouped', async (t) => {
  const { get } = await startFleet(t);
  const all = await get('/v1/fleet/forecast?groupBy=rack&top=2');
  t.same(namesOf(all.noisiest), ['fast', 'middle']);
  t.same(namesOf(all.quietest), ['slow', 'middle']);
  t.has(all.groups, [
    { value: 'r1', hosts: 2 },
    { value: 'r2', hosts: 1 },
  ]);
  t.has(all.sources, [{ cause: 'irq', name: 'eth0' }]);
  t.equal((await get('/v1/fleet/forecast?label=rack:r1&label=role:web')).hosts, 2);
  t.same(namesOf((await get('/v1/hosts?label=rack:r2')).hosts), ['slow']);
  t.has((await get('/v1/fleet/forecast?groupBy=constructor')).groups, [{ value: null, hosts: 3 }]);
});

t.test('a large host leads the noisiest, but not the ranks for each CPU', async (t) => {
  const { get, send } = await startFleet(t);
  const cpus = Array.from({ length: 12 }, (_, cpu) =>
    steadyIrqs({ cpu, intervalNs: 4e6 + cpu * 1e5, count: 200 - 4 * cpu }),
  );
  await send('large', { events: cpus.flatMap(({ events }) => events) });

  const fleet = await get('/v1/fleet/forecast?top=100&groupBy=rack');
  t.same(namesOf(fleet.noisiest), ['large', 'fast', 'middle', 'slow']);
  t.same(namesOf(fleet.noisiestPerCpu), ['fast', 'middle', 'large', 'slow']);
  for (const row of [fleet, ...fleet.groups, ...fleet.noisiest]) {
    t.ok(near(row.expectedWakeupsPerCpu * row.cpus, row.expectedWakeups));
  }
  t.same(namesOf(fleet.noisiestCpus), ['fast', 'middle', ...Array(8).fill('large'), 'slow']);
  for (const { host, cpu, expectedWakeups } of fleet.noisiestCpus) {
    const own = (await get(`/v1/hosts/${host}/forecast`)).cpus[cpu].expectedWakeups;
    t.ok(near(expectedWakeups, own), `${host} ${cpu}: ${expectedWakeups} and ${own}`);
  }
  t.same((await get('/v1/fleet/forecast?top=3')).noisiestCpus, fleet.noisiestCpus.slice(0, 3));
  t.same(fleet.tasks, [], 'no host names its tasks');
});

t.test("tasks are summed by name, each as its share of its host's wakeups", async (t) => {
  const member = (name: string, intervalNs: number, tasks?) => {
    const host = new Host();
    host.apply(readBatch(bytesOf(steadyIrqs({ intervalNs, count: 200 }))));
    const forecast = { ...atOnce(summariseForecast(host)), tasks };
    const rest = { busy: UNKNOWN_BUSY, quality: UNKNOWN_QUALITY, accuracy: host.accuracy() };
    return { host: name, cpus: 1, group: undefined, forecast, ...rest };
  };
  const live = [
    member('a', 1e6, [
      { task: 'nginx', ran: 0.5, caused: 0.1, ticks: 0.2 },
      { task: '__proto__', ran: 0.1, caused: 0, ticks: 0 },
    ]),
    member('b', 1e7, [
      { task: 'redis', ran: 0.1, caused: 0.1, ticks: 0 },
      { task: 'nginx', ran: 0.5, caused: 0.5, ticks: 0 },
    ]),
    member('nameless', 1e6),
  ];
  const { tasks } = await sumForecasts(live, 1000, 2);
  t.same(
    tasks.map(({ task, hosts }) => [task, hosts]),
    [
      ['nginx', 2],
      ['__proto__', 1],
    ],
  );
  t.ok(near(tasks[0].ran, 550) && near(tasks[0].caused, 150) && near(tasks[0].ticks, 200));
});

t.test("the fleet's tasks are those of its hosts' forecasts", async (t) => {
  const { get, send } = await startFleet(t);
  for (const host of ['a', 'b']) await send(host, sleeper(['nginx', 'nginx', 'redis']));
  const fleet = await get('/v1/fleet/forecast');
  const own = await get('/v1/hosts/a/forecast');
  t.has(fleet.tasks, [
    { task: 'nginx', hosts: 2 },
    { task: 'redis', hosts: 2 },
  ]);
  t.ok(fleet.tasks.every(({ ran }, i) => near(ran, 2 * own.tasks[i].ran)));
  t.notOk(fleet.sources.some((source) => 'tasks' in source));
});

t.test('a host with a CPU that never sleeps is not the quietest', async (t) => {
  const { get, call } = await startFleet(t);
  await call('PUT', '/v1/hosts/tuned', { labels: { rack: 'r2' } });
  await call(
    'POST',
    '/v1/hosts/tuned/trace',
    readFileSync(packagePath('test/fixtures/faults/nohz-full-busy.txt'), 'utf8'),
  );
  const spinning = [{ type: 'wake', cpu: 0, ts: 5e9 }, ...steadyIrqs({ count: 3000 }).events];
  await call('PUT', '/v1/hosts/spinning', { labels: { rack: 'r3' } });
  await call('POST', '/v1/hosts/spinning/events', { events: spinning });

  const fleet = await get('/v1/fleet/forecast?groupBy=rack');
  t.equal(namesOf(fleet.noisiest).at(-1), 'spinning', 'it has the fewest wakeups');
  t.same(namesOf(fleet.quietest), ['slow', 'middle', 'fast', 'tuned', 'spinning']);
  t.equal(fleet.mostlyBusyCpus, 2);
  t.same(fleet.groups.map(({ value, mostlyBusyCpus }) => [value, mostlyBusyCpus]).sort(), [
    ['r1', 0],
    ['r2', 1],
    ['r3', 1],
  ]);
  t.equal(fleet.groups[0].value, 'r3');
  const [row] = (await get('/v1/hosts?label=rack:r3')).hosts;
  t.ok(row.busyShare > 0.9 && row.busyShare === fleet.groups[0].busyShare);
});

t.test('silent hosts are listed apart, and not summed', async (t) => {
  const { get, send, clock } = await startFleet(t);
  clock.ms += 61_000;
  await send('slow', {});
  const fleet = await get('/v1/fleet/forecast');
  t.has(fleet, { hosts: 1, staleHosts: 2, stale: [{ host: 'fast', silentForMs: 61_000 }] });
  t.ok(near(fleet.expectedWakeups, (await get('/v1/hosts/slow/forecast')).expectedWakeups));
});

t.test("a large fleet's summaries lag, but never by more than the stated age", async (t) => {
  const { get, send, clock } = await startApp(t);
  const sendAll = async (batch) => {
    for (let i = 0; i < 40; i++) await send(`host-${i}`, batch);
  };
  await sendAll(steadyIrqs({ intervalNs: 1e7 }));
  const first = await get('/v1/fleet/forecast');
  t.has(first, { hosts: 40, pendingHosts: 0, summaryAgeMs: 0 });

  await sendAll(steadyIrqs({ fromNs: 5.4e9, count: 3000 }));
  clock.ms += 10_000;
  t.has(await get('/v1/fleet/forecast'), {
    summaryAgeMs: 10_000,
    expectedWakeups: first.expectedWakeups,
  });
  clock.ms += first.maxSummaryAgeMs;
  const later = await get('/v1/fleet/forecast');
  t.has(later, { hosts: 40, summaryAgeMs: 0 });
  t.ok(later.expectedWakeups > 5 * first.expectedWakeups);
});

t.test('a host that was summarised before its first batch is summarised again', async (t) => {
  const { get, send, call } = await startApp(t);
  const hosts = Array.from({ length: 40 }, (_, i) => `host-${i}`);
  for (const host of hosts) await call('PUT', `/v1/hosts/${host}`, { nodes: ['0-3'] });
  await get('/v1/hosts');
  for (const host of hosts) await send(host, steadyIrqs());
  t.ok((await get('/v1/hosts')).hosts.every((host) => host.wakeupsPerSecond > 900));
});
