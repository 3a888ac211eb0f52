import t from 'tap';
import * as wakecast from '../src/index.ts';
import { startApp, steadyIrqs } from './support/app.ts';

const { Host, InputError, forecast, nextEvent, parseBatch, parseTime } = wakecast;

t.test('the exports are kept for good, so none is added or lost by accident', async (t) => {
  t.same(Object.keys(wakecast), [
    ...['Client', 'ClientError', 'Host', 'InputError', 'LimitError', 'TraceError', 'TraceReader'],
    ...['buildApp', 'forecast', 'formatTime', 'hierarchy', 'nextEvent', 'nextEvents'],
    ...['parseBatch', 'parseTime', 'readTraceFile', 'report', 'whatIf'],
  ]);
});

t.test('the model answers as the routes do, with the same defaults', async (t) => {
  const { send, get } = await startApp(t);
  await send('a', steadyIrqs());
  const host = new Host();
  host.apply(parseBatch(steadyIrqs()));
  t.has(await get('/v1/hosts/a/cpus/0/next-event'), nextEvent(host, 0, { now: parseTime('1') }));
  t.has(await get('/v1/hosts/a/next-event'), { cpus: wakecast.nextEvents(host) });
  t.has(await get('/v1/hosts/a/hierarchy'), wakecast.hierarchy(host));
  t.has(await get('/v1/hosts/a/forecast'), forecast(host));
  t.strictSame(wakecast.whatIf(host, {}).after, forecast(host));
});

t.test('wrong input is named', async (t) => {
  t.throws(() => parseBatch({ events: [{ cpu: 0, irq: 1, ts: 'soon' }] }), {
    pointer: '/events/0/ts',
  });
  t.throws(() => forecast(new Host(), { horizonMs: NaN }), InputError);
  for (const undecoded of [{}, steadyIrqs()])
    t.throws(() => new Host().apply(undecoded), /parseBatch/);
});

t.test('now is taken in every form that a time has', async (t) => {
  const host = new Host();
  host.apply(parseBatch(steadyIrqs()));
  const ns = Number(wakecast.formatTime(host.clock)) + 300_000;
  const expected = nextEvent(host, 0, { now: parseTime(String(ns)) });
  t.notSame(expected, nextEvent(host, 0));
  for (const now of [String(ns), BigInt(ns), ns, parseTime(ns)])
    t.strictSame(nextEvent(host, 0, { now }), expected, typeof now);
  t.equal(wakecast.formatTime(2n ** 64n - 1n), '18446744073709551615');
});

t.test('an option of the wrong type is refused, and never ignored', async (t) => {
  const host = new Host();
  const wrongTimes = ['live', '', '1e9', 1.5, -1, 2 ** 53, 2n ** 64n, new Date(), { s: 1 }];
  const cases: [pointer: string, act: () => unknown][] = [
    ...wrongTimes.map((now) => ['/now', () => forecast(host, { now })]),
    ['/horizonMs', () => wakecast.nextEvents(host, { horizonMs: '1 s' })],
    ['', () => forecast(host, 100)],
    ['/cpu', () => nextEvent(host, 'cpu0')],
    ['/offline/0', () => wakecast.whatIf(host, { offline: ['0'] })],
    ['/time', () => parseTime(1.5)],
    ['/time', () => wakecast.formatTime('soon')],
    ...Object.entries({
      ...{ nodes: '0-3', hz: '250 Hz', timerModel: 'push', unmovableIrqs: ['1'], enabled: 'false' },
      ...{ labels: ['rack=a1'], idleStates: [{ name: 'C1', residency: 2 }] },
    }).map(([key, value]) => [`/${key}`, () => host.configure({ [key]: value })]),
    ['/tasks', () => new wakecast.TraceReader().read('#\n', { tasks: 'false' })],
    ['/hz', () => new wakecast.TraceReader().read('#\n', { hz: 0 })],
    ['/retries', () => new wakecast.Client({ url: 'http://127.0.0.1', retries: 'many' })],
  ];
  for (const [pointer, act] of cases) t.throws(act, { name: 'InputError', pointer });
  t.strictSame(host.settings, new Host().settings);
  await t.rejects(wakecast.buildApp({ token: 'secret' }), { pointer: '/token' });
  await t.rejects(wakecast.buildApp({ tokens: 'secret' }), { pointer: '/tokens' });
});

t.test(
  'what the first release took is still taken: other keys, null, and decimal text',
  async (t) => {
    const host = new Host();
    host.apply(parseBatch(steadyIrqs()));
    const own = { verbose: true };
    host.configure({ ...own, hz: '250' });
    t.equal(host.settings.hz, 250);
    t.strictSame(forecast(host, { ...own, horizonMs: '100' }), forecast(host, { horizonMs: 100 }));
    t.strictSame(nextEvent(host, '0', { model: null }), nextEvent(host, 0));
    t.strictSame(
      wakecast.whatIf(host, { ...own, moveIrqs: [{ ...own, irq: 42, to: 0 }] }),
      wakecast.whatIf(host, { moveIrqs: [{ irq: 42, to: 0 }] }),
    );
    t.equal(new wakecast.TraceReader().read('ts,cpu,irq\n1,0,9\n', own).batch.events.length, 1);
    const app = await wakecast.buildApp({ ...own, logger: false });
    t.teardown(() => app.close());
    const url = await app.listen({ host: '127.0.0.1', port: 0 });
    const client = new wakecast.Client({ ...own, url, token: null });
    t.match(await client.sendEvents('a', steadyIrqs(), own), { accepted: 40 });
    const numbered = () =>
      client.sendTrace('b', 'ts,cpu,irq\n1,0,9\n', { idempotencyKey: 7, bootId: 1 });
    t.match([await numbered(), await numbered()], [{ accepted: 1 }, { duplicate: true }]);
  },
);

t.test('the client sends times exactly, and refuses what would be lost on the way', async (t) => {
  const { send, listen } = await startApp(t);
  await send('a', steadyIrqs());
  const client = new wakecast.Client({ url: await listen() });
  const now = 2n ** 60n + 1n;
  for (const form of [now, parseTime(now)])
    t.equal((await client.nextEvents('a', { now: form })).now, String(now));
  const refused = [
    client.forecast('a', { now: Number(now) }),
    client.forecast('a', 1000),
    client.hosts({ label: { rack: 'a1' } }),
    client.configureHost(undefined, {}),
    client.configureHost('a', { hz: NaN }),
    client.configureHost('a', { labels: new Map([['rack', 'a1']]) }),
    client.sendTrace('a', '#\n', { bootId: {} }),
    client.sendEvents('a', {}, 'key'),
  ];
  for (const { reason } of await Promise.allSettled(refused))
    t.has(reason, { name: 'ClientError', status: 400, problem: undefined });
});

t.test('a label filter takes both spellings, and a key that holds =', async (t) => {
  const client = new wakecast.Client({ url: await (await startApp(t)).listen() });
  await client.configureHost('a', { labels: { rack: 'a1', url: 'h:80', query: 'x=1' } });
  await client.configureHost('b', { labels: { 'k=x': 'v' } });
  const filters = {
    a: ['rack=a1', 'rack:a1', 'url=h:80', 'url:h:80', 'query:x=1', 'query=x=1'],
    b: ['k=x:v'],
  };
  for (const [host, labels] of Object.entries(filters)) {
    for (const label of labels)
      t.same(
        (await client.hosts({ label: [label] })).hosts.map((one) => one.host),
        [host],
        label,
      );
  }
  await t.rejects(client.hosts({ label: ['=a1'] }), /key=value or key:value/);
});
