import { spawnSync } from 'node:child_process';
import { text } from 'node:stream/consumers';
import t from 'tap';
import type { Fleet } from '../../src/fleet/fleet.ts';
import { hostMetrics } from '../../src/http/host-metrics.ts';
import { openStore } from '../../src/store/open.ts';
import { StoreError } from '../../src/store/store.ts';
import { bytesOf, durableStore, openFleet } from '../fleet/support.ts';
import { recording, startApp, steadyIrqs } from '../support/app.ts';
import { IDLE_STATES, samplesOf, sleeper } from '../support/metrics.ts';
import { needs } from '../support/needs.ts';
import { near } from '../support/programs.ts';
import { needsRedis, startRedis } from '../support/redis.ts';

const lost = (count: number, ts = 8e9) => ({ events: [{ type: 'lost', cpu: 0, ts, count }] });

/** A scrape refreshes no summary, so the list of hosts is asked for first. */
async function startScraped(t) {
  const app = await startApp(t);
  const scrapeText = async (query = ''): Promise<string> => {
    await app.get('/v1/hosts');
    return app.get(`/metrics/hosts${query}`);
  };
  return { ...app, scrapeText, scrape: async (query = '') => samplesOf(await scrapeText(query)) };
}

t.test('a sampled host has its full rates, and no loss', async (t) => {
  const { send, scrape, get } = await startScraped(t);
  for (let fromNs = 10e9; fromNs < 100e9; fromNs += 10e9) {
    const { events } = steadyIrqs({ count: 100, intervalNs: 1e7, fromNs: fromNs + 5e6 });
    const start = { type: 'lost', cpu: 0, ts: fromNs, sampled: true };
    await send('a', { events: [start, ...events], now: fromNs + 1e9 });
  }
  const samples = await scrape();
  near(t, samples.get('wakeups_per_second{host="a",cause="irq"}'), 100, 0.01);
  near(t, samples.get('expected_wakeups_per_second{host="a"}'), 100, 0.02);
  near(t, samples.get('observed_ratio{host="a"}'), 0.1, 0.01);
  t.equal(samples.get('lost_events_total{host="a"}'), 0);
  t.equal(samples.get('gaps_total{host="a"}'), 0);
  t.notOk(samples.has('last_loss_timestamp_seconds{host="a"}'));
  t.same((await get('/v1/hosts')).hosts[0].warnings, ['sampled']);
  near(t, (await get('/v1/fleet/forecast?horizonMs=10000')).expectedWakeups, 1000, 0.02);
});

t.test("a host's series say what it measured, and its rates end when it is silent", async (t) => {
  const { call, send, scrape, clock } = await startScraped(t);
  await call('PUT', '/v1/hosts/a', { labels: { rack: 'a1' }, idleStates: IDLE_STATES });
  t.same(
    [...(await scrape()).keys()].filter((series) => /per_second|ratio|timestamp/.test(series)),
    [],
    'a host that has sent nothing has no rates',
  );
  await send('a', sleeper(['t1', 't2', 't3', 't4', 't5', 't6', 't7', 't1']));
  await send('a', lost(7, 7e9));
  const sentAt = clock.ms / 1000;

  const live = await scrape();
  near(t, live.get('wakeups_per_second{host="a",cause="irq"}'), 400, 0.01);
  near(t, live.get('expected_wakeups_per_second{host="a"}'), 400, 0.1);
  near(t, live.get('asleep_ratio{host="a"}'), 0.8, 0.01);
  near(t, live.get('too_deep_ratio{host="a"}'), 0.5, 0.01);
  near(t, live.get('too_shallow_ratio{host="a"}'), 0.25, 0.01);
  near(t, live.get('observed_ratio{host="a"}'), 1, 0.01);
  t.equal(live.get('wakeups_per_second{host="a",cause="timer"}'), 0);
  const ofHost = (samples) => [...samples].filter(([series]) => series.includes('host="a"'));
  t.equal(ofHost(live).length, 18, 'the stated bound, with no task unless asked for');
  const withTasks = await scrape('?tasks=true');
  t.equal(ofHost(withTasks).length, 28);
  near(t, withTasks.get('task_ran_per_second{host="a",task="t1"}'), 100, 0.02);

  clock.ms += 61_000;
  const silent = await scrape('?tasks=true');
  t.same(Object.fromEntries(ofHost(silent)), {
    'info{host="a",label_rack="a1"}': 1,
    'enabled{host="a"}': 1,
    'cpus{host="a"}': 1,
    'last_batch_timestamp_seconds{host="a"}': sentAt,
    'last_loss_timestamp_seconds{host="a"}': sentAt,
    'lost_events_total{host="a"}': 7,
    'gaps_total{host="a"}': 1,
  });
  t.equal(silent.get('scraped_hosts{state="stale"}'), 1);

  await send('a', { bootId: 'next', ...steadyIrqs() });
  const rebooted = await scrape();
  t.equal(rebooted.get('lost_events_total{host="a"}'), 0);
  t.equal(rebooted.get('last_loss_timestamp_seconds{host="a"}'), sentAt);
});

