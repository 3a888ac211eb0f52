import assert from 'node:assert/strict';
import type { RequestListener } from 'node:http';
import fc from 'fast-check';
import t from 'tap';
import { bodyOf } from '../../src/agent/fallback/json-body.ts';
import { AgentClient } from '../../src/agent/agent-client.ts';
import { JsonWriter } from '../../src/api/json-writer.ts';
import { readBatch } from '../../src/api/read-batch.ts';
import { inTimeOrder, type Batch, type HostEvent } from '../../src/model/events.ts';
import { eventsOf } from '../../src/model/columns.ts';
import { parseTime } from '../../src/model/time.ts';
import { startApp } from '../support/app.ts';
import type { Teardown } from '../support/scratch.ts';
import { brief, read, recording } from '../trace/support.ts';
import { serve } from './serve.ts';

const json = new JsonWriter();

function received(batch: Batch): Batch {
  const { irqs, ...rest } = readBatch(Buffer.from(bodyOf(batch, json)));
  return { ...rest, events: eventsOf({ ...rest, irqs }) };
}

async function clientOf(t: Teardown, answer: RequestListener): Promise<AgentClient> {
  return new AgentClient({ url: await serve(t, answer), host: 'h' });
}

t.test('a body holds every event in its order, and most irqs compactly', async (t) => {
  const { batch } = read([recording('4cpu')]);
  const described = (events: readonly HostEvent[]) =>
    inTimeOrder(events).map((event) => brief(event).replace(/^(irq.*) name=.*/, '$1'));
  const { events } = received(batch);
  t.equal(described(events).join(), described(batch.events).join());
  t.ok(events.filter((event) => event.type === 'irq' && !event.name).length > 300);
});

t.test('any name, number and time survives', async (t) => {
  const time = fc.bigInt(0n, 2n ** 64n - 1n).map((ns) => ({ ...parseTime(String(ns))! }));
  const name = fc.string({
    unit: fc.oneof(fc.constantFrom('"', '\\', 'a', '\n', 'é', '😀')),
    minLength: 1,
  });
  const property = fc.property(time, name, fc.maxSafeNat(), fc.nat(8191), (ts, id, count, cpu) => {
    const events: HostEvent[] = [
      {
        type: 'timer',
        cpu,
        ts: { s: 0, ns: cpu },
        id,
        expires: ts,
        kind: 'global',
        name: id,
        pid: cpu,
        byTask: id.slice(0, 16).toWellFormed(),
      },
      { type: 'idle', cpu, ts, nextGlobal: null },
      { type: 'lost', cpu, ts, count, sampled: true },
    ];
    const batch = { bootId: id, now: ts, hz: 250, events };
    assert.deepEqual(received(batch), batch);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 500 }));
});

t.test('it sends its token and its key, and passes on a refusal', async (t) => {
  const url = await (await startApp(t, { tokens: ['right'] })).listen();
  const client = new AgentClient({ url, token: 'right', host: 'a b/c' });
  t.match(await client.sendJson({ events: [] }, 'k'), { host: 'a b/c', duplicate: false });
  t.match(await client.sendJson({ events: [] }, 'k'), { duplicate: true });
  await client.configureHost({ enabled: false });
  await t.rejects(client.sendJson({ events: [] }, 'l'), { problem: { code: 'host_disabled' } });
});

t.test('what is not the service fails as it does in the client', async (t) => {
  const cases: [RequestListener, object][] = [
    [
      (_, to) => to.writeHead(503, { 'retry-after': '7' }).end(),
      { retryAfterMs: 7000, retryable: true },
    ],
    [(_, to) => to.end('{}'), { message: /not as wakecast does/, retryable: false }],
    [(_, to) => to.end('null'), { message: /not as wakecast does/, retryable: false }],
    [(_, to) => to.writeHead(204).end(), { message: /not as wakecast does/, retryable: false }],
    [(_, to) => to.destroy(), { message: /Cannot reach/, retryable: true }],
    [(_, to) => to.write('{', () => to.destroy()), { message: /Cannot reach/, retryable: true }],
  ];
  for (const [answer, error] of cases) {
    await t.rejects((await clientOf(t, answer)).configureHost({}), error);
  }
});
