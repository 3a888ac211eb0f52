/** The report's counts, on short made-up sequences and on random ones. */
import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import type { HostEvent } from '../../../src/model/events.ts';
import { forecast } from '../../../src/model/forecast/forecast.ts';
import { Host } from '../../../src/model/host.ts';
import { InputError, LimitError } from '../../../src/model/limits.ts';
import { reportOf } from '../../../src/model/report/report.ts';
import { atOnce } from '../../../src/model/sliced.ts';
import { addNs } from '../../../src/model/time.ts';
import { arbitraryEvents } from '../../support/arbitrary-events.ts';
import {
  at,
  every,
  expire,
  hostWith,
  ipi,
  irq,
  lost,
  offline,
  online,
  range,
  reloaded,
  sleep,
  timer,
  wake,
} from '../support.ts';

const runs = (ms, cpu, task, pid = 1): HostEvent => {
  return { type: 'switch', cpu, ts: at(ms), toIdle: false, task, pid };
};
const wakes = (ms, cpu, target, pid, byTask?): HostEvent => {
  return { type: 'waking', cpu, ts: at(ms), target, pid, byTask };
};
const sleepIn = (ms, cpu, state): HostEvent => ({ type: 'sleep', cpu, ts: at(ms), state });
const sourcesOf = (host) =>
  reportOf(host).sources.map(({ wakeups, cause, irq, name, task }) =>
    [wakeups, cause, irq, name, task].filter((part) => part !== undefined).join(' '),
  );
const tasksOf = (host) =>
  reportOf(host).tasks.map(({ task, ran, caused, ticks }) => [task, ran, caused, ticks]);
const wholeHost = (events) => {
  const host = new Host({ reportSpan: 'whole' });
  host.apply({ events });
  return host;
};

/** A task that sleeps on CPU 0 until `ms`, and arms its timer again for `periodMs` later. */
const polls = (ms, task, periodMs): HostEvent[] => [
  expire(ms, 0, `hrtimer_wakeup#${task}`),
  wake(ms + 0.01, 0),
  runs(ms + 0.02, 0, task),
  { ...timer(ms + 0.05, 0, 'highres', `hrtimer_wakeup#${task}`, ms + periodMs), byTask: task },
  sleep(ms + 0.1, 0),
];

t.test('a timer is put down to the task that armed it, and so is the tick after it', async (t) => {
  const tick = (ms) => [
    timer(ms - 2.95, 0, 'highres', 'tick_sched_timer', ms),
    expire(ms, 0, 'tick_sched_timer'),
    wake(ms + 0.01, 0),
    sleep(ms + 0.02, 0),
  ];
  const events = every(20, 50, (ms) => [...polls(ms, 'poller', 20), ...tick(ms + 3)]);
  const host = hostWith([sleep(0, 0), ...events], { hz: 250 });
  // The arming of the first was not seen. Such a timer wakes the task that armed it.
  events[0] = { ...events[0], name: 'hrtimer_wakeup' } as HostEvent;
  t.same(sourcesOf(hostWith([sleep(0, 0), ...events], { hz: 250 })), [
    '50 timer hrtimer_wakeup poller',
    '50 tick poller',
  ]);
  t.same(tasksOf(host), [['poller', 50, 49, 50]]);
  const { sources, tasks } = forecast(host, host.clock, 1000);
  const fromTimer = sources.find(({ name }) => name === 'hrtimer_wakeup')!;
  t.equal(fromTimer.tasks![0].caused, fromTimer.expectedWakeups);
  t.equal(Math.round(tasks![0].caused / 5), 10);
});