t.test('a host that does not say which task ran has no such series', async (t) => {
  const { call, scrape } = await startScraped(t);
  await call('POST', '/v1/hosts/a/trace?tasks=true', recording('4cpu'));
  const series = [...(await scrape('?tasks=true')).keys()];
  t.ok(series.some((name) => name.startsWith('task_caused')));
  t.notOk(series.some((name) => name.startsWith('task_ran')));
});

t.test('a scrape is bounded, says what it left out, and can be split by label', async (t) => {
  const { call, send, scrape } = await startScraped(t);
  for (const [host, zone] of Object.entries({ c: 'east', a: 'west', b: 'east' })) {
    await call('PUT', `/v1/hosts/${host}`, { labels: { zone } });
    await send(host, steadyIrqs());
  }
  const shown = async (query: string) => {
    const samples = await scrape(query);
    const hosts = ['a', 'b', 'c'].filter((host) => samples.has(`cpus{host="${host}"}`));
    return [hosts.join(''), samples.get('scraped_hosts{state="omitted"}')];
  };
  t.same(await shown(''), ['abc', 0]);
  t.same(await shown('?limit=2'), ['ab', 1]);
  t.same(await shown('?label=zone=east'), ['bc', 0]);
  for (const query of ['limit=20001', 'tasks=maybe', 'label=zone', 'host=a']) {
    t.equal((await call('GET', `/metrics/hosts?${query}`)).status, 400, query);
  }
});

t.test("users' text stays text", async (t) => {
  const { call, send, scrapeText } = await startScraped(t);
  const hosts = ['a"} 1 \\', 'x\u202e', 'x\\u{202e}', 'bücher'];
  const labels = {
    host: 'b',
    'a.b': 'dot',
    a_b: 'plain',
    'a~b': 'tilde',
    'x="1"}\n': '"\n\\',
    é: '',
  };
  for (const host of hosts) {
    await call('PUT', `/v1/hosts/${encodeURIComponent(host)}`, { labels });
    await send(host, sleeper(['\ud800', '\ud801', '\x1b[2J', '"} 9\n#', '__proto__']));
  }
  const metrics = await scrapeText('?tasks=true');
  const series = [...samplesOf(metrics).keys()];
  t.equal(series.filter((name) => name.startsWith('task_ran')).length, 5 * hosts.length);
  t.notMatch(metrics.replaceAll('\n', ''), /[\p{Cc}\u202e\ufffd]/u);
  t.equal(
    series.find((name) => name.startsWith('info{host="bücher"')),
    String.raw`info{host="bücher",label_a_b="plain",label_host="b",label_x__1___="\"\\u{a}\\",label__=""}`,
  );
  await t.test('and promtool finds nothing wrong', needs('promtool', '--version'), async (t) => {
    const { status, stderr } = spawnSync('promtool', ['check', 'metrics'], { input: metrics });
    t.equal(status, 0, String(stderr));
  });
});

t.test('a scrape fails while the store is away, so that no host looks silent', async (t) => {
  const store = durableStore(true);
  const { call } = await startApp(t, {}, store);
  store.list = () => {
    throw new StoreError('unavailable', 'It is away.');
  };
  t.equal((await call('GET', '/metrics/hosts')).status, 503);
});

const scrapeOf = async ({ overview }: Fleet) =>
  samplesOf(await text(hostMetrics(await overview.scrape({ limit: 100 }), true)));

