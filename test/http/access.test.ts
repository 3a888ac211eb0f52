import t from 'tap';
import { startApp, steadyIrqs } from '../support/app.ts';

const bearer = (token: string) => ({ authorization: `Bearer ${token}` });

t.test('with tokens', async (t) => {
  const { call, send } = await startApp(t, { tokens: ['old', 'new'], readTokens: ['reader'] });
  const statusOf = async (method, url, headers?, body?) =>
    (await call(method, url, body, headers)).status;

  for (const token of ['old', 'new'])
    t.equal((await send('a', steadyIrqs(), bearer(token))).status, 200);
  t.match(await send('a', {}), { status: 401, headers: { 'www-authenticate': 'Bearer' } });
  t.equal((await send('a', {}, bearer('ne'))).status, 401);

  for (const url of [
    '/v1/hosts',
    '/v1/hosts/a/forecast',
    '/v1/fleet/forecast',
    '/metrics',
    '/metrics/hosts',
    '/%761/hosts',
  ]) {
    t.equal(await statusOf('GET', url), 401, `${url} is closed`);
    t.equal(await statusOf('HEAD', url), 401);
    t.equal(await statusOf('GET', url, { ...bearer('reader'), host: 'wakecast.example' }), 200);
  }
  for (const url of ['/healthz', '/readyz', '/docs', '/openapi.yaml']) {
    t.equal(await statusOf('GET', url), 200, `${url} is open`);
  }
  const writes = [
    ['POST', '/events'],
    ['POST', '/trace'],
    ['PUT', ''],
    ['DELETE', ''],
    ['DELETE', '/irqs/42'],
  ];
  for (const [method, path] of writes) {
    t.equal(await statusOf(method, `/v1/hosts/a${path}`, bearer('reader')), 403);
  }
  t.equal(
    await statusOf('POST', '/v1/hosts/a/forecast', bearer('reader'), {}),
    200,
    'a what-if reads',
  );
});

t.test('without tokens, no foreign page can use the service', async (t) => {
  const { send } = await startApp(t);
  const host = '127.0.0.1:8080';
  const cases = [
    [200, { host }],
    [200, { host: '[::1]:8080' }],
    [200, { host: 'LOCALHOST' }],
    [200, { host, origin: `http://${host}` }],
    [403, { host, origin: 'https://site.example' }],
    [403, { host, origin: 'http://127.0.0.1:3000' }],
    [403, { host, origin: 'null' }],
    [403, { host, 'sec-fetch-site': 'cross-site' }],
    [403, { host: 'site.example:8080', 'sec-fetch-site': 'same-origin' }],
    [403, { host: 'localhost.site.example' }],
    [403, { host: '127.0.0.1.site.example' }],
  ];
  for (const [status, headers] of cases) {
    t.equal((await send('a', {}, headers)).status, status, JSON.stringify(headers));
  }
});

t.test('beyond loopback, any Host will do, but not any origin', async (t) => {
  const { send } = await startApp(t, { anyHost: true });
  const host = 'wakecast.example';
  t.equal((await send('a', {}, { host, origin: `https://${host}` })).status, 200);
  t.equal((await send('a', {}, { host, origin: 'https://site.example' })).status, 403);
});
