import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import { BINARY_BATCH_TYPE } from '../../src/api/binary/format.ts';
import { encodeBatch } from '../../src/api/encode-batch.ts';
import { Problem } from '../../src/api/problems.ts';
import { Client } from '../../src/client/client.ts';
import { MemoryStore } from '../../src/store/memory.ts';
import { TraceReader } from '../../src/trace/reader.ts';
import { answersOf, recording, startApp, steadyIrqs } from '../support/app.ts';

/** A proxy before the service, which keeps each request. With a `refusal`, it takes only JSON. */
async function start(t, { refusal } = {}) {
  const store = Object.assign(new MemoryStore(), { durable: true });
  const service = await startApp(t, {}, store);
  const seen = [];
  const proxy = createServer(async (request, response) => {
    const { headers, url } = request;
    const payload = await buffer(request);
    seen.push({ type: headers['content-type'], key: headers['idempotency-key'], payload });
    const { status, body } =
      refusal && headers['content-type'] !== 'application/json'
        ? { status: refusal.toJSON().status, body: refusal }
        : await service.call('POST', url, payload, headers);
    const type = status === 200 ? 'application/json' : 'application/problem+json';
    response.writeHead(status, { 'content-type': type }).end(JSON.stringify(body));
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => proxy.close().closeAllConnections());
  const client = new Client({ url: `http://127.0.0.1:${proxy.address().port}` });
  return { ...service, store, client, seen, types: () => seen.map(({ type }) => type) };
}

t.test('a real recording takes a tenth of the bytes, and is logged as it came', async (t) => {
  const { client, seen, types, send, get, store } = await start(t);
  const body = encodeBatch(new TraceReader().read(recording('programs/qemu-6.12-idle')).batch);
  const receipt = await client.sendEvents('binary', body);
  t.same({ ...receipt, host: 'json' }, (await send('json', body)).body);
  t.same(await answersOf(get, 'binary'), await answersOf(get, 'json'));
  t.same(types(), [BINARY_BATCH_TYPE]);
  t.ok(10 * seen[0].payload.length < JSON.stringify(body).length);

  const entry = Buffer.from((await store.read('binary', null)).entries[0]);
  t.ok(entry.subarray(entry.indexOf('\n') + 1).equals(gunzipSync(seen[0].payload)));
});

t.test('every spelling that JSON allows gives the same host', async (t) => {
  const { client, types, send, get } = await start(t);
  const column = (valueAt) => Array.from({ length: 100 }, (_, i) => valueAt(i));
  const body = {
    now: 6e9,
    events: [
      {
        type: 'timer',
        cpu: 1,
        ts: 5e9,
        id: 7,
        expires: '7000000000',
        kind: 'pinned',
        name: undefined,
      },
      { cpu: 0, irq: 42, ts: '5000000000', name: 'eth0' },
    ],
    irqs: {
      base: 5e9,
      offsetNs: column((i) => i * 1e6),
      cpu: column(() => 0),
      irq: column(() => 42),
    },
  };
  await client.sendEvents('binary', body);
  await send('json', body);
  t.same(types(), [BINARY_BATCH_TYPE]);
  t.same(await answersOf(get, 'binary'), await answersOf(get, 'json'));
});

t.test("an error points at the caller's own row, whatever is wrong", async (t) => {
  const { client, send } = await start(t);
  const wrongs = [
    { cpu: 9000 },
    { cpu: 0.5 },
    { cpu: undefined },
    { typo: 1 },
    { ts: null },
    { kind: 'x' },
  ];
  for (const wrong of wrongs) {
    const events = steadyIrqs({ count: 100 }).events.toReversed();
    Object.assign(events[3], wrong);
    const error = await client.sendEvents('h', { events }).catch((error) => error);
    t.match(error.problem.errors[0].pointer, /^\/events\/3\//);
    t.same(error.problem, (await send('h', { events })).body);
  }
});

t.test('an old service gets JSON under the same key, and from then on', async (t) => {
  const refusal = new Problem('invalid_json', 'Unexpected token.');
  const { client, seen, types } = await start(t, { refusal });
  t.match(await client.sendEvents('h', steadyIrqs({ count: 100 })), { accepted: 100 });
  t.match(await client.sendEvents('h', steadyIrqs({ count: 100, fromNs: 6e9 })), { accepted: 100 });
  t.same(types(), [BINARY_BATCH_TYPE, 'application/json', 'application/json']);
  t.equal(seen[0].key, seen[1].key);
});

t.test('so does one that takes a large binary batch for JSON that is too deep', async (t) => {
  const detail = 'The JSON is nested more than 16 deep, at position 90.';
  const refusal = new Problem('limit_exceeded', detail);
  const { client, types } = await start(t, { refusal });
  t.match(await client.sendEvents('h', steadyIrqs({ count: 100 })), { accepted: 100 });
  t.same(types(), [BINARY_BATCH_TYPE, 'application/json']);
});
