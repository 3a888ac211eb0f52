import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import t from 'tap';
import { encodeBatch } from '../../src/api/encode-batch.ts';
import { answersOf, startApp, steadyIrqs } from '../support/app.ts';
import { arbitraryEvents } from '../support/arbitrary-events.ts';

t.test('a batch is counted by type, whatever its order and form', async (t) => {
  const { send } = await startApp(t);
  const { status, body } = await send('web-1', {
    events: [
      { type: 'lost', cpu: 1, ts: 30, count: 14 },
      { type: 'wake', cpu: 0, ts: '20' },
      { cpu: 0, irq: 42, ts: 10 },
    ],
    irqs: { base: '40', offsetNs: [5, 0], cpu: [0, 1], irq: [42, 43] },
  });
  t.equal(status, 200);
  t.has(body, { host: 'web-1', now: '45', accepted: 5, late: 0, lost: 14, duplicate: false });
  t.same(body.counts, { irq: 3, wake: 1, lost: 1 });
});

t.test('how events are cut into batches never changes an answer', async (t) => {
  const { send, get } = await startApp(t);
  const cases = fc.tuple(arbitraryEvents, fc.integer({ min: 1, max: 40 }));
  for (const [i, [events, size]] of fc.sample(cases, { seed: 5, numRuns: 25 }).entries()) {
    await send(`whole-${i}`, encodeBatch({ events }));
    for (let at = 0; at <= events.length; at += size) {
      await send(`cut-${i}`, encodeBatch({ events: events.slice(at, at + size) }));
    }
    t.strictSame(await answersOf(get, `cut-${i}`), await answersOf(get, `whole-${i}`));
  }
});

t.test('a body reads the same in any encoding and under any label', async (t) => {
  const { send } = await startApp(t);
  const text = JSON.stringify(steadyIrqs(), null, 2);
  const bodies = {
    'labelled as a form': [text, { 'content-type': 'application/x-www-form-urlencoded' }],
    mislabelled: [text, { 'content-type': 'json' }],
    'not labelled': [Buffer.from(text)],
    'gzip, declared': [gzipSync(text), { 'content-encoding': 'gzip' }],
    'gzip, not declared': [gzipSync(text)],
    'with a byte-order mark and CRLF': [`\ufeff${text.replaceAll('\n', '\r\n')}`],
    'UTF-16': [Buffer.from(`\ufeff${text}`, 'utf16le')],
  };
  for (const [name, [body, headers]] of Object.entries(bodies)) {
    t.equal((await send(name, body, headers)).body.accepted, 40, name);
  }
});

t.test('late events are counted, with the likely cause', async (t) => {
  const { send } = await startApp(t);
  await send('a', steadyIrqs());
  const { body } = await send('a', steadyIrqs({ fromNs: 1000, count: 3 }));
  t.match(body, { accepted: 0, late: 3, warnings: [/bootId/] });
});

t.test('a host clock that another clock has moved is warned of', async (t) => {
  const { send } = await startApp(t);
  await send('a', { now: '1800000000000000000' });
  t.match((await send('a', steadyIrqs())).body, { late: 0, warnings: [/behind the host clock/] });
});

t.test('a new bootId clears the timing state and keeps the settings', async (t) => {
  const { send, call, get } = await startApp(t);
  await call('PUT', '/v1/hosts/a', { labels: { rack: 'r1' } });
  await send('a', { bootId: 'one', ...steadyIrqs() });
  await send('a', { bootId: 'two', ...steadyIrqs({ fromNs: 1000, count: 1, irq: 7 }) });
  t.has(await get('/v1/hosts/a'), { bootId: 'two', now: '1000', irqs: 1, labels: { rack: 'r1' } });
});

