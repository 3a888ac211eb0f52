import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { Backlog, BATCH_EVENTS } from '../../src/agent/backlog.ts';
import { bodyPartsOf } from '../../src/agent/body.ts';
import { JsonWriter } from '../../src/api/json-writer.ts';
import { readBatch } from '../../src/api/read-batch.ts';
import { eventsOf } from '../../src/model/columns.ts';
import { inTimeOrder, type HostEvent } from '../../src/model/events.ts';

const json = new JsonWriter();
const takeBody = (backlog: Backlog) => Buffer.concat(bodyPartsOf(backlog.take(), json));

/** The `n`th event of a run, at `n` seconds. Every third is an interrupt. */
function nth(n: number, cpuCount: number, nameLength: number): HostEvent {
  const on = { cpu: n % cpuCount, ts: { s: n, ns: 0 } };
  if (n % 3 === 0) return { type: 'irq', ...on, irq: 1, kind: 'device' };
  return { type: 'timerExpire', ...on, id: 'é'.repeat(nameLength) };
}

t.test('it keeps within its bytes, and each event is sent in order or counted', async (t) => {
  const add = fc.record({ length: fc.nat(40), nameLength: fc.integer({ min: 1, max: 256 }) });
  const step = fc.oneof({ arbitrary: add, weight: 5 }, fc.constantFrom('send', 'refuse'));
  const limits = fc.record({
    bytes: fc.integer({ min: 1000, max: 60_000 }),
    events: fc.constantFrom(50, 1e9),
  });
  const steps = fc.array(step, { maxLength: 60, size: 'max' });
  const property = fc.property(limits, fc.constantFrom(1, 7), steps, (limits, cpuCount, steps) => {
    const backlog = new Backlog(limits, [0]);
    const owed = Array<number>(cpuCount).fill(0);
    let [made, latestS, dropped, counted] = [0, 0, 0, 0];
    const send = () => {
      for (const event of inTimeOrder(eventsOf(readBatch(takeBody(backlog))))) {
        const isGap = event.type === 'lost';
        assert.ok(isGap ? event.ts.s >= latestS : event.ts.s === latestS + 1);
        latestS = event.ts.s;
        owed[event.cpu]! -= isGap ? (event.count ?? 0) : 1;
        counted += isGap ? (event.count ?? 0) : 0;
      }
    };
    for (const step of [...steps, { length: 0, nameLength: 1 }]) {
      if (typeof step === 'object') {
        const events = Array.from(step, () => nth(++made, cpuCount, step.nameLength));
        for (const { cpu } of events) owed[cpu]! += 1;
        dropped += backlog.add({ events });
      } else if (step === 'send') send();
      else {
        backlog.take();
        backlog.markTakenLost();
        dropped += backlog.takenEvents;
      }
      assert.ok(backlog.bytes <= limits.bytes && backlog.events <= limits.events);
    }
    while (!backlog.isEmpty) send();
    assert.deepEqual(owed, Array(cpuCount).fill(0));
    assert.deepEqual([counted, backlog.bytes, backlog.events], [dropped, 0, 0]);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 200 }));
});

t.test('after an outage on 512 CPUs, it holds the newest events that fit', async (t) => {
  const bytes = 4 * 2 ** 20;
  const backlog = new Backlog({ events: 1e9, bytes }, []);
  for (let n = 0; n < 150_000;) {
    backlog.add({ events: Array.from({ length: 1000 }, () => nth(++n, 512, 4)) });
  }
  const bodies = [];
  while (backlog.hasFullBatch) bodies.push(takeBody(backlog));
  const heldBytes = Buffer.concat(bodies).length;
  t.ok(heldBytes > 0.75 * bytes && heldBytes < bytes, `${heldBytes} bytes`);
  t.equal(readBatch(bodies[0]!).events.filter(({ type }) => type === 'lost').length, 512);
  t.equal(backlog.take().events.at(-1)?.ts.s, 150_000);
});

t.test('no more than one batch is held as objects', async (t) => {
  const backlog = new Backlog({ events: 1e9, bytes: 2 ** 26 }, []);
  const events = Array.from({ length: 3000 }, (_, n) => nth(n, 2, 1));
  for (let i = 0; i < 20; i++) backlog.add({ events });
  let objects = 0;
  while (!backlog.isEmpty) objects += backlog.take().events.length;
  t.ok(objects > 0 && objects <= BATCH_EVENTS);
});

t.test('batches with no events take no room, however long the outage', async (t) => {
  const backlog = new Backlog({ events: 1, bytes: 1000 }, []);
  backlog.add({ events: [nth(1, 1, 1)] });
  for (let s = 1; s <= 1000; s++) backlog.add({ events: [], now: { s, ns: 0 } });
  t.equal(backlog.bytes, 0);
  t.match(backlog.take(), { now: { s: 1000 }, events: { length: 1 } });
  t.ok(backlog.isEmpty);
});