t.test('an IPI is put down to what woke the task that then ran', async (t) => {
  const asleep = [sleep(0, 1), sleep(0, 2)];
  const woken = (ms, task, pid) => [ipi(ms, 1), wake(ms, 1), runs(ms + 0.01, 1, task, pid)];
  const host = hostWith([
    ...asleep,
    // The scheduler puts task 7 on CPU 1, and task 8 elsewhere.
    wakes(10, 0, 1, 8, 'bystander'),
    wakes(10.01, 0, 5, 7, 'client'),
    ...woken(10.05, 'server', 7),
    sleep(11, 1),
    irq(20, 2, 43),
    wakes(20.01, 2, 1, 7),
    wake(20.02, 2),
    sleep(20.03, 2),
    ...woken(20.05, 'server', 7),
    sleep(21, 1),
    // As on real PCs: no interrupt, and `sched_wakeup` comes after the wakeup.
    wake(30, 1),
    wakes(30.005, 0, 1, 7, 'client'),
    runs(30.01, 1, 'server', 7),
    runs(30.5, 1, 'second', 9),
    sleep(31, 1),
    // A waking long before explains nothing.
    wakes(32, 0, 1, 7, 'bystander'),
    ipi(50, 1),
    wake(50, 1),
  ]);
  t.same(sourcesOf(host), ['2 ipi client', '1 ipi 43 dev43', '1 ipi', '1 irq 43 dev43']);
  t.same(tasksOf(host), [
    ['server', 3, 0, 0],
    ['client', 0, 2, 0],
  ]);
  t.equal(reportOf(host).unnamed, 1);
});

t.test('a wakeup with no evidence has an unknown cause, where none was recorded', async (t) => {
  const events = every(10, 20, (ms) => [sleep(ms, 0), wake(ms + 9, 0)]);
  t.same(sourcesOf(hostWith(events)), ['20 unknown']);
  t.same(sourcesOf(hostWith([ipi(1, 0), ...events])), ['20 ipi']);
});

t.test('time asleep has both ends of the trace, and time offline', async (t) => {
  const { cpus, busiest, quietest, sleeps } = reportOf(
    hostWith([
      ...[sleep(0, 0), wake(200, 0), sleep(210, 0), wake(1000, 0)],
      ...[wake(300, 1), sleep(400, 1)],
      ...[sleep(600, 2), wake(700, 2)],
      ...[sleep(0, 3), wake(50, 3), offline(60, 3), online(900, 3), sleep(910, 3)],
      ...every(100, 9, (ms) => [irq(ms, 4, 30)]),
    ]),
  );
  t.same(
    cpus.map(({ asleepNs }) => asleepNs! / 1e6),
    [990, 900, 100, 980, 0],
  );
  t.same(busiest, [4, 2, 1]);
  t.same(quietest, [1, 3, 0], 'a CPU that never sleeps is not quiet');
  t.match(cpus[0], { meanSleepNs: 495e6, longestSleepNs: 790e6 });
  t.same(
    sleeps.map((bucket) => bucket.sleeps),
    [0, 0, 0, 0, 1, 3, 0],
  );
});

t.test('a CPU that was running a task when it was first seen has not slept', async (t) => {
  const switches = (ms, cpu, more?): HostEvent => {
    return { type: 'switch', cpu, ts: at(ms), toIdle: false, ...more };
  };
  const asleepMs = (events) => reportOf(hostWith(events)).cpus.map((cpu) => cpu.asleepNs! / 1e6);
  t.same(asleepMs([sleep(0, 0), switches(900, 1), wake(1000, 0)]), [1000, 0], 'with cpu_idle');
  const idles = (ms) => switches(ms, 0, { toIdle: true });
  const inTask = { ...irq(700, 3, 30), inTask: true };
  t.same(
    asleepMs([
      idles(0),
      switches(900, 1, { fromTask: true }),
      switches(800, 2),
      inTask,
      idles(1000),
    ]),
    [1000, 0, 800, 0],
    'with only sched_switch',
  );
});

t.test('after a gap, a host whose CPUs all stay busy is not asleep', async (t) => {
  const busy = every(100, 1000, (ms) => [irq(1000 + ms, 0, 30)]);
  const report = reportOf(hostWith([sleep(0, 0), wake(10, 0), lost(1000, 0), ...busy]));
  t.equal(report.asleepShare!.mean, 0);
  t.match(report.warnings.join(), /Either none slept, or power:cpu_idle is no longer recorded/);
});

