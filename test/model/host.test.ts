import t from 'tap';
import { parseNodes } from '../../src/model/cpu-list.ts';
import { Host } from '../../src/model/host.ts';
import { InputError } from '../../src/model/limits.ts';
import { nextEvent } from '../../src/model/next-event.ts';
import { cpuDetail, hierarchyView, irqDetails, recentWakeups } from '../../src/model/queries.ts';
import { atOnce } from '../../src/model/sliced.ts';
import {
  active,
  at,
  every,
  expire,
  hostWith,
  idle,
  ipi,
  irq,
  pull,
  sleep,
  timer,
  wake,
} from './support.ts';

const causes = (host: Host, cpu: number) =>
  atOnce(recentWakeups(host))
    .cpus.find((c) => c.cpu === cpu)!
    .wakeups.map(({ cause }) => cause);

t.test('a batch is sorted by time, ties keep their order, and types are counted', async (t) => {
  const host = new Host();
  const outcome = host.apply({ events: [irq(2, 0, 7), active(1, 0), idle(1, 0), irq(0, 0, 8)] });
  const counts = { irq: 2, active: 1, idle: 1 };
  t.strictSame(outcome, { now: '2000000', accepted: 4, late: 0, counts, warnings: [] });
  t.equal(cpuDetail(host, 0).state, 'idle');
  t.strictSame(
    cpuDetail(host, 0).interrupts.map(({ irq }) => irq),
    [8, 7],
  );
});

t.test("an event older than its CPU's latest is left out, with the likely cause", async (t) => {
  const host = hostWith([irq(60_000, 0, 7)]);
  const outcome = host.apply({ events: [irq(59_999, 0, 8), irq(59_999, 1, 8), irq(60_000, 0, 7)] });
  t.match(outcome, { accepted: 2, late: 1, warnings: [/1 ms older.*out of order/] });
  t.equal(host.size.irqs, 2);
  t.match(host.apply({ events: [irq(5, 0, 7)] }).warnings, [/rebooted/]);
});

t.test('`now` moves the clock, but never back', async (t) => {
  const host = hostWith([irq(10, 0, 7)]);
  t.equal(host.apply({ events: [], now: at(20) }).now, '20000000');
  t.equal(host.apply({ events: [], now: at(15) }).now, '20000000');
});

t.test('a new bootId clears the timing state and keeps the settings', async (t) => {
  const host = hostWith([], { nodes: ['0-1'], labels: { rack: 'a' } });
  host.apply({ bootId: 'a', hz: 100, events: [irq(900, 0, 7), timer(900, 1, 'pinned', 't', 999)] });
  host.apply({ bootId: 'a', events: [] });
  host.apply({ events: [] });
  t.strictSame([host.size, host.hz], [{ cpus: 2, irqs: 1, timers: 1 }, 100]);
  t.has(host.apply({ bootId: 'b', events: [wake(1, 0)] }), { now: '1000000', late: 0 });
  t.strictSame([host.size, host.hz], [{ cpus: 2, irqs: 0, timers: 0 }, null]);
  t.strictSame(host.settings.labels, { rack: 'a' });
});

t.test('sleep and wake stand in for idle and active, until those are reported', async (t) => {
  const host = hostWith([wake(0, 0), wake(0, 1), timer(0, 1, 'global', 't', 50), sleep(1, 1)]);
  t.has(hierarchyView(host).cpus, [{ state: 'active' }, { state: 'idle', nextGlobal: '50000000' }]);
  host.apply({ events: [active(2, 0), sleep(3, 0)] });
  t.has(cpuDetail(host, 0), { state: 'active', asleep: true });
});

t.test('idle and active stand in for sleep and wake', async (t) => {
  const host = hostWith([idle(0, 0), irq(5, 0, 7), active(5, 0), idle(6, 0), active(9, 0)]);
  t.strictSame(causes(host, 0), ['irq', 'ipi']);
  t.equal(cpuDetail(host, 0).asleep, false);
});

t.test('each past wakeup is given one cause', async (t) => {
  const host = hostWith([
    ...[timer(0, 1, 'global', 'nap', 40), idle(0, 1), sleep(0, 1)],
    ...[active(0, 0), timer(0, 0, 'highres', 'alarm', 10), sleep(0, 0)],
    ...[irq(4, 0, 30, 'timer'), wake(4, 0), idle(4, 0), sleep(4, 0)],
    ...[irq(10, 0, 30, 'timer'), expire(10, 0, 'alarm'), wake(10, 0), sleep(10, 0)],
    ...[wake(20, 0), irq(20.01, 0, 7), sleep(21, 0)],
    ...[pull(40, 0, 1), wake(40, 0), ipi(40.1, 1), wake(40.1, 1)],
  ]);
  t.strictSame(causes(host, 0), ['tick', 'timer', 'irq', 'pull']);
  t.has(atOnce(recentWakeups(host)).cpus[0]!.wakeups[2], {
    irq: 7,
    name: 'dev7',
    agoNs: 20_100_000,
  });
  t.strictSame(atOnce(recentWakeups(host)).cpus[1]!.wakeups, [
    { cause: 'ipi', name: 'nap', agoNs: 0 },
  ]);
});

t.test('the log holds 64 wakeups, or the interrupts of a host that reports none', async (t) => {
  t.equal(causes(hostWith(every(1, 100, (ms) => [wake(ms, 0), sleep(ms, 0)])), 0).length, 64);
  t.strictSame(causes(hostWith([irq(0, 0, 7), irq(1, 0, 30, 'timer')]), 0), ['irq', 'timer']);
});

t.test('the next event is the earlier of irq and timer', async (t) => {
  const host = hostWith([
    ...every(10, 50, (ms) => [irq(ms, 0, 7)]),
    timer(500, 0, 'highres', 't', 520),
  ]);
  t.has(nextEvent(host, 0, host.clock, 'kernel').next, { cause: 'irq', irq: 7 });
  host.apply({ events: [timer(500, 0, 'highres', 't', 502)] });
  t.has(nextEvent(host, 0, host.clock, 'kernel').next, { cause: 'timer', at: '502000000' });
});

t.test('an irq is forgotten on every CPU', async (t) => {
  const host = hostWith([irq(0, 0, 7), irq(0, 1, 7), irq(0, 1, 8)]);
  host.forgetIrq(7);
  t.strictSame(
    atOnce(irqDetails(host, host.clock, 'kernel')).map(({ irq }) => irq),
    [8],
  );
  t.strictSame([host.hasIrq(7), host.size.irqs], [false, 1]);
});

t.test('new nodes keep the state, and a CPU that they leave out is warned of', async (t) => {
  const host = hostWith([active(0, 3), idle(0, 1, 50)]);
  host.configure({ nodes: ['0-1', '2-3'] });
  const groups = [{ nextExpiry: '50000000' }, { migratorCpu: 3 }, { migratorCpu: 3 }];
  t.has(hierarchyView(host).groups, groups);
  t.match(host.apply({ events: [wake(1, 9)] }).warnings, [/leaves out CPU 9/]);
});

t.test('nodes that make no sense are refused, and change nothing', async (t) => {
  t.strictSame(parseNodes(['4, 0-1', '2']), [[0, 1, 4], [2]]);
  const host = hostWith([], { nodes: ['0-1'] });
  for (const nodes of [[''], ['3-1'], ['0-3', '3'], ['a']]) {
    t.throws(() => host.configure({ nodes }), InputError, nodes.join(' '));
  }
  t.throws(() => host.configure({ nodes: ['0-8192'] }), { name: 'LimitError' });
  t.strictSame(host.settings.nodes, ['0-1']);
});
