/** The inputs of `test/fixtures/faults/` that turn on the reader, with their right values. */
import t from 'tap';
import { forecast } from '../../src/model/forecast/forecast.ts';
import { nextEvent } from '../../src/model/queries.ts';
import { formatTime } from '../../src/model/time.ts';
import type { TraceReading } from '../../src/trace/reader.ts';
import { hostWith } from '../model/support.ts';
import { brief, briefs, load, ofType, read } from './support.ts';

function fault(name: string): TraceReading {
  const reading = read([load(`test/fixtures/faults/${name}.txt`)]);
  t.equal(reading.unreadable.count, 0, `${name} is readable`);
  return reading;
}

function answers({ batch }: TraceReading, cpu: number) {
  const host = hostWith([...batch.events]);
  const { cpus } = forecast(host, host.clock, 1000);
  return {
    timerInNs: nextEvent(host, cpu, host.clock, 'adaptive').timer?.inNs ?? NaN,
    rate: cpus.find((one) => one.cpu === cpu)?.expectedWakeups ?? NaN,
  };
}

t.test('overwritten-buffer', async (t) => {
  const reading = fault('overwritten-buffer');
  t.same(ofType(reading, 'lost').map(brief), ['lost 0 100000000000', 'lost 1 109700700000']);
  t.match(reading.warnings, [/overwrote.*buffer_size_kb/]);
});

t.test('sched-switch-only', async (t) => {
  const reading = fault('sched-switch-only');
  t.equal(ofType(reading, 'switch').filter(({ toIdle }) => toIdle).length, 50);
  t.ok(ofType(reading, 'irq').every(({ inTask }) => inTask));
  t.same([...ofType(reading, 'sleep'), ...ofType(reading, 'wake')], []);
});

t.test('boottime-timer', async (t) => {
  const reading = fault('boottime-timer');
  const { timerInNs, rate } = answers(reading, 1);
  t.same([timerInNs, reading.warnings], [6_970_000, []]);
  t.ok(Math.abs(rate - 10) < 2, `${rate} a second`);
});

t.test('suspend-boot-clock', async (t) => {
  const reading = fault('suspend-boot-clock');
  const after = reading.batch.events.filter(({ ts }) => ts.s >= 160);
  t.equal(brief(after[0]!), 'resume 0 160500002000 suspendedNs=60000000000');
  t.equal(ofType(reading, 'resume').length, 1);
  t.equal(formatTime(ofType(reading, 'timer').at(-1)!.expires), '161100002000');
  t.equal(answers(reading, 1).timerInNs, 8_949_970_000);
});

t.test('hrtimer-start-expired', async (t) => {
  t.equal(answers(fault('hrtimer-start-expired'), 1).timerInNs, 1_500_000_000);
});

t.test('perfetto-hrtimer', async (t) => {
  const reading = fault('perfetto-hrtimer');
  const { timerInNs, rate } = answers(reading, 0);
  t.same([Math.round(timerInNs / 1e4), reading.warnings], [4997, []]);
  t.ok(Math.abs(rate - 20) < 2, `${rate} a second`);
  t.same([...new Set(ofType(reading, 'timer').map(({ name }) => name))], ['hrtimer_wakeup']);
});

for (const name of ['perf-ip-sym', 'fields-option']) {
  t.test(name, async (t) => {
    t.equal(briefs(fault(name))[0], 'irq 1 100000000000 irq=30 kind=device name=eth0');
  });
}
