/** A forecast's work is bounded whatever was sent, and its answer says when it was cut short. */
import t from 'tap';
import type { HostEvent } from '../../../src/model/events.ts';
import { forecast } from '../../../src/model/forecast/forecast.ts';
import { HOST_LIMITS } from '../../../src/model/limits.ts';
import { active, every, hostWith, idle, irq, range, timer } from '../support.ts';

function farAhead(events: HostEvent[]) {
  const host = hostWith(events);
  return forecast(host, host.clock, HOST_LIMITS.horizonMs);
}

t.test('a timer with a period of 1 µs', async (t) => {
  const answer = farAhead(every(0.001, 100, (ms) => [timer(ms, 0, 'highres', 't', ms + 0.001)]));
  t.ok(answer.truncated);
  t.ok(answer.simulatedMs < 25);
  t.ok(answer.timeline.at(-1)!.expectedWakeups > 10_000, 'the rest is extrapolated');
});

t.test('an irq with a period of 1 µs is counted by formula', async (t) => {
  const { truncated, expectedWakeups } = farAhead(every(0.001, 1000, (ms) => [irq(ms, 0, 7)]));
  t.notOk(truncated);
  t.ok(Math.abs(expectedWakeups / 1e7 - 1) < 0.1, `${expectedWakeups}`);
});

t.test('100,000 pending timers', async (t) => {
  const answer = farAhead(
    range(100_000).map((i) => timer(0, i % 4, 'pinned', `t#${i}`, 1 + i / 10)),
  );
  t.ok(answer.truncated);
  t.ok(Math.abs(answer.expectedWakeups / 100_000 - 1) < 0.01, `${answer.expectedWakeups}`);
});

t.test('100,000 timers that are all due now', async (t) => {
  const answer = farAhead(range(100_000).map((i) => timer(0, 0, 'global', `t#${i}`, 0)));
  t.has(answer, { truncated: true, simulatedMs: 0 });
});

t.test('8,192 CPUs that each hold a duty', async (t) => {
  const events = range(HOST_LIMITS.cpus).flatMap((cpu) => [active(0, cpu), idle(0, cpu, 10 + cpu)]);
  const { truncated, cpus } = farAhead(events);
  t.ok(truncated);
  t.ok(
    cpus.every(({ next }) => next?.inNs === 10e6),
    'each still gets its next wakeup',
  );
});