t.test("a repeat of one of a host's last 64 keys applies nothing", async (t) => {
  const { send, get } = await startApp(t);
  const sendNumber = async (n: number, host = 'a') => {
    const batch = steadyIrqs({ count: 1, fromNs: n });
    return (await send(host, batch, { 'idempotency-key': `key-${n}` })).body;
  };
  for (let n = 0; n <= 64; n++) await sendNumber(n);
  t.has(await sendNumber(64), { duplicate: true, accepted: 0, original: { accepted: 1 } });
  t.has(await sendNumber(1), { duplicate: true, accepted: 0 });
  t.has(await sendNumber(0), { duplicate: false, late: 1 }, 'the 65th is forgotten');
  t.has(await sendNumber(64, 'b'), { duplicate: false }, 'keys belong to one host');
  t.equal((await get('/v1/hosts/a/irqs')).irqs[0].count, 65);
});

t.test('two deliveries at once apply once', async (t) => {
  const { send } = await startApp(t);
  const deliver = () => send('a', steadyIrqs(), { 'idempotency-key': 'k' });
  const receipts = await Promise.all([deliver(), deliver()]);
  t.same(receipts.map(({ body }) => body.duplicate).sort(), [false, true]);
});

t.test('a wrong batch names its fields and applies nothing', async (t) => {
  const { send, call } = await startApp(t);
  const good = { cpu: 0, irq: 1, ts: 5 };
  const cases = [
    [{ events: [good, { ...good, ts: 1.5 }] }, '/events/1/ts', /whole nanoseconds/],
    [{ events: [{ ...good, nmae: 'x' }] }, '/events/0/nmae', /not a known field/],
    [{ events: [{ cpu: 0, ts: 5 }] }, '/events/0/irq', /is required/],
    [{ events: [{ ...good, type: 'IRQ' }] }, '/events/0/type', /must be irq, vector/],
    [{ events: [{ ...good, cpu: '0' }] }, '/events/0/cpu', /must be (an integer|a number)/],
    [{ event: [good] }, '/event', /not a known field/],
    [{ irqs: { base: 0, offsetNs: [0, 1], cpu: [0], irq: [1, 1] } }, '/irqs/cpu', /as many as/],
    [{ irqs: { base: 9, offsetNs: [-1], cpu: [0], irq: [1] } }, '/irqs/offsetNs/0', /negative/],
    [[good], '', /must be an object/],
  ];
  for (const [batch, pointer, detail] of cases) {
    const { status, body } = await send('a', batch);
    t.match({ status, ...body }, { status: 400, code: 'invalid_request' });
    t.equal(body.errors[0].pointer, pointer);
    t.match(body.errors[0].detail, detail);
  }
  t.equal((await send('a', { events: Array(100).fill({}) })).body.errors.length, 20);
  t.equal((await call('GET', '/v1/hosts/a')).status, 404, 'the host was not created');
});

t.test('a body that is no JSON says where it belongs', async (t) => {
  const { send } = await startApp(t);
  t.match((await send('a', 'ts,cpu,irq\n1,0,1\n')).body, {
    code: 'invalid_json',
    detail: /\/trace/,
  });
  t.match((await send('a', undefined)).body, { code: 'invalid_json', detail: /empty/ });
  t.match((await send('a', gzipSync('{}').subarray(0, 12))).body, { code: 'invalid_gzip' });
  t.match((await send('a', '{}', { 'content-encoding': 'br' })).body, { status: 415 });
});

t.test('a body gives the same batch however it is cut into chunks', async (t) => {
  const { call, get } = await startApp(t);
  const body = Buffer.from(JSON.stringify(steadyIrqs({ count: 12_000 })));
  const answers = [];
  for (const sizes of [[body.length], [1, 7, 100, 5000], [300_000, 3]]) {
    const chunks = [];
    for (let at = 0; at < body.length; at += chunks.at(-1).length) {
      chunks.push(body.subarray(at, at + sizes[chunks.length % sizes.length]));
    }
    const url = `/v1/hosts/${sizes.join('-')}`;
    t.has(await call('POST', `${url}/events`, Readable.from(chunks)), {
      body: { accepted: 12_000 },
    });
    answers.push((await get(`${url}/irqs`)).irqs);
  }
  t.same(answers.slice(1), [answers[0], answers[0]]);
});
