/** Counts from old data, and a background that rises and falls. */
import t from 'tap';
import type { HostEvent } from '../../../src/model/events.ts';
import { forecast } from '../../../src/model/forecast/forecast.ts';
import { whatIf } from '../../../src/model/forecast/what-if.ts';
import type { Host } from '../../../src/model/host.ts';
import { addNs } from '../../../src/model/time.ts';
import { eventsIn, programText, realRate } from '../../support/programs.ts';
import {
  active,
  every,
  expire,
  hostWith,
  idle,
  irq,
  range,
  reloaded,
  sleep,
  timer,
  wake,
} from '../support.ts';

const aged = (host: Host, afterMs: number, horizonMs = 250) =>
  forecast(host, addNs(host.clock, afterMs * 1e6), horizonMs, afterMs * 1e6);
const buckets = (host: Host, afterMs: number) =>
  aged(host, afterMs).timeline.map(({ expectedWakeups }) => expectedWakeups);
const brief = (ms: number, cpu: number) => [wake(ms, cpu), sleep(ms, cpu)];
const HOUR_MS = 3_600_000;

t.test('periodic timers and irqs keep their phase at any age', async (t) => {
  const timers = hostWith(
    every(100, 30, (ms) => [expire(ms, 0, 't'), timer(ms, 0, 'highres', 't', ms + 100)]),
  );
  const irqs = hostWith(every(100, 30, (ms) => [irq(ms, 0, 7)]));
  for (const host of [timers, irqs]) {
    for (const afterMs of [140, 5040, HOUR_MS + 40]) {
      t.strictSame(
        buckets(host, afterMs).map(Math.round),
        [0, 0, 1, 0, 0, 0, 1, 0, 0, 0],
        `${afterMs} ms`,
      );
    }
  }
  t.equal(
    Math.round(forecast(irqs, addNs(irqs.clock, 60e9), 250).expectedWakeups),
    0,
    'a plain now says that it stopped',
  );
});

t.test('a one-shot timer that was due is gone, and the duty is renewed for the next', async (t) => {
  const host = hostWith([
    ...[active(0, 0), timer(0, 0, 'highres', 'once', 490), timer(0, 1, 'global', 'g#1', 100)],
    ...[timer(0, 1, 'global', 'g#2', 560), idle(0, 0)],
  ]);
  t.strictSame(buckets(host, 500), [0, 0, 1, 0, 0, 0, 0, 0, 0, 0]);
  t.equal(aged(host, 500).byCause.pull, 1);
});

t.test('a CPU that was awake has gone to sleep since', async (t) => {
  const host = hostWith([
    ...every(10, 100, (ms) => brief(ms, 0)),
    wake(1010, 0),
    active(1010, 0),
    sleep(1200, 1),
  ]);
  t.ok(aged(host, 0).cpus[0]!.expectedWakeups < 10);
  t.ok(aged(host, 1000).cpus[0]!.expectedWakeups > 15);
});

t.test('on real programs the count holds at every age, from its first bucket on', async (t) => {
  const events = eventsIn(programText('qemu-6.1-load'));
  const host = hostWith([...events]);
  for (const afterMs of [150, 1000, 60_000, HOUR_MS]) {
    const { expectedWakeups, timeline } = aged(host, afterMs, 2000);
    const near = (perSecond: number, share: number) =>
      Math.abs(perSecond / realRate(events) - 1) < share;
    t.ok(
      near(expectedWakeups / 2, 0.12) && near(timeline[0]!.expectedWakeups * 5, 0.3),
      `${afterMs} ms`,
    );
  }
  const { before, after } = whatIf(host, addNs(host.clock, 500e6), 250, {}, 500e6);
  t.strictSame([before, after], [aged(host, 500), aged(host, 500)]);
});

t.test('a round of work once a second is expected when it is due', async (t) => {
  const round = (ms: number) => range(8).flatMap((i) => brief(ms + 5 * i, 0));
  const host = hostWith([...brief(0, 0), ...every(1000, 10, round), sleep(10_900, 1)]);
  t.ok(aged(host, 0).expectedWakeups > 6, 'in the next 250 ms');
  t.ok(aged(host, 400).expectedWakeups < 2.5, 'and not after that');
  t.ok(
    Math.abs(aged(host, 60_000, 1000).expectedWakeups - 8) < 2.5,
    'far ahead, only its rate is known',
  );
  t.strictSame(aged(reloaded(host), 0), aged(host, 0));
});

t.test('a pending timer brings the wakeups that its kind sets off', async (t) => {
  const events: HostEvent[] = [sleep(0, 0), sleep(0, 1)];
  let ms = 0;
  for (const i of range(25)) {
    const dueMs = ms + 460 + ((i * i * 97) % 420);
    events.push(timer(ms, 0, 'highres', 'nap', dueMs), expire(dueMs, 0, 'nap'), ...brief(dueMs, 0));
    events.push(...range(6).flatMap((j) => brief(dueMs + 1 + j, 1)));
    ms = dueMs + 10;
  }
  const dueIn = (inMs: number) => {
    const host = hostWith([
      ...events,
      timer(ms, 0, 'highres', 'nap', ms + 300 + inMs),
      sleep(ms + 300, 2),
    ]);
    return aged(host, 0).cpus[1]!.expectedWakeups;
  };
  t.ok(dueIn(200) > dueIn(500) + 3, `${dueIn(200)} against ${dueIn(500)}`);
});
