import { once } from 'node:events';
import { createServer } from 'node:http';
import t from 'tap';
import { parseRetryAfter, retryDelayMs } from '../../src/client/retry.ts';
import { Client, ClientError } from '../../src/index.ts';
import { startApp, steadyIrqs } from '../support/app.ts';

t.test('every method reaches its route', async (t) => {
  const url = await (await startApp(t, { tokens: ['t'] })).listen();
  const client = new Client({ url, token: 't' });
  const host = 'rack 1/web?1';
  t.same(await client.health(), { status: 'ok' });
  t.has(await client.configureHost(host, { labels: { a: 'b' }, nodes: ['0-1'] }), {
    host,
    cpus: 2,
  });
  t.has(await client.sendTrace(host, 'ts,cpu,irq\n1,1,7\n'), { format: 'csv', accepted: 1 });
  t.has(await client.sendEvents(host, steadyIrqs()), { accepted: 40 });
  t.has(await client.nextEvent(host, 0, { model: 'kernel' }), { irq: { at: '5040000000' } });
  t.has(await client.nextEvents(host, { now: '5039000001' }), { now: '5039000001' });
  t.has(await client.cpu(host, 1), { interrupts: [{ irq: 7 }] });
  t.has(await client.hierarchy(host), { levels: 1 });
  t.has(await client.recentWakeups(host), { cpus: [{ cpu: 0 }, { cpu: 1 }] });
  t.has(await client.forecast(host, { horizonMs: 10 }), { horizonMs: 10 });
  t.has(await client.whatIf(host, { busy: [0, 1] }), { after: { expectedWakeups: 0 } });
  t.has(await client.fleetForecast({ label: ['a:b'] }), { hosts: 1 });
  t.has(await client.hosts({ label: ['a:b', 'a:c'] }), { total: 0 });
  await client.forgetIrq(host, 7);
  t.has(await client.irqs(host), { irqs: { length: 1 } });
  for (const name of ['', '.', '..']) await t.rejects(client.host(name), { status: 400 });
  await client.deleteHost(host);
  await t.rejects(client.host(host), { status: 404, problem: { code: 'unknown_host' } });
});

t.test('it retries what may pass later, with the same key, and nothing else', async (t) => {
  const statuses = [503, 429, 200, 400];
  const keys = [];
  const server = createServer(({ headers }, answer) => {
    keys.push(headers['idempotency-key']);
    answer.writeHead(statuses.shift()!).end('{}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  const client = new Client({ url: `http://127.0.0.1:${server.address().port}`, retries: 5 });
  await client.sendEvents('a', {});
  await t.rejects(client.sendEvents('a', {}), { status: 400 });
  t.same(
    keys.map((key) => key === keys[0]),
    [true, true, true, false],
  );
});

t.test('a response that is not from the service is neither an answer nor a problem', async (t) => {
  const responses: [status: number, type: string, body: string][] = [
    [200, 'text/html', '<p>Log in'],
    [404, 'application/json', '{"code":"unknown_host","detail":"From something else."}'],
    [502, 'application/problem+json', 'cut o'],
  ];
  let next = 0;
  const server = createServer((_, answer) => {
    const [status, type, body] = responses[next++]!;
    answer.writeHead(status, { 'content-type': type }).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  const client = new Client({ url: `http://127.0.0.1:${server.address().port}` });
  for (const [status] of responses) {
    const error = await client.host('a').catch((error) => error);
    t.same([error.status, error.problem], [status, undefined]);
    t.match(error.message, 'not as wakecast does');
  }
});

t.test('it backs off, and honours Retry-After', async (t) => {
  const failed = (retryAfterMs?: number) => new ClientError('', { status: 503, retryAfterMs });
  t.ok(retryDelayMs(failed(), 1) <= 250);
  t.ok(retryDelayMs(failed(), 99) >= 5000 && retryDelayMs(failed(), 99) <= 10_000);
  t.ok(retryDelayMs(failed(parseRetryAfter('30')), 1) >= 30_000);
  t.equal(parseRetryAfter('Thu, 01 Jan 1970 00:00:00 GMT'), 0);
  t.equal(parseRetryAfter('soon'), undefined);
});
