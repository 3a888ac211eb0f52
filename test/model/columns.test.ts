import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { eventsOf } from '../../src/model/columns.ts';
import { Host } from '../../src/model/host.ts';
import { LimitError } from '../../src/model/limits.ts';
import { TIME_MAX, addNs } from '../../src/model/time.ts';
import { rounds } from '../support/rounds.ts';
import { allAnswers, at, irq, lost, range, reloaded, wake } from './support.ts';

const rarely = (usual, rare) =>
  fc.oneof({ weight: 200, arbitrary: usual }, { weight: 1, arbitrary: rare });

const interrupt = fc.record({
  intervalNs: rarely(
    fc.constantFrom(0, 1, 40_000, 1e6, 3e6),
    fc.constantFrom(-1, 3e8, 2 ** 42, 2 ** 46),
  ),
  cpu: rarely(fc.nat(2), fc.constant(700)),
  irq: rarely(fc.nat(3), fc.nat(20)),
});

/** What can come between two batches of columns. */
const aside = fc.constantFrom(
  ...Array(20).fill(null),
  lost(0, 1),
  irq(0, 0, 2, 'timer'),
  wake(0, 2),
);

const step = fc.record({
  interrupts: fc.array(interrupt, { maxLength: 400, size: 'max' }),
  afterNs: fc.constantFrom(0, 5000, 5000, 5000, 2 ** 54, -2e6),
  aside,
  forget: fc.option(fc.nat(12)),
  reload: fc.boolean(),
});

function columnsOf(base, interrupts) {
  let sumNs = 0;
  const offsetNs = interrupts.map(({ intervalNs }) => (sumNs = Math.max(0, sumNs + intervalNs)));
  return { base, offsetNs, cpu: interrupts.map((i) => i.cpu), irq: interrupts.map((i) => i.irq) };
}

t.test('columns leave a host exactly as their events do', async (t) => {
  const start = fc.constantFrom(at(5000), addNs(TIME_MAX, -(2 ** 58)));
  const property = fc.property(start, fc.array(step, { maxLength: 8 }), (now, steps) => {
    let byColumns = new Host();
    const byEvents = new Host();
    for (const host of [byColumns, byEvents]) host.apply({ now, events: [] });
    for (const { interrupts, afterNs, aside, forget, reload } of steps) {
      const batch = { events: [], irqs: columnsOf(addNs(byEvents.clock, afterNs), interrupts) };
      assert.deepEqual(byColumns.apply(batch), byEvents.apply({ events: eventsOf(batch) }));
      const events = aside ? [{ ...aside, ts: byEvents.clock }] : [];
      for (const host of [byColumns, byEvents]) host.apply({ events });
      if (forget !== null) for (const host of [byColumns, byEvents]) host.forgetIrq(forget);
      if (reload) byColumns = reloaded(byColumns);
    }
    assert.deepEqual(byColumns.save(), byEvents.save());
    assert.deepEqual(allAnswers(byColumns), allAnswers(byEvents));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: rounds(300), endOnFailure: true }));
});

t.test('columns are held to the limits', async (t) => {
  const check = (interrupts) =>
    new Host().check({ events: [], irqs: columnsOf(at(0), interrupts) });
  const irqsOn = (count: number, cpu = 0) =>
    range(count).map((irq) => ({ intervalNs: 1, cpu, irq }));
  t.doesNotThrow(() => check(irqsOn(1024)));
  t.throws(() => check(irqsOn(1025)), LimitError);
  t.throws(() => check(irqsOn(1, 8192)), LimitError);
});
