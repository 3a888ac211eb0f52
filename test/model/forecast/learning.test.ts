/** What a forecast adds to the rules, from a host's past. */
import t from 'tap';
import type { HostEvent } from '../../../src/model/events.ts';
import { forecast } from '../../../src/model/forecast/forecast.ts';
import type { Host } from '../../../src/model/host.ts';
import {
  active,
  cancel,
  every,
  expire,
  hostWith,
  idle,
  inMs,
  ipi,
  irq,
  pull,
  range,
  sleep,
  timer,
  wake,
} from '../support.ts';

const ahead = (host: Host) => forecast(host, host.clock, 250);
const briefWakeup = (ms: number, cpu: number) => [wake(ms, cpu), sleep(ms, cpu)];

/** A task on CPU 1 that runs for `runMs` in every 100. Each of its timers has a new id. */
function task(ms: number, runMs = 0): HostEvent[] {
  const doneMs = ms + runMs;
  const armed = timer(doneMs, 1, 'highres', `nanosleep#${ms + 100}`, ms + 100);
  return [expire(ms, 1, `nanosleep#${ms}`), wake(ms, 1), armed, sleep(doneMs, 1)];
}

t.test('a timer that re-arms is expected to go on', async (t) => {
  const { upcoming } = ahead(hostWith(every(100, 30, task))).cpus[0]!;
  t.strictSame(upcoming.map(inMs), [100, 200]);
});

t.test('a timeout that is always cancelled is not expected', async (t) => {
  const round = (ms: number) => [cancel(ms, 0, 'guard'), timer(ms, 0, 'pinned', 'guard', ms + 200)];
  t.has(ahead(hostWith(every(10, 30, round))), { expectedWakeups: 0, cpus: [{ next: null }] });
  t.equal(ahead(hostWith(round(10))).expectedWakeups, 1, 'but a new one is');
});

t.test('a pulled timer wakes its owner only if its name has done so before', async (t) => {
  const round = (ms: number) => [
    ...[pull(ms, 0, 1), pull(ms, 0, 2), ipi(ms, 1), ...briefWakeup(ms, 1)],
    ...[timer(ms, 1, 'global', 'sleeper', ms + 100), timer(ms, 2, 'global', 'worker', ms + 100)],
  ];
  const { cpus } = ahead(
    hostWith([wake(0, 0), sleep(0, 1), sleep(0, 2), ...every(100, 30, round)]),
  );
  t.has(cpus[1]!.next, { cause: 'ipi', name: 'sleeper', inNs: 100e6 });
  t.has(cpus[2], { next: null, expectedWakeups: 0 });
});

t.test('a task brings a tick after it, at a rate that need not be stated', async (t) => {
  const round = (ms: number) => [
    ...[expire(ms + 1, 0, 'nanosleep'), wake(ms + 1, 0), active(ms + 1, 0)],
    ...[timer(ms + 1, 0, 'highres', 'nanosleep', ms + 101), sleep(ms + 1, 0), wake(ms + 10, 0)],
    ...[
      timer(ms + 10, 0, 'pinned', 'far', ms + 9000 + (ms % 300) / 10),
      idle(ms + 10, 0),
      sleep(ms + 10, 0),
    ],
  ];
  t.has(ahead(hostWith(every(100, 30, round))).cpus[0]!.upcoming, [
    { cause: 'timer', inNs: 91e6 },
    { cause: 'tick', inNs: 100e6 },
  ]);
});

t.test('a task that wakes another CPU is expected to do so again', async (t) => {
  const round = (ms: number) => [...task(ms), ipi(ms + 0.1, 0), ...briefWakeup(ms + 0.1, 0)];
  const { next } = ahead(hostWith(every(100, 30, round))).cpus[0]!;
  t.has(next, { cause: 'ipi', name: 'nanosleep', inNs: 100e6 });
});

t.test('the time for which a task runs is no part of a quiet window', async (t) => {
  const host = hostWith(every(100, 30, (ms) => task(ms, 30)));
  t.equal(ahead(host).quiet[0]!.forNs, 70e6);
});

t.test('an irq that only ever follows a timer is not expected before it', async (t) => {
  const round = (ms: number) => {
    const answerMs = ms + 0.3 + ((ms * ms) % 7) / 10;
    return [...task(ms), irq(answerMs, 1, 7), ...briefWakeup(answerMs, 1)];
  };
  const { next, expectedWakeups } = ahead(hostWith(every(100, 60, round))).cpus[0]!;
  t.equal(next?.cause, 'timer');
  t.ok(expectedWakeups >= 4 && expectedWakeups <= 5, `${expectedWakeups} counts the irq too`);
});

t.test('wakeups with no known cause are counted by their rate', async (t) => {
  const calm = every(10, 500, (ms) => briefWakeup(ms, 0));
  const count = (events: HostEvent[]) => Math.round(ahead(hostWith(events)).expectedWakeups);
  const rush = (length: number) => range(length).flatMap((i) => briefWakeup(5001 + i / 5, 0));
  t.equal(count(calm), 25);
  t.ok(count([...calm, ...rush(400)]) <= 28, 'one burst does not move it');
  t.ok(count([...calm, ...rush(20_000)]) > 750, 'a lasting change does');
});
