import t from 'tap';
import * as fleet from '../../src/api/fleet-answers.ts';
import * as host from '../../src/api/host-answers.ts';
import { whatIfAnswer } from '../../src/api/what-if.ts';
import { MODELS } from '../../src/model/predictors/registry.ts';
import { answersOf, recording, startApp, steadyIrqs } from '../support/app.ts';

t.test('every answer has exactly the fields that its schema documents', async (t) => {
  const { call } = await startApp(t);
  const routes = [
    ['PUT', '/v1/hosts/a', fleet.hostAnswer, { labels: { rack: 'r1' } }],
    ['POST', '/v1/hosts/a/trace', fleet.traceReceiptAnswer, recording('4cpu')],
    ['POST', '/v1/hosts/b/events', fleet.receiptAnswer, steadyIrqs()],
    ['POST', '/v1/hosts/a/forecast', whatIfAnswer, { offline: [1], timerModel: 'local' }],
    ['GET', '/v1/fleet/forecast?groupBy=rack', fleet.fleetForecastAnswer],
    ['GET', '/v1/hosts', fleet.hostsAnswer],
    ['GET', '/healthz', fleet.probeAnswer],
    ['GET', '/readyz', fleet.probeAnswer],
    ['GET', '/v1/hosts/nobody', fleet.problemAnswer],
    ...['a', 'b'].flatMap((name) => [
      ['GET', `/v1/hosts/${name}`, fleet.hostAnswer],
      ['GET', `/v1/hosts/${name}/cpus/0/next-event`, host.cpuNextEventAnswer],
      ['GET', `/v1/hosts/${name}/next-event?model=kernel`, host.hostNextEventAnswer],
      ['GET', `/v1/hosts/${name}/cpus/0`, host.cpuAnswer],
      ['GET', `/v1/hosts/${name}/irqs`, host.irqsAnswer],
      ['GET', `/v1/hosts/${name}/hierarchy`, host.hierarchyAnswer],
      ['GET', `/v1/hosts/${name}/wakeups`, host.recentAnswer],
      ['GET', `/v1/hosts/${name}/forecast`, host.forecastAnswer],
    ]),
  ];
  for (const [method, url, schema, payload] of routes) {
    const { body } = await call(method, url, payload);
    // Parsing drops whatever the schema lacks.
    t.strictSame(schema.parse(body), body, `${method} ${url}`);
  }
});

t.test('now defaults to the host clock, is never earlier, and can be live', async (t) => {
  const { send, get, clock } = await startApp(t);
  await send('a', steadyIrqs());
  const ask = (query: string) => get(`/v1/hosts/a/cpus/0/next-event${query}`);
  t.has(await ask(''), {
    now: '5039000000',
    model: 'adaptive',
    irq: { at: '5040000000', irq: 42 },
  });
  t.has(await ask('?now=1'), { now: '5039000000' });
  t.has(await ask('?now=5039400000'), { now: '5039400000', next: { inNs: 600_000 } });
  clock.ms += 250;
  t.has(await ask('?now=live'), { now: '5289000000' });
  t.has(await ask('?now=18446744073709551615'), { now: '18446744073709551615' });
});

t.test('a query never changes what a later query answers', async (t) => {
  const { call, get } = await startApp(t);
  for (const name of ['asked', 'left'])
    await call('POST', `/v1/hosts/${name}/trace`, recording('4cpu'));
  await get('/v1/hosts/asked/next-event?now=99000000000');
  await get('/v1/hosts/asked/forecast?horizonMs=10000&now=19000000000');
  await call('POST', '/v1/hosts/asked/forecast', { busy: [0], moveIrqs: [{ irq: 33, to: 1 }] });
  t.strictSame(await answersOf(get, 'asked'), await answersOf(get, 'left'));
});

t.test('a what-if that moves an irq moves its wakeups', async (t) => {
  const { send, call } = await startApp(t);
  await call('PUT', '/v1/hosts/a', { nodes: ['0-1'] });
  await send('a', steadyIrqs());
  const { body } = await call('POST', '/v1/hosts/a/forecast', { moveIrqs: [{ irq: 42, to: 1 }] });
  const [from, to] = body.difference.cpus.map((cpu) => cpu.expectedWakeups);
  t.ok(from < -200 && to > 200, `${from} and ${to}`);
  const wrong = await call('POST', '/v1/hosts/a/forecast', { offline: [9] });
  t.has(wrong.body, { status: 400, errors: [{ pointer: '/offline/0' }] });
});

t.test('wrong paths and queries are named', async (t) => {
  const { send, call } = await startApp(t);
  await send('a', steadyIrqs());
  const cases = [
    ['/v1/hosts/b/next-event', 404, 'unknown_host', /"b"/],
    ['/v1/hosts/a/cpus/1/next-event', 404, 'unknown_cpu', /CPU 1/],
    ['/v1/hosts/a/cpus/99999', 404, 'unknown_cpu', /CPU 99999/],
    ['/v1/hosts/a/cpus/one', 400, 'invalid_request', /Path parameter cpu/],
    ['/v1/hosts/a/next-event?model=best', 400, 'invalid_request', new RegExp(MODELS.join(', '))],
    ['/v1/hosts/a/next-event?now=-1', 400, 'invalid_request', /now must be "live"/],
    ['/v1/hosts/a/forecast?horizonMs=10001', 400, 'invalid_request', /at most 10000/],
    ['/v1/hosts/a/forecast?horizon=5', 400, 'invalid_request', /horizon is not a known/],
    ['/v1/fleet/forecast?label=rack', 400, 'invalid_request', /key:value/],
    [`/v1/hosts/${'x'.repeat(257)}`, 400, 'invalid_request', /256 characters/],
    ['/v1/hosts/%zz', 400, 'malformed_request', /%zz/],
    ['/v1/host', 404, 'unknown_route', /\/docs/],
    ['/v1/hosts/a/events', 405, 'method_not_allowed', /POST/],
  ];
  for (const [url, status, code, detail] of cases) {
    const answer = await call('GET', url);
    t.match(answer, { status, body: { status, code, detail } }, url.slice(0, 60));
    t.match(answer.headers['content-type'], /^application\/problem\+json/);
  }
});
