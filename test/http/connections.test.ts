import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import t from 'tap';
import { LOAD_LIMITS, REQUEST_LIMITS } from '../../src/api/limits.ts';
import { startApp, steadyIrqs } from '../support/app.ts';
import { eventually } from '../support/wait.ts';

/** Writes `bytes` to a bare socket, and reads the problem that comes back. */
async function problemFor(url: string, bytes: string) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  socket.write(bytes);
  return JSON.parse((await text(socket)).split('\r\n\r\n')[1]);
}

const post = (url: string, headers = {}) =>
  request(`${url}/v1/hosts/a/events`, { method: 'POST', headers }).on('error', () => {});

t.test('a broken or slow request gets a problem, and its connection is closed', async (t) => {
  const { app, listen } = await startApp(t);
  t.has(app.server, { headersTimeout: 10_000, requestTimeout: 60_000 });
  Object.assign(app.server, { headersTimeout: 100, requestTimeout: 200 });
  const url = await listen();
  const head = 'POST /v1/hosts/a/events HTTP/1.1\r\nhost: localhost\r\n';
  t.has(await problemFor(url, 'HELLO\r\n\r\n'), { code: 'malformed_request' });
  t.has(await problemFor(url, `${head}x: ${'x'.repeat(17_000)}\r\n\r\n`), { status: 431 });
  t.has(await problemFor(url, head), { code: 'request_timeout' });
  t.has(await problemFor(url, `${head}content-length: 9\r\n\r\n{`), { code: 'request_timeout' });
});

t.test('a body that arrives a byte at a time is read whole', async (t) => {
  const sending = post(await (await startApp(t)).listen());
  for (const char of JSON.stringify(steadyIrqs())) sending.write(char);
  const [answer] = await once(sending.end(), 'response');
  t.equal(JSON.parse(await text(answer)).accepted, 40);
});

t.test('too many large bodies at once are shed, and their memory comes back', async (t) => {
  const { listen, send } = await startApp(t);
  const url = await listen();
  const most = Buffer.alloc(REQUEST_LIMITS.batchBytes - 1, ' ');
  const count = LOAD_LIMITS.bodyBytes / REQUEST_LIMITS.batchBytes + 1;
  const uploads = Array.from({ length: count }, () =>
    post(url, { 'content-length': most.length + 1 }),
  );
  for (const upload of uploads) upload.write(most);
  const shed = await new Promise((resolve) =>
    uploads.forEach((one) => one.on('response', resolve)),
  );
  t.has(shed, { statusCode: 503, headers: { 'retry-after': '1' } });
  for (const upload of uploads) upload.destroy();
  const large = Buffer.concat([most.subarray(2), Buffer.from('{}')]);
  t.ok(await eventually(async () => (await send('a', large)).status === 200));
});

t.test('a request under way finishes when the service stops', async (t) => {
  const { app, listen } = await startApp(t);
  const sending = post(await listen());
  sending.write('{"now":');
  await once(app.server, 'request');
  const closed = app.close();
  await eventually(() => !app.server.listening);
  const [answer] = await once(sending.end('7}'), 'response');
  t.equal(JSON.parse(await text(answer)).now, '7');
  await closed;
});
