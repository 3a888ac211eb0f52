/** A wakeup that a periodic source predicted is left to that source. These check that none is left to nobody. */
import t from 'tap';
import { forecast, nextEvent, whatIf } from '../../../src/index.ts';
import { at, every, expire, hostWith, inMs, irq, lost, sleep, timer, wake } from '../support.ts';

const device = (ms: number, number = 7) => [irq(ms, 0, number), wake(ms, 0), sleep(ms + 0.03, 0)];
/** A task that works for `workMs` of every `periodMs`. */
const round = (ms: number, periodMs: number, workMs = 0.02) => [
  ...[expire(ms, 0, 'loop'), wake(ms, 0)],
  ...[timer(ms + workMs, 0, 'highres', 'loop', ms + periodMs), sleep(ms + workMs, 0)],
];
const loop = (periodMs: number, count: number) =>
  every(periodMs, count, (ms) => round(ms, periodMs));
const isNear = (answer, ms: number) => Math.abs(inMs(answer)! - ms) < 0.02;

t.test('a CPU whose sources were lost, paused or suspended is not taken to sleep on', async (t) => {
  const irqs = every(10, 500, device);
  const paused = hostWith(irqs);
  paused.apply({ events: [], now: at(5035) });
  const hosts = {
    'a timer, and then lost': hostWith([...loop(10, 500), lost(5050, 0)]),
    'an irq, and then lost': hostWith([...irqs, lost(5500, 0)]),
    'an irq, and then a suspend': hostWith([
      ...irqs,
      { type: 'resume', cpu: 0, ts: at(65_005), suspendedNs: 60e9 },
    ]),
    'an irq that has missed three periods': paused,
  };
  for (const [name, host] of Object.entries(hosts)) {
    for (const afterMs of [0, 500]) {
      const { wakeup, chanceToSleepThrough } = nextEvent(host, 0, { afterMs });
      t.ok(
        wakeup && chanceToSleepThrough < 0.25,
        `${name}, ${afterMs} ms old: ${chanceToSleepThrough}`,
      );
    }
  }
  const { expectedInterrupts } = nextEvent(hosts['an irq, and then lost'], 0);
  t.ok(Math.abs(expectedInterrupts - 25) <= 1, `${expectedInterrupts} interrupts`);
});

t.test('a periodic task that is running as the data ends goes on', async (t) => {
  const host = hostWith(every(10, 500, (ms) => round(ms, 10, 3)).slice(0, -2));
  host.apply({ events: [], now: at(5001) });
  for (const afterMs of [0, 500]) {
    const [{ next, expectedWakeups }] = forecast(host, { afterMs }).cpus;
    t.ok(
      isNear(next, 9) && Math.abs(expectedWakeups - 25) < 0.1,
      `${inMs(next)} ms, ${expectedWakeups} wakeups`,
    );
  }
  t.ok(isNear(nextEvent(host, 0, { afterMs: 500 }).timer, 9));
});

t.test('one that came just before the end of the unknown time is not still to come', async (t) => {
  t.ok(isNear(nextEvent(hostWith(loop(100, 100)), 0, { afterMs: 500.28 }).wakeup, 99.7));
  t.ok(isNear(nextEvent(hostWith(every(100, 100, device)), 0, { afterMs: 500.27 }).wakeup, 99.7));
});

t.test(
  'a plain now past a timer says that it is about to fire, or else that it has kept its phase',
  async (t) => {
    const host = hostWith(loop(100, 100));
    t.equal(inMs(nextEvent(host, 0, { now: at(10_100.5) }).wakeup), 0);
    t.ok(isNear(nextEvent(host, 0, { now: at(10_150) }).wakeup, 50));
  },
);

t.test(
  'each periodic irq keeps its own name and time, however short the sleeps around it',
  async (t) => {
    const two = hostWith(
      every(100, 100, (ms) => [...device(ms, 7), ...device(ms + 70, 8)]).slice(0, -3),
    );
    t.has(nextEvent(two, 0).wakeup, { irq: 8, name: 'dev8' });

    const fast = hostWith(every(1, 2000, device));
    t.ok(isNear(nextEvent(fast, 0, { now: at(2000.3) }).wakeup, 0.7));

    const among = hostWith([...loop(7, 1428), ...every(100, 99, (ms) => device(ms + 0.5))]);
    const { wakeup } = nextEvent(among, 0, { now: at(9997.5) });
    t.ok(wakeup?.irq === 7 && isNear(wakeup, 3), JSON.stringify(wakeup));
    t.equal(nextEvent(among, 0, { now: at(9997.5), horizonMs: 4 }).expectedInterrupts, 1);
  },
);

t.test('confidence fades with age where the simulation answers, too', async (t) => {
  const timersOnly = hostWith(every(100, 100, (ms) => [timer(ms, 0, 'highres', 'a', ms + 100)]));
  const confidenceAt = (afterMs: number) =>
    nextEvent(timersOnly, 0, { afterMs }).wakeup!.confidence!;
  t.ok(confidenceAt(530) > 0.9 && confidenceAt(3_599_930) < 0.3);

  const host = hostWith([...every(10, 500, device), sleep(0, 1)]);
  const { after } = whatIf(host, { moveIrqs: [{ irq: 7, to: 1 }] }, { afterMs: 3_600_000 });
  t.ok(after.cpus[1].next!.confidence! < 0.3 && after.cpus[1].chanceToSleepThrough < 0.01);
});

t.test("a what-if moves an offline CPU's busy share with its tasks", async (t) => {
  const host = hostWith([...every(10, 500, (ms) => round(ms, 10, 8)), sleep(0, 1)]);
  const [offline, left] = whatIf(host, { offline: [0] }).after.cpus;
  t.equal(offline.busyShare, 0);
  t.ok(Math.abs(left.busyShare! - 0.8) < 0.01, `${left.busyShare}`);
});
