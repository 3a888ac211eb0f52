/** Sleeps that are derived from sched_switch, and CPUs that are busy or isolated. */
import t from 'tap';
import type { HostEvent } from '../../../src/model/events.ts';
import { forecast } from '../../../src/model/forecast/forecast.ts';
import { nextEvent } from '../../../src/model/next-event.ts';
import * as queries from '../../../src/model/queries.ts';
import { atOnce } from '../../../src/model/sliced.ts';
import { PROGRAMS, eventsIn, expectedRate, near, programText } from '../../support/programs.ts';
import * as make from '../support.ts';

const { active, at, every, hostWith, idle, inMs, irq, offline, online, sleep, timer, wake } = make;

t.setTimeout(120_000);

const toIdle = (ms: number, cpu: number): HostEvent => ({
  type: 'switch',
  cpu,
  ts: at(ms),
  toIdle: true,
});
const toTask = (ms: number, cpu: number) => ({ ...toIdle(ms, cpu), toIdle: false });
const inTask = (ms: number, cpu: number) => ({ ...irq(ms, cpu, 30), inTask: true });
const timerOf = (host, cpu: number) => nextEvent(host, cpu, host.clock, 'adaptive').timer;

t.test('with cpu_idle taken out of a recording, nearly the same wakeups are found', async (t) => {
  for (const name of PROGRAMS) {
    const text = programText(name);
    const whole = hostWith([...eventsIn(text)]);
    const derived = hostWith([...eventsIn(text.replace(/^.* cpu_idle: .*\n/gm, ''))]);
    const found = (host) => host.state.wakeups.hostStats.wakeups;
    near(t, found(derived), found(whole), 0.05, `${name}: wakeups`);
    near(t, expectedRate(derived), expectedRate(whole), 0.06, `${name}: forecast`);
    t.same(
      [whole, derived].map((host) => host.quality().sleepsFrom),
      ['sleep', 'switch'],
    );
  }
});

t.test('an interrupt wakes an idle CPU once, and a running CPU not at all', async (t) => {
  const host = hostWith([
    toIdle(0, 0),
    irq(10, 0, 1), // It runs no task.
    ...[irq(20, 0, 2), toTask(20.1, 0), irq(21, 0, 3), toTask(22, 0), toIdle(23, 0)],
    ...[toTask(30, 0), toIdle(31, 0)], // A polling CPU is woken with no interrupt.
  ]);
  t.same(atOnce(queries.recentWakeups(host)).cpus[0]!.wakeups, [
    { cause: 'irq', agoNs: 21e6, irq: 1, name: 'dev1' },
    { cause: 'irq', agoNs: 11e6, irq: 2, name: 'dev2' },
    { cause: 'ipi', agoNs: 1e6 },
  ]);
});

t.test('switches add nothing on a CPU that reports its sleeps', async (t) => {
  const round = (ms: number) => [irq(ms, 0, 1), wake(ms + 0.01, 0), sleep(ms + 1, 0)];
  const plain = [sleep(0, 0), ...every(10, 50, round)];
  const switches = every(10, 50, (ms) => [toTask(ms + 0.02, 0), toIdle(ms + 0.9, 0)]);
  t.strictSame(
    make.allAnswers(hostWith([...plain, ...switches])),
    make.allAnswers(hostWith(plain)),
  );
});

t.test('with interrupts alone, only those that found the CPU idle are wakeups', async (t) => {
  const half = every(20, 100, (ms) => [inTask(ms, 0), irq(ms + 10, 0, 30)]);
  const host = hostWith([...half, ...every(10, 200, (ms) => [inTask(ms, 1)])]);
  near(t, expectedRate(host, 0), 50, 0.05);
  t.has(forecast(host, host.clock, 1000).cpus[1], { busy: true, expectedWakeups: 0 });
  t.same(atOnce(queries.recentWakeups(host)).cpus[1]!.wakeups, []);
});

t.test('a CPU is busy from long after its wakeup until it sleeps', async (t) => {
  const host = hostWith([sleep(0, 0), wake(10, 0), ...every(20, 50, (ms) => [irq(ms, 0, 1)])]);
  t.has(forecast(host, host.clock, 10_000).cpus[0], { busy: true, expectedWakeups: 0 });
  host.apply({ events: [sleep(1001, 0)] });
  t.has(queries.cpuDetail(host, 0), { busy: false, asleep: true });
});

t.test('one long job does not make a CPU busy for a far longer horizon', async (t) => {
  const woken = every(10, 300, (ms) => [wake(ms, 0), sleep(ms + 0.1, 0)]);
  const host = hostWith([...woken, wake(3010, 0), irq(3710, 0, 1)]);
  t.has(forecast(host, host.clock, 250).cpus[0], { busy: true, expectedWakeups: 0 });
  t.ok(forecast(host, host.clock, 10_000).expectedWakeups > 500);
});

t.test('a busy CPU that has stopped its tick pulls no timers', async (t) => {
  const wakeups = (tick: HostEvent) => {
    const busy = [wake(0, 1), tick, ...every(20, 50, (ms) => [irq(ms, 1, 1)])];
    const sleeper = [active(998, 0), timer(998, 0, 'global', 'a', 1100), idle(999, 0, 1100)];
    const host = hostWith([...busy, ...sleeper, sleep(999, 0)]);
    return forecast(host, host.clock, 250).cpus[0]!.expectedWakeups;
  };
  t.same([wakeups(active(1, 1)), wakeups(idle(1, 1, null))], [0, 1]);
});

t.test('an isolated CPU runs its own timers, and those of no other', async (t) => {
  const host = make.reloaded(hostWith([offline(0, 1), irq(50, 1, 1)], { nodes: ['0-1'] }));
  t.has(
    queries.cpuDetail(host, 1),
    { state: 'offline', isolated: false },
    'it may be shutting down',
  );
  host.apply({ events: [active(200, 0), timer(200, 0, 'global', 'a', 500), active(200, 1)] });
  host.apply({ events: [timer(201, 1, 'global', 'b', 900), idle(202, 0, 500), idle(203, 1)] });
  const later = make.reloaded(host);
  t.same([inMs(timerOf(later, 0)), inMs(timerOf(later, 1))], [297, 697]);
  later.apply({ events: [online(300, 1)] });
  t.has(queries.cpuDetail(later, 1), { state: 'active', isolated: false });
});

t.test('an isolated CPU keeps the timers that it had, and rejoins if it queues one', async (t) => {
  const armed = [timer(0, 1, 'highres', 'a', 5000), active(0, 0), offline(1, 1)];
  const host = make.reloaded(hostWith(armed));
  host.apply({ events: [irq(200, 1, 1)] });
  t.same([inMs(timerOf(host, 0)), inMs(timerOf(host, 1))], [null, 4800]);
  host.apply({ events: [idle(300, 1, null), active(400, 1)] });
  t.has(queries.cpuDetail(host, 1), { state: 'active', isolated: false });
});
