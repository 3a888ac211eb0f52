import { setImmediate as nextTurn } from 'node:timers/promises';
import t from 'tap';
import { writeBinaryBatch } from '../../src/api/binary/write.ts';
import { LOAD_LIMITS } from '../../src/api/limits.ts';
import { MemoryStore } from '../../src/store/memory.ts';
import { steadyIrqs } from '../support/app.ts';
import { bytesOf, openFleet } from './support.ts';

const EVENTS = 5000;
const BATCH = Buffer.from(
  writeBinaryBatch({
    events: Array.from({ length: EVENTS }, (_, i) => ({
      type: 'irq',
      kind: 'device',
      cpu: 0,
      irq: 1,
      ts: { s: 5, ns: 1000 * i },
    })),
  }),
);

t.test('under overload, batches take turns, the surplus is shed, and queries go on', async (t) => {
  const fleet = await openFleet(new MemoryStore());
  await fleet.ingestEvents('small', bytesOf(steadyIrqs()));
  await nextTurn();
  const room = 1 + LOAD_LIMITS.waitingEvents / EVENTS;
  const taken = [];
  const sending = Array.from({ length: room + 10 }, (_, i) =>
    fleet.ingestEvents(`host-${i}`, BATCH).then(
      ({ accepted }) => taken.push(i) && accepted,
      ({ code }) => code,
    ),
  );
  for (let turn = 0; turn < 3; turn++) await nextTurn();
  t.has(await fleet.describe('small'), { irqs: 1 });
  await fleet.configure('small', { labels: { rack: 'a' } });
  t.ok(taken.length < 10, `${taken.length} batches came before a query and a change of settings`);

  t.same(await Promise.all(sending), [
    ...Array(room).fill(EVENTS),
    ...Array(10).fill('overloaded'),
  ]);
  t.has(fleet.size, { hosts: 1 + room }, 'a batch that is shed leaves nothing behind');
  t.has(await fleet.ingestEvents(`host-${room}`, BATCH), { accepted: EVENTS });
});

t.test('a host with many batches does not crowd out another', async (t) => {
  const fleet = await openFleet(new MemoryStore());
  const order = [];
  const send = (host) => fleet.ingestEvents(host, BATCH).then(() => order.push(host));
  await Promise.all([...Array(20).fill('busy'), 'other'].map(send));
  t.ok(order.indexOf('other') < 3, order.join());
});
