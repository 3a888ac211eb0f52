import t from 'tap';
import type { HostEvent } from '../../../src/model/events.ts';
import { Host } from '../../../src/model/host.ts';
import { nextEvent } from '../../../src/model/next-event.ts';
import { cpuDetail, irqDetails } from '../../../src/model/queries.ts';
import { atOnce } from '../../../src/model/sliced.ts';
import { expectedRate, near } from '../../support/programs.ts';
import * as make from '../support.ts';

const { active, at, expire, hostWith, idle, inMs, ipi, irq, lost, sleep, timer, wake } = make;

/** Times at random, `perSecond` on average, and the same at every run. */
function randomMs(fromMs: number, toMs: number, perSecond: number): number[] {
  const times: number[] = [];
  let seed = fromMs + 1;
  const next = () => -Math.log((seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647);
  next();
  for (let ms = fromMs; (ms += (next() * 1000) / perSecond) < toMs;) times.push(ms);
  return times;
}

const wokenAt = (ms: number, cpu: number, by: HostEvent = ipi(ms, cpu)) => [
  by,
  wake(ms + 0.002, cpu),
  sleep(ms + 0.004, cpu),
];
const woken = (cpu: number, fromMs: number, toMs: number, perSecond: number) =>
  randomMs(fromMs, toMs, perSecond).flatMap((ms) => wokenAt(ms, cpu));
const spansMs = (host, cpu: number) =>
  cpuDetail(host, cpu).gaps.map(({ from, to }) => [from, to].map((ns) => Math.round(+ns / 1e6)));

t.test("after lost events, a CPU's state and timers are unknown, and no other's", async (t) => {
  const armed = (cpu: number) => [
    active(1, cpu),
    timer(2, cpu, 'highres', `a#${cpu}`, 900),
    timer(2, cpu, 'global', `b#${cpu}`, 800),
    idle(3, cpu, 800),
    sleep(3, cpu),
  ];
  const host = hostWith([...armed(0), ...armed(1), lost(50, 1)]);
  t.has(cpuDetail(host, 0), { pendingTimers: 2, sleepKnown: true });
  t.has(cpuDetail(host, 1), { pendingTimers: 0, sleepKnown: false });
  t.equal(nextEvent(host, 1, host.clock, 'adaptive').timer, null);
  host.apply({ events: [wake(60, 1)] });
  t.has(cpuDetail(host, 1), { asleep: false, sleepKnown: true });
  t.same([spansMs(host, 0), spansMs(host, 1)], [[], [[3, 50]]]);
});

t.test('a loss on every CPU began when the host fell silent, even for a quiet CPU', async (t) => {
  const host = hostWith([...wokenAt(100, 1), ...wokenAt(1000, 0)]);
  host.apply({ events: [lost(4000, 0), lost(4000, 1)], now: at(5000) });
  t.same([spansMs(host, 0), spansMs(host, 1)], [[[1000, 4000]], [[1000, 4000]]]);
  t.has(host.quality(), { gaps: 1, lost: 2 });
  near(t, host.quality().observedShare!, 1900 / 4900, 0.001);
});

t.test('a slow irq has its true rate on a host that reports one second in four', async (t) => {
  const host = hostWith([]);
  const times = randomMs(0, 800_000, 3);
  const rates = make.range(200).map((i) => {
    const own = times.filter((ms) => ms >= 4000 * i && ms < 4000 * i + 1000);
    const events = [lost(4000 * i, 0), ...own.map((ms) => irq(ms, 0, 30))];
    host.apply({ events, now: at(4000 * i + 1000) });
    return atOnce(irqDetails(host, host.clock, 'adaptive'))[0]?.ratePerSecond ?? 0;
  });
  near(t, rates.reduce((a, b) => a + b) / rates.length, 3, 0.1);
});

t.test('with no timers, an unusual silence is presumed to be a gap', async (t) => {
  const host = hostWith([timer(0, 0, 'highres', 'far', 60_000), ...woken(0, 0, 1000, 200)]);
  const { warnings } = host.apply({ events: woken(0, 4000, 5000, 200) });
  t.match(warnings, [/not watched.*If it was only idle/]);
  near(t, expectedRate(host), 200, 0.15);
  t.equal(host.size.timers, 1, 'it may have been a pause, so the timers stay');
});

t.test('a silence is no gap', async (t) => {
  const gapsOf = (...batches) => {
    const host = hostWith([]);
    for (const batch of batches) host.apply(batch);
    return host.quality().gaps;
  };
  const run = { events: woken(0, 0, 1000, 200) };
  const later = { events: woken(0, 4000, 5000, 200) };
  t.equal(gapsOf(run, { events: [], now: at(3900) }, later), 0, 'if `now` covers it');
  t.equal(gapsOf({ events: woken(0, 0, 100, 2000) }, later), 0, 'after a mere burst');
  const timed = { events: [timer(0, 0, 'highres', 'a', 4000), ...run.events] };
  t.equal(gapsOf(timed, { events: [expire(4000.1, 0, 'a')] }), 0, 'if a timer ends it');
  const seldom = make.every(2000, 20, (ms) => wokenAt(1000 + ms, 0));
  t.equal(gapsOf(run, { events: seldom }), 1, 'more than once, if the host has gone quiet');
});

t.test('a periodic timer that is missed proves a gap', async (t) => {
  const round = (ms: number) => [expire(ms, 0, 'a'), timer(ms, 0, 'highres', 'a', ms + 50)];
  const host = hostWith([timer(0, 1, 'highres', 'far', 60_000), ...make.every(50, 5, round)]);
  t.match(host.apply({ events: round(600) }).warnings, [/while timers were due/]);
  t.equal(cpuDetail(host, 1).pendingTimers, 0);
});

t.test('a source soon has its rate again after a pause, while others go on', async (t) => {
  const others = woken(0, 0, 34_000, 50);
  const times = [...randomMs(0, 3000, 200), ...randomMs(33_000, 34_000, 200)];
  const withSleeps = times.flatMap((ms) => wokenAt(ms, 1, irq(ms, 1, 30)));
  near(t, expectedRate(hostWith([...others, ...withSleeps]), 1), 200, 0.15, 'from wakeups,');

  const steady = make.every(20, 1700, (ms) => [irq(ms, 0, 20)]);
  const host = hostWith([...steady, ...times.map((ms) => irq(ms, 1, 30))]);
  near(t, expectedRate(host, 1), 200, 0.15, 'from interrupts alone,');
  t.equal(host.quality().gaps, 0);
});

t.test('a suspend postpones the timers and the wakeup duty, and dilutes no rate', async (t) => {
  const armed = [active(0, 1), timer(0, 1, 'global', 'a', 5000), idle(1, 1, 5000), sleep(1, 1)];
  const host = hostWith([...armed, ...woken(0, 0, 2000, 100)]);
  host.apply({ events: [], now: at(2000) });
  const before = expectedRate(host, 0);
  host.apply({ events: [{ type: 'resume', cpu: 0, ts: at(62_000), suspendedNs: 60e9 }] });
  t.equal(inMs(nextEvent(host, 1, host.clock, 'adaptive').timer), 3000);
  near(t, expectedRate(host, 0), before, 0.05);
});

t.test('the warning about a gap goes after a minute', async (t) => {
  const host = hostWith([...wokenAt(0, 0), lost(1000, 0), ...wokenAt(1000, 0)]);
  host.apply({ events: [], now: at(2000) });
  t.match(host.quality().warnings, [{ code: 'gaps', message: /observed for 50%/ }]);
  host.apply({ events: [], now: at(61_001) });
  t.strictSame(host.quality().warnings, []);
  t.has(host.quality(), { observedShare: 1, gaps: 1 });
});

t.test('a CPU that is posted later has only those gaps in which it has no event', async (t) => {
  const paused = [...woken(0, 0, 1000, 200), ...woken(0, 7000, 8000, 200)];
  const host = hostWith(paused);
  host.apply({ events: woken(1, 0, 8000, 100) });
  host.apply({ events: [...woken(2, 0, 1000, 200), ...woken(2, 7000, 8000, 200)] });
  t.same(
    [0, 1, 2].map((cpu) => spansMs(host, cpu).length),
    [1, 0, 1],
  );
  near(t, expectedRate(host, 1), 100, 0.15);
  near(t, expectedRate(host, 2), expectedRate(host, 0), 0.05);
});

t.test('a host that the first release saved keeps its rates over its next gap', async (t) => {
  const saved = hostWith(randomMs(0, 600_000, 100).map((ms) => irq(ms, 0, 30))).save();
  const host = Host.load({ ...saved, state: { ...saved.state, observation: undefined } });
  const later = randomMs(601_000, 602_000, 100).map((ms) => irq(ms, 0, 30));
  host.apply({ events: [lost(601_000, 0), ...later] });
  near(t, expectedRate(host), 100, 0.15);
});

t.test('the work of gaps is bounded by the events, however large the host', async (t) => {
  const timers = make.range(20_000).map((i) => timer(0, 0, 'highres', `a#${i}`, 1e7));
  const resumes = make.range(1000).map((i): HostEvent => {
    return { type: 'resume', cpu: 0, ts: at(1000 * (i + 1)), suspendedNs: 1e6 };
  });
  const host = hostWith(timers);
  t.match(host.apply({ events: resumes }).warnings, [/a resume event was ignored/]);
  t.equal(host.quality().gaps, 3);
});

t.test('a busy CPU is soon known to be busy again after a gap', async (t) => {
  const host = hostWith([sleep(0, 0), ...wokenAt(1, 0), wake(2, 0), lost(1000, 0)]);
  host.apply({ events: make.every(0.5, 10, (ms) => [irq(1000 + ms, 0, 30)]) });
  t.has(cpuDetail(host, 0), { busy: false }, 'unless the host has ceased to report sleeps');
  host.apply({ events: [sleep(1005, 1)] });
  t.has(cpuDetail(host, 0), { busy: true });
});

t.test('a source that comes in bursts has not resumed at each of them', async (t) => {
  const times = randomMs(0, 55_500, 200).filter((ms) => ms % 5000 < 500);
  const others = woken(0, 0, 55_500, 50);
  for (const burst of [(ms) => [irq(ms, 1, 30)], (ms) => wokenAt(ms, 1)]) {
    const rate = expectedRate(hostWith([...others, ...times.flatMap(burst)]), 1);
    t.ok(rate < 50, `${rate} is near the mean of 20, and far from 200`);
  }
});

t.test('a CPU that starts late, with no notice, has its rate since it started', async (t) => {
  const host = hostWith([...woken(0, 0, 10_000, 5), ...woken(1, 9700, 10_000, 200)]);
  near(t, expectedRate(host, 1), 200, 0.2);
});

t.test('regular gaps are not taken for the pauses of a cycle', async (t) => {
  const times = make.every(100, 400, (ms) =>
    ms % 4000 < 1000 ? wokenAt(ms, 0, irq(ms, 0, 30)) : [],
  );
  near(t, expectedRate(hostWith(times.slice(0, -3))), 10, 0.15);
});

t.test('a loss counts as a gap before any event has followed it', async (t) => {
  const host = hostWith([...woken(0, 0, 10_000, 50), ...woken(1, 0, 7000, 200), lost(10_000, 1)]);
  near(t, expectedRate(host, 1), 200, 0.1);
});