/** Two replicas, whose stores follow the test's clock too. */
async function openReplicas(t, stores, options = {}) {
  const clock = { ms: Date.now() };
  const { now } = Date;
  Date.now = () => clock.ms;
  t.teardown(() => void (Date.now = now));
  const [a, b] = await Promise.all(stores.map((store) => openFleet(store, options, clock)));
  const summarise = async (fleet: Fleet, afterMs: number) => {
    clock.ms += afterMs;
    await fleet.maintenance.round();
    // A summary is saved in the background, ahead of this on the same connection.
    await stores[fleet === a ? 0 : 1].ping();
  };
  return { a, b, clock, summarise };
}

await t.test(
  'replicas on one Redis give the same fleet, and load no host for it',
  needsRedis,
  async (t) => {
    const { url } = await startRedis(t);
    const stores = await Promise.all([openStore(url, {}), openStore(url, {})]);
    t.teardown(() => Promise.all(stores.map((store) => store.close())));
    const { a, b, summarise } = await openReplicas(t, stores);
    await a.ingestEvents('on-a', bytesOf(sleeper(['nginx'])));
    await b.ingestEvents('on-b', bytesOf(steadyIrqs()));
    for (let i = 1; i <= 3; i++) {
      await a.ingestEvents('on-a', bytesOf(lost(5, 7e9 + i)));
      await summarise(a, 10_000);
      await summarise(b, 0);
      const samples = await scrapeOf(b);
      t.same(samples, await scrapeOf(a));
      t.equal(samples.get('lost_events_total{host="on-a"}'), 5 * i);
      t.equal(samples.get('scraped_hosts{state="live"}'), 2);
      near(t, samples.get('task_ran_per_second{host="on-a",task="nginx"}'), 400, 0.01);
    }
    t.same([a.size.hostsInMemory, b.size.hostsInMemory], [1, 1]);
  },
);

await t.test('a host whose summary lags is not silent to another replica', async (t) => {
  const store = durableStore(true);
  const { a, b, clock, summarise } = await openReplicas(t, [store, store], {
    staleAfterSeconds: 5,
  });
  for (let i = 0; i < 40; i++) await a.ingestEvents(`h${i}`, bytesOf(steadyIrqs()));
  await summarise(a, 0);
  clock.ms += 8000;
  for (let i = 0; i < 40; i++) await a.ingestEvents(`h${i}`, bytesOf({}));
  t.same(await scrapeOf(b), await scrapeOf(a));
  t.equal((await scrapeOf(b)).get('last_batch_timestamp_seconds{host="h0"}'), clock.ms / 1000);
  t.has(await b.overview.forecast({ horizonMs: 250, top: 1 }), { hosts: 40, staleHosts: 0 });
  t.has((await b.overview.hosts({ limit: 1 })).hosts, [{ stale: false, silentForMs: 0 }]);

  const sentAt = clock.ms / 1000;
  await summarise(a, 20_000);
  await a.configure('h0', { hz: 250 });
  await summarise(a, 500);
  t.equal(
    (await scrapeOf(b)).get('last_batch_timestamp_seconds{host="h0"}'),
    sentAt,
    'a change of settings is not a batch',
  );
});

await t.test(
  'a host that sends seldom keeps its rates, until its summary is too old',
  async (t) => {
    const store = durableStore(true);
    const { a, b, clock, summarise } = await openReplicas(t, [store, store]);
    await a.ingestEvents('h', bytesOf(steadyIrqs()));
    await summarise(a, 0);
    for (const [state, hasRate] of [
      ['live', true],
      ['pending', false],
    ]) {
      clock.ms += 50_000;
      await a.ingestEvents('h', bytesOf({}));
      for (const samples of [await scrapeOf(a), await scrapeOf(b)]) {
        t.equal(samples.get(`scraped_hosts{state="${state}"}`), 1);
        t.equal(samples.has('expected_wakeups_per_second{host="h"}'), hasRate);
      }
    }
  },
);

await t.test(
  'a counter does not go back on a replica that takes a batch during the scrape',
  async (t) => {
    const store = durableStore(true);
    const { a, b, summarise } = await openReplicas(t, [store, store]);
    const counter = 'lost_events_total{host="h"}';
    await b.ingestEvents('h', bytesOf(lost(1)));
    await summarise(b, 0);
    await a.ingestEvents('h', bytesOf(lost(2, 9e9)));
    await summarise(a, 0);
    t.equal((await scrapeOf(a)).get(counter), 3);

    const list = store.list.bind(store);
    store.list = async function* () {
      await b.ingestEvents('h', bytesOf({}));
      yield* list();
    };
    t.equal((await scrapeOf(b)).get(counter), 3);
  },
);
