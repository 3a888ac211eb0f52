import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { Backlog, BATCH_EVENTS } from '../../src/agent/backlog.ts';
import { unpack } from '../../src/agent/packed-batch.ts';
import type { HostEvent } from '../../src/model/events.ts';
import { brief } from '../trace/support.ts';

const at = (s: number) => ({ s, ns: 0 });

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
      for (const event of unpack(backlog.take()).events) {
        const isGap = event.type === 'lost';
        assert.ok(isGap ? event.ts.s >= latestS : event.ts.s === latestS + 1);
        latestS = event.ts.s;
        owed[event.cpu]! -= isGap ? (event.count ?? 0) : 1;
        counted += isGap ? (event.count ?? 0) : 0;
      }
    };
    for (const step of steps) {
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
    backlog.add({ events: [], now: at(made) });
    while (!backlog.isEmpty) send();
    assert.deepEqual(owed, Array(cpuCount).fill(0));
    assert.deepEqual([counted, backlog.bytes, backlog.events], [dropped, 0, 0]);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 200 }));
});

t.test('after an outage on 512 CPUs, it holds the newest events that fit', async (t) => {
  const bytes = 100_000;
  const backlog = new Backlog({ events: 1e9, bytes }, []);
  for (let n = 0; n < 30_000;) {
    backlog.add({ events: Array.from({ length: 1000 }, () => nth(++n, 512, 4)) });
  }
  t.ok(backlog.bytes > 0.75 * bytes && backlog.bytes <= bytes, `${backlog.bytes} bytes`);
  const batches = [];
  while (!backlog.isEmpty) batches.push(unpack(backlog.take()));
  t.equal(batches[0]!.events.filter(({ type }) => type === 'lost').length, 512);
  t.equal(batches.at(-1)!.events.at(-1)?.ts.s, 30_000);
});

t.test('every batch stands alone, and none is too large', async (t) => {
  const backlog = new Backlog({ events: 1e9, bytes: 2 ** 26 }, [], 'boot');
  backlog.add({
    events: Array.from({ length: BATCH_EVENTS + 1 }, (_, n) => nth(n, 2, 1)),
    hz: 250,
  });
  for (const length of [BATCH_EVENTS, 1]) {
    t.match(unpack(backlog.take()), { bootId: 'boot', hz: 250, events: { length } });
  }
});

t.test('windows that have waited stay apart, and a dropped one is a real loss', async (t) => {
  const backlog = new Backlog({ events: 25, bytes: 2 ** 20 }, [0]);
  const watch = (s: number) => {
    backlog.beginWindow(at(s));
    backlog.add({ events: [{ type: 'wake', cpu: 1, ts: at(s + 1) }] });
    backlog.endWindow(at(s + 2));
  };
  for (let s = 10; s <= 90; s += 10) watch(s);
  const take = () => {
    const { events, now } = unpack(backlog.take());
    return [...events.map((event) => brief(event).replace('000000000', '')), now?.s];
  };
  const window = (s: number) => [
    ...[`lost 0 ${s} sampled=true`, `lost 1 ${s} sampled=true`, `wake 1 ${s + 1}`, s + 2],
  ];
  t.same(take(), ['lost 0 11', 'lost 1 11 count=1', ...window(20)]);
  t.same(take(), window(30));
});

t.test('an event that has no binary form is counted as lost', async (t) => {
  const backlog = new Backlog({ events: 100, bytes: 2 ** 20 }, [0]);
  const damaged: HostEvent = { type: 'timerCancel', cpu: 0, ts: at(2), id: '\ud800' };
  t.equal(backlog.add({ events: [nth(1, 1, 1), damaged, nth(3, 1, 1)] }), 2);
  t.match(unpack(backlog.take()).events, [{ type: 'lost', ts: at(2), count: 2 }, { type: 'irq' }]);
});

t.test('batches with no events take no room, however long the outage', async (t) => {
  const backlog = new Backlog({ events: 1, bytes: 1000 }, []);
  backlog.add({ events: [nth(1, 1, 1)] });
  for (let s = 1; s <= 1000; s++) backlog.add({ events: [], now: { s, ns: 0 } });
  t.equal(backlog.bytes, 0);
  t.match(unpack(backlog.take()), { now: { s: 1000 }, events: { length: 1 } });
  t.ok(backlog.isEmpty);
});
