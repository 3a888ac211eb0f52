import t from 'tap';
import { startApp, steadyIrqs } from '../support/app.ts';

t.test('settings that are left out keep their values', async (t) => {
  const { call } = await startApp(t);
  await call('PUT', '/v1/hosts/a', { nodes: ['0-3', '4-7'], hz: 250 });
  const { body } = await call('PUT', '/v1/hosts/a', { hz: null, labels: { rack: 'r1' } });
  t.has(body, { nodes: ['0-3', '4-7'], hz: null, timerModel: 'pull', enabled: true, cpus: 8 });
});

t.test('wrong settings are named, and change nothing', async (t) => {
  const { call, get } = await startApp(t);
  const cases = [
    [{ nodes: ['0-3', '3-7'] }, '/nodes/1'],
    [{ nodes: ['zero'] }, '/nodes/0'],
    [{ lables: {} }, '/lables'],
    [{ labels: { 'a:b': 'c' } }, '/labels/a:b'],
    ['{"labels":{"__proto__":"x"}}', '/labels'],
  ];
  for (const [settings, pointer] of cases) {
    t.has((await call('PUT', '/v1/hosts/a', settings)).body, {
      status: 400,
      errors: [{ pointer }],
    });
  }
  t.equal((await get('/v1/hosts')).total, 0);
});

t.test('a disabled host refuses batches and still answers', async (t) => {
  const { call, send } = await startApp(t);
  await send('a', steadyIrqs());
  await call('PUT', '/v1/hosts/a', { enabled: false });
  t.has((await send('a', {})).body, { status: 409, code: 'host_disabled' });
  t.equal((await call('GET', '/v1/hosts/a/next-event')).status, 200);
  await call('PUT', '/v1/hosts/a', { enabled: true });
  t.equal((await send('a', {})).status, 200);
});

t.test('an irq or a host can be deleted', async (t) => {
  const { call, send, get } = await startApp(t);
  for (const cpu of [0, 1]) await send('a', steadyIrqs({ cpu }));
  t.equal((await call('DELETE', '/v1/hosts/a/irqs/42')).status, 204);
  t.same((await get('/v1/hosts/a/irqs')).irqs, []);
  t.equal((await call('DELETE', '/v1/hosts/a/irqs/42')).body.code, 'unknown_irq');
  t.equal((await call('DELETE', '/v1/hosts/a')).status, 204);
  t.equal((await call('DELETE', '/v1/hosts/a')).body.code, 'unknown_host');
  t.equal((await get('/v1/hosts')).total, 0);
});

t.test('hosts come in pages, and names stay text', async (t) => {
  const { send, get } = await startApp(t);
  const names = ['__proto__', 'a/b', '<b>x</b>', 'größe {1}', 'web-1', '100%'].sort();
  for (const name of names) await send(name, steadyIrqs());
  const first = await get('/v1/hosts?limit=4');
  const second = await get(`/v1/hosts?limit=4&cursor=${first.nextCursor}`);
  t.same(
    [...first.hosts, ...second.hosts].map(({ host }) => host),
    names,
  );
  t.has(second, { total: 6, nextCursor: null });
});