t.test('a CPU that has been silent since a gap is not taken to sleep', async (t) => {
  const cycles = (fromMs, count) =>
    every(10, count, (ms) => [wake(fromMs + ms, 0), sleep(fromMs + ms + 1, 0)]);
  const host = hostWith([sleep(0, 1), wake(1, 1), ...cycles(0, 100), lost(2000, 0), lost(2000, 1)]);
  host.apply({ events: cycles(2000, 500) });
  const { cpus, asleepShare } = reportOf(host);
  t.same([cpus[1].asleepNs, asleepShare], [null, cpus[0].asleepShare]);
});

t.test('a CPU whose events begin late, and which counts as awake, gets a warning', async (t) => {
  const others = every(100, 20, (ms) => [ipi(ms, 0), wake(ms, 0), sleep(ms + 1, 0)]);
  const warningsWith = (events) => reportOf(hostWith([...others, ...events])).warnings;
  t.match(warningsWith([sleep(1500, 1)]), [/^CPU 1 logged nothing at first/]);
  t.same(warningsWith([wake(1500, 1)]), [], 'not one that slept');
  t.same(warningsWith([ipi(100, 1), sleep(1500, 1)]), [], 'nor one that was seen');
});

t.test('rates leave out gaps, however many there are', async (t) => {
  const second = (ms) => [
    ...range(10).flatMap((i) => [wake(ms + 10 * i, 0), sleep(ms + 10 * i + 1, 0)]),
    wake(ms + 100, 0),
    lost(ms + 1000, 0),
  ];
  for (const host of [hostWith(every(1000, 200, second)), wholeHost(every(1000, 200, second))]) {
    const { perSecond, asleepShare, quality } = reportOf(host);
    t.equal(Math.round(perSecond.mean), 110);
    t.equal(Math.round(100 * asleepShare!.mean), 90);
    t.equal(Math.round(100 * quality.observedShare!), 10);
    t.match(quality.warnings, [{ code: 'gaps' }]);
  }
});

t.test('a live report covers about the last minute, and a whole one everything', async (t) => {
  const events = [
    ...every(100, 1000, (ms) => polls(ms, 'before', 100)),
    ...every(500, 200, (ms) => polls(100_000 + ms, 'after', 500)),
  ];
  const live = reportOf(hostWith(events));
  t.match(live, { from: '144000000000', windows: 8, counts: { wake: 113 }, wakeups: 113 });
  t.same(
    live.tasks.map(({ task }) => task),
    ['after'],
  );
  const { cpus, recorder } = atOnce(hostWith(events).state.save());
  t.notMatch(JSON.stringify([cpus, recorder]), /"before"/, 'nor does it keep an old name');
  const whole = reportOf(reloaded(wholeHost(events)));
  t.match(whole, { from: '100000000', windows: 13, wakeups: 1200 });
  t.ok(live.perSecond.standardError! < 0.05, 'a steady rate has next to no error');
  t.ok(whole.perSecond.standardError! > 1, 'one that changed has a large one');
});

t.test('on a host that reports only interrupts, each is a wakeup', async (t) => {
  const host = hostWith(every(10, 300, (ms) => [irq(ms, 0, 30)]));
  t.same(sourcesOf(host), ['300 irq 30 dev30']);
  t.match(reportOf(host), { asleepShare: null, cpus: [{ asleepNs: null }] });
  host.apply({ events: every(10, 100, (ms) => [sleep(3000 + ms, 0), wake(3005 + ms, 0)]) });
  t.match(reportOf(host), { wakeups: 100, observedNs: 995e6 }, 'until it reports its sleeps');
});

