import { spawnSync } from 'node:child_process';
import t from 'tap';
import { MemoryStore } from '../../src/store/memory.ts';
import { StoreError } from '../../src/store/store.ts';
import { startApp, steadyIrqs } from '../support/app.ts';
import { needs } from '../support/needs.ts';

const { send, get } = await startApp(t);
const batch = steadyIrqs({ count: 5000 });
await send('secret-host', batch, { 'idempotency-key': 'k' });
await send('secret-host', batch, { 'idempotency-key': 'k' });
await send('secret-host', {
  events: [
    { cpu: 0, irq: 42, ts: 1 },
    { type: 'lost', cpu: 1, ts: 1, count: 9 },
  ],
});
await get('/v1/hosts/secret-host/next-event');
await get('/secret-path');
const metrics: string = await get('/metrics');

const valueOf = (series: string) =>
  Number(
    metrics
      .split('\n')
      .find((line) => line.startsWith(`wakecast_${series} `))
      ?.split(' ')[1],
  );

t.test('metrics count what happened', async (t) => {
  t.equal(valueOf('batches_total'), 2);
  t.equal(valueOf('duplicate_batches_total'), 1);
  t.equal(valueOf('events_total{type="irq"}'), 5000);
  t.equal(valueOf('late_events_total'), 1);
  t.equal(valueOf('lost_events_total'), 9);
  t.equal(valueOf('hosts{state="live"}'), 1);
  t.equal(valueOf('store_up'), 1);
  t.ok(Math.abs(valueOf('expected_wakeups_per_second{cause="irq"}') - 1000) < 50);
  t.ok(valueOf('prediction_hit_ratio{model="adaptive"}') > 0.8);
  t.match(metrics, 'route="/v1/hosts/:host/next-event"');
  t.notMatch(metrics, /secret|eth0/, "no user's text is in a label");
});

t.test('promtool finds nothing wrong', needs('promtool', '--version'), async (t) => {
  const { status, stderr } = spawnSync('promtool', ['check', 'metrics'], { input: metrics });
  t.equal(status, 0, String(stderr));
});

t.test('metrics are served while the store is down', async (t) => {
  const store = new MemoryStore();
  store.ping = () => Promise.reject(new StoreError('unavailable', 'It is away.'));
  const { get, call } = await startApp(t, {}, store);
  t.match(await get('/metrics'), 'wakecast_store_up 0');
  t.has(await call('GET', '/readyz'), { status: 503, headers: { 'retry-after': '1' } });
  t.equal((await call('GET', '/healthz')).status, 200);
});
