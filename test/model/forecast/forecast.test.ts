/** Forecasts from the rules alone, and of hosts that send only interrupts. */
import t from 'tap';
import { forecast } from '../../../src/model/forecast/forecast.ts';
import { summariseForecast, SUMMARY_HORIZONS_MS } from '../../../src/model/forecast/summary.ts';
import type { Host } from '../../../src/model/host.ts';
import { atOnce } from '../../../src/model/sliced.ts';
import {
  active,
  at,
  every,
  hostWith,
  idle,
  inMs,
  irq,
  offline,
  range,
  timer,
  wake,
} from '../support.ts';

const ahead = (host: Host, horizonMs = 250) => forecast(host, host.clock, horizonMs);
const counts = (host: Host) => ahead(host).cpus.map(({ expectedWakeups }) => expectedWakeups);

t.test('a host that has reported nothing expects nothing', async (t) => {
  t.has(ahead(hostWith([])), { expectedWakeups: 0, truncated: false });
  const { cpus, quiet } = ahead(hostWith([], { nodes: ['0-1'] }));
  t.strictSame(
    cpus.map(({ next }) => next),
    [null, null],
  );
  t.strictSame(quiet, [{ group: '0:0', from: '0', forNs: 250e6 }]);
});

t.test('pinned and highres timers wake their CPU, once if they coincide', async (t) => {
  const host = hostWith([
    timer(0, 0, 'pinned', 'a', 40),
    timer(0, 0, 'highres', 'b', 40),
    timer(0, 1, 'highres', 'c', 200),
    timer(0, 1, 'deferrable', 'd', 100),
    timer(0, 1, 'pinned', 'e', 251),
  ]);
  const { cpus, byCause, timeline, quiet } = ahead(host);
  t.strictSame(byCause, { irq: 0, timer: 2, pull: 0, tick: 0, ipi: 0 });
  const certain = { at: '200000000', earliest: '200000000', latest: '200000000', confidence: 1 };
  t.has(cpus[1]!.next, { cause: 'timer', name: 'c', ...certain });
  t.strictSame(
    timeline.map((bucket) => bucket.expectedWakeups),
    [0, 1, 0, 0, 0, 0, 0, 1, 0, 0],
  );
  t.strictSame(quiet, [{ group: '0:0', from: '40000000', forNs: 160e6 }]);
});

t.test("the last CPU out wakes for each of the others' global timers", async (t) => {
  const timers = [timer(0, 1, 'global', 'a', 50), timer(0, 9, 'global', 'b', 120)];
  const host = hostWith([active(0, 0), ...timers, idle(0, 0)]);
  t.strictSame(counts(host), [2, 0, 0]);
  t.has(ahead(host).cpus[0]!.upcoming, [
    { cause: 'pull', name: 'a', inNs: 50e6 },
    { cause: 'pull', name: 'b', inNs: 120e6 },
  ]);
  t.has(ahead(host).quiet[1], { group: '0:1', forNs: 250e6 }, 'the other group sleeps through');
});

t.test('a timer irq with several periods counts as far as no timer explains it', async (t) => {
  const irqs = every(10, 40, (ms) => [irq(ms, 0, 3, 'timer'), irq(ms + 3, 0, 3, 'timer')]);
  const timers = range(20).map((i) => timer(403, 0, 'highres', `t${i}`, 410 + 10 * i));
  t.ok(Math.abs(ahead(hostWith([...irqs, ...timers])).expectedWakeups - 50) < 2);
});

t.test('a burst at the end of a batch is not taken for the rate to come', async (t) => {
  const steady = every(10, 300, (ms) => [irq(ms, 0, 1)]);
  const burst = (count: number, number: number) =>
    range(count).map((i) => irq(3000 + i * 0.02, 0, number));
  const expected = (events) => ahead(hostWith(events)).expectedWakeups;
  t.ok(expected([...steady, ...burst(2, 2)]) < 27, 'two of a new irq');
  t.ok(expected([...steady, ...burst(400, 1)]) < 150, 'more than the history holds');
  t.ok(expected(burst(2, 2)) < 30, 'on a new host');
  const faster = range(100).map((i) => irq(3001 + i, 0, 1));
  t.ok(expected([...steady, ...faster]) > 240, 'but a new periodic irq counts at once');
});

t.test('a host that reports only its wakeups expects them to go on', async (t) => {
  const { expectedWakeups } = ahead(hostWith(every(10, 300, (ms) => [wake(ms, 0)])));
  t.ok(Math.abs(expectedWakeups - 25) < 3, String(expectedWakeups));
});

t.test('an expiry that is only stated is pulled too', async (t) => {
  const host = hostWith([active(0, 0), idle(0, 1, 80), idle(0, 0, null)]);
  t.has(ahead(host).cpus[0]!.next, { cause: 'pull', inNs: 80e6 });
});

t.test('when the last active CPU goes offline, another is woken to take over', async (t) => {
  const host = hostWith([active(0, 0), idle(0, 1, null), idle(0, 2, 80), offline(0, 0)]);
  t.has(ahead(host).cpus[1]!.upcoming, [
    { cause: 'ipi', inNs: 0 },
    { cause: 'pull', inNs: 80e6 },
  ]);
});

t.test('a later `now` leaves behind what is over by then', async (t) => {
  const host = hostWith([timer(0, 0, 'pinned', 'a', 40), timer(0, 0, 'pinned', 'b', 2100)]);
  t.has(forecast(host, at(2000), 250), { expectedWakeups: 1, cpus: [{ next: { name: 'b' } }] });
});

t.test('a host that sends only a steady irq gets its period and phase', async (t) => {
  const host = hostWith(every(10, 200, (ms) => [irq(ms, 0, 7), irq(ms, 1, 30, 'timer')]));
  const { cpus, sources, byCause, quiet } = ahead(host, 255);
  t.has(byCause, { irq: 25, timer: 25 });
  t.equal(inMs(cpus[0]!.next), 10);
  t.has(sources[0], { cause: 'irq', irq: 7, name: 'dev7', expectedWakeups: 25 });
  t.equal(quiet[0]!.forNs, 10e6);
  t.ok(forecast(host, at(600_000), 250).expectedWakeups < 1, 'until it has long been silent');
});

t.test('an irregular irq is counted by its rate, and its time is unsure', async (t) => {
  let ms = 0;
  let seed = 1;
  const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  const host = hostWith(range(1000).map(() => irq((ms -= 20 * Math.log(random())), 0, 7)));
  const { expectedWakeups, cpus } = ahead(host, 1000);
  t.ok(expectedWakeups > 35 && expectedWakeups < 65, `${expectedWakeups} is about 50`);
  const { confidence, earliest, latest } = cpus[0]!.next!;
  t.ok(confidence! < 0.3);
  t.ok(Number(latest) - Number(earliest) > 20e6);
});

t.test('a timer irq and the timer behind it are one wakeup', async (t) => {
  const round = (ms: number) => [irq(ms, 0, 30, 'timer'), timer(ms, 0, 'highres', 't', ms + 10)];
  t.equal(Math.round(ahead(hostWith(every(10, 200, round))).expectedWakeups), 25);
});

t.test('the summary agrees with the forecast at each of its horizons', async (t) => {
  const round = (ms: number) => [irq(ms, 0, 7), timer(ms, 1, 'highres', 't', ms + 30)];
  const host = hostWith(every(30, 100, round));
  const { byCause } = atOnce(summariseForecast(host));
  SUMMARY_HORIZONS_MS.forEach((horizonMs, i) => {
    t.has(ahead(host, horizonMs).byCause, { irq: byCause.irq[i], timer: byCause.timer[i] });
  });
});
