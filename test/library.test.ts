import t from 'tap';
import * as wakecast from '../src/index.ts';
import { startApp, steadyIrqs } from './support/app.ts';

const { Host, InputError, forecast, nextEvent, parseBatch, parseTime } = wakecast;

t.test('the exports are kept for good, so none is added or lost by accident', async (t) => {
  t.same(Object.keys(wakecast), [
    ...['Client', 'ClientError', 'Host', 'InputError', 'LimitError', 'TraceError', 'TraceReader'],
    ...['buildApp', 'forecast', 'formatTime', 'hierarchy', 'nextEvent', 'nextEvents'],
    ...['parseBatch', 'parseTime', 'whatIf'],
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