t.test('sleeps are judged by the idle states of their own CPU', async (t) => {
  const state = (name, targetResidencyUs, more?) => {
    return { name, targetResidencyUs, exitLatencyUs: 1, ...more };
  };
  const idleStates = [
    ...[state('C1', 2), state('C3', 500, { disabled: true }), state('C6', 2000)],
    ...[state('WFI', 1, { cpus: '1' })],
  ];
  const sleeps = (cpu) => [
    ...[sleepIn(0, cpu, 0), wake(1, cpu)],
    ...[sleepIn(10, cpu, 0), wake(13, cpu)],
    ...[sleepIn(20, cpu, 2), irq(21, cpu, 43), wake(21, cpu)],
    ...[sleepIn(30, cpu, 2), wake(32, cpu)],
  ];
  const report = reportOf(hostWith([...sleeps(0), ...sleeps(1)], { idleStates }));
  t.match(report.cpus[0].states, [
    { state: 0, name: 'C1', entries: 2, timeNs: 4e6, judged: 2, tooDeep: 0, tooShallow: 1 },
    { state: 1, name: 'C3', entries: 0, tooDeep: null },
    { state: 2, name: 'C6', entries: 2, timeNs: 3e6, judged: 2, tooDeep: 1, tooShallow: 0 },
  ]);
  t.match(report.cpus[1].states, [
    { name: 'WFI', tooShallow: 0 },
    { state: 2, name: undefined, entries: 2, tooDeep: null },
  ]);
  t.match(
    report.sources.find(({ irq }) => irq === 43),
    { wakeups: 2, cutShort: 1 },
  );
  t.match(report.warnings.join(), /lack state 2/);

  const late = hostWith(sleeps(0));
  late.configure({ idleStates });
  t.match(reportOf(late).warnings.join(), /4 of 4 sleeps were not judged/);
  const twice = [state('A', 1, { cpus: '0-3' }), state('B', 1, { cpus: '3' })];
  t.throws(() => late.configure({ idleStates: twice }), InputError);
  t.throws(() => late.configure({ idleStates: range(17).map(() => state('A', 1)) }), LimitError);
  t.same(late.settings.idleStates, idleStates);
});

t.test('names are bounded, and a large task is not crowded out by small ones', async (t) => {
  const events = range(3000).flatMap((i) => [
    wakes(i, 1, 0, 1, i >= 2000 && i % 2 ? '__proto__' : `job-${i}`),
    wake(i + 0.01, 0),
    runs(i + 0.02, 0, i >= 2000 && i % 2 ? '__proto__' : `job-${i}`),
    sleep(i + 0.5, 0),
  ]);
  const host = hostWith(events);
  const report = reportOf(host);
  t.equal(report.wakeups, 3000);
  t.match(report.tasks[0], { task: '__proto__', ran: 500, caused: 500 });
  t.ok(report.sources.length <= 128 && report.tasks.length <= 256);
  t.match(report.warnings.join(), /more sources and tasks than a report keeps/);
  t.ok(JSON.stringify(host.save()).length < 60_000);
});

t.test('a report adds up, whatever the events and however they are cut or saved', async () => {
  const withNames = (event, i) => {
    const task = `task${i % 3}`;
    if (event.type === 'switch') return { ...event, task, pid: i % 3 };
    if (event.type === 'sleep') return { ...event, state: i % 3 };
    return ['waking', 'timer'].includes(event.type) && i % 2 ? { ...event, byTask: task } : event;
  };
  const idleStates = [0, 1000].map((us) => ({ name: '', targetResidencyUs: us, exitLatencyUs: 0 }));
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  const laterNs = fc.constantFrom(0, 0, 50e9, 1e15);
  const property = fc.property(arbitraryEvents, fc.nat(200), laterNs, (plain, cut, laterNs) => {
    const events = plain
      .map(withNames)
      .map((event, i) => (i < 100 ? event : { ...event, ts: addNs(event.ts, laterNs) }));
    const inPieces = hostWith(events.slice(0, cut), { idleStates });
    reportOf(inPieces);
    const loaded = reloaded(inPieces);
    loaded.apply({ events: events.slice(cut) });
    const report = reportOf(loaded);
    // A jump of days is noted when it comes between two batches.
    if (laterNs < 1e15) assert.deepEqual(report, reportOf(hostWith(events, { idleStates })));
    JSON.stringify(report, (key, value) => {
      if (typeof value === 'number') assert.ok(value >= 0 && value < Infinity, `${key}: ${value}`);
      return value;
    });
    assert.equal(sum(report.sources.map(({ wakeups }) => wakeups)), report.wakeups);
    assert.equal(sum(report.cpus.map(({ wakeups }) => wakeups)), report.wakeups);
    assert.equal(sum(Object.values(report.byCause)), report.wakeups);
    assert.ok(sum(report.tasks.map(({ ran }) => ran)) <= report.wakeups);
    for (const cpu of report.cpus) assert.ok((cpu.asleepNs ?? 0) <= cpu.observedNs);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
