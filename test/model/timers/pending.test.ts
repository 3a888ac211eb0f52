import fc from 'fast-check';
import { deepStrictEqual, ok } from 'node:assert';
import t from 'tap';
import { TIME_MAX, compareTimes, newTime } from '../../../src/model/time.ts';
import { KEPT_SLOTS } from '../../../src/model/timers/constants.ts';
import { isStale } from '../../../src/model/timers/expiry.ts';
import { PendingTimers } from '../../../src/model/timers/pending.ts';
import { type OwnedTimer, newTimer } from '../../../src/model/timers/timer.ts';
import { rounds } from '../../support/rounds.ts';

const KINDS = ['highres', 'global', 'pinned', 'deferrable'] as const;
/** With ties, and with seconds past 32 bits. */
const TIMES = [0, 1, 2, 3, 5, 2 ** 31 - 1, 2 ** 31, TIME_MAX.s].flatMap((s) =>
  [0, 1, 500].map((ns) => newTime(s, ns)),
);

const someCpu = fc.integer({ min: 0, max: 3 });
const steps = fc.array(
  fc.record({
    roll: fc.noBias(fc.nat(99)),
    id: fc.noBias(fc.nat(3 * KEPT_SLOTS)).map(String),
    cpu: someCpu,
    otherCpu: someCpu,
    kind: fc.constantFrom(...KINDS),
    time: fc.constantFrom(...TIMES),
  }),
  { minLength: 400, maxLength: 400 },
);

function byExpiry({ timer: a }: OwnedTimer, { timer: b }: OwnedTimer): number {
  return compareTimes(a.expires, b.expires) || (a.id < b.id ? -1 : 1);
}

t.test('the pending timers agree with a plain list of them', async (t) => {
  const property = fc.property(steps, (all) => {
    const pending = new PendingTimers();
    let list: OwnedTimer[] = [];
    for (const { roll, id, cpu, otherCpu, kind, time } of all) {
      if (roll < 80) {
        deepStrictEqual(pending.remove(id), list.find(({ timer }) => timer.id === id) ?? null);
        list = list.filter(({ timer }) => timer.id !== id);
        if (roll >= 50) continue;
        const timer = newTimer(id, kind, null, time, TIMES[0]!, 0, null);
        pending.add(timer, cpu);
        list.push({ timer, cpu });
      } else if (roll < 82) {
        pending.removeAll(cpu);
        list = list.filter((owned) => owned.cpu !== cpu);
      } else if (roll < 85 && cpu !== otherCpu) {
        pending.moveAll(cpu, otherCpu);
        list = list.map((owned) => (owned.cpu === cpu ? { ...owned, cpu: otherCpu } : owned));
      } else {
        const sorted = list.toSorted(byExpiry);
        const own = sorted.filter((owned) => owned.cpu === cpu).map(({ timer }) => timer);
        deepStrictEqual(pending.hasStale(time), isStale(sorted[0]?.timer.expires ?? null, time));
        deepStrictEqual([...pending.all()], list);
        deepStrictEqual([...pending.inOrder()], sorted);
        deepStrictEqual(pending.earliestOn(cpu, 5), own.slice(0, 5));
        deepStrictEqual([pending.size, pending.countOn(cpu)], [list.length, own.length]);
        deepStrictEqual(
          pending.first(cpu, kind, (expires) => compareTimes(expires, time) >= 0),
          own.find((timer) => timer.kind === kind && compareTimes(timer.expires, time) >= 0),
        );
        ok(pending.vacantIds.length <= KEPT_SLOTS);
        ok(!pending.vacantIds.some((vacant) => pending.has(vacant)));
      }
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: rounds(100) }));
});
