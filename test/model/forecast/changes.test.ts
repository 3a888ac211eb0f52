/** What a what-if makes of who wakes whom, on made-up hosts and on real ones that were changed. */
import t from 'tap';
import type { HostEvent } from '../../../src/model/events.ts';
import type { WhatIf } from '../../../src/model/forecast/what-if-types.ts';
import { whatIf } from '../../../src/model/forecast/what-if.ts';
import type { Host } from '../../../src/model/host.ts';
import { sumOf } from '../../../src/model/statistics.ts';
import { eventsIn } from '../../support/programs.ts';
import { load, recording } from '../../trace/support.ts';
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
  range,
  reloaded,
  sleep,
  timer,
  wake,
} from '../support.ts';

const tryOut = (host: Host, changes: WhatIf) => whatIf(host, host.clock, 10_000, changes);
/** Each CPU's wakeups a second, to the nearest 5. */
const rates = (host: Host, changes: WhatIf) =>
  tryOut(host, changes).after.cpus.map(
    ({ expectedWakeups }) => 5 * Math.round(expectedWakeups / 50),
  );
const asleep = (cpus: number) => range(cpus).map((cpu) => sleep(0, cpu));
const brief = (ms: number, cpu: number) => [wake(ms, cpu), sleep(ms + 0.02, cpu)];
const waking = (ms: number, cpu: number, target: number): HostEvent => ({
  type: 'waking',
  cpu,
  ts: at(ms),
  target,
});
const moving = (irq: number, to: number) => ({ moveIrqs: [{ irq, to }] });
/** Fifty rounds a second, at uneven times. */
const rounds = (round: (ms: number) => HostEvent[]) =>
  every(20, 200, (ms) => round(ms + ((ms * ms) % 13)));

t.test('an irq that moves to the CPU which it wakes saves the IPI', async (t) => {
  for (const says of [false, true]) {
    const round = (ms: number) => [
      ...[irq(ms, 0, 7), ...(says ? [waking(ms, 0, 1)] : []), ...brief(ms, 0)],
      ...[ipi(ms + 0.05, 1), ...brief(ms + 0.05, 1)],
    ];
    const host = reloaded(hostWith([...asleep(3), ...rounds(round)]));
    t.strictSame(rates(host, moving(7, 1)), [0, 50, 0]);
    t.strictSame(rates(host, moving(7, 2)), [0, 50, 50]);
  }
});

t.test('waking events tell the sender from an irq that only came just before', async (t) => {
  const round = (ms: number) => [
    ...[
      irq(ms, 0, 7),
      waking(ms, 0, 1),
      ...brief(ms, 0),
      irq(ms + 0.03, 2, 8),
      ...brief(ms + 0.03, 2),
    ],
    ...[ipi(ms + 0.08, 1), ...brief(ms + 0.08, 1)],
  ];
  const host = hostWith([...asleep(3), ...rounds(round)]);
  t.strictSame(rates(host, moving(7, 1)), [0, 50, 50]);
  t.strictSame(rates(host, moving(8, 1)), [50, 100, 0]);
});

t.test('an irq that leaves its task adds an IPI, and the tick stays', async (t) => {
  const round = (ms: number) => [
    ...[irq(ms, 0, 7), wake(ms, 0), active(ms, 0), sleep(ms + 0.1, 0)],
    ...[wake(ms + 2, 0), idle(ms + 2, 0), sleep(ms + 2, 0)],
  ];
  const host = hostWith([...asleep(2), ...rounds(round)]);
  t.strictSame(rates(host, {}), [100, 0]);
  t.strictSame(rates(host, moving(7, 1)), [100, 50]);
  t.equal(tryOut(host, moving(7, 1)).after.cpus[0]!.byCause.irq, 0);
});

t.test('irqs that come together are one wakeup until they are parted', async (t) => {
  const host = hostWith([
    ...asleep(2),
    ...every(20, 200, (ms) => [irq(ms, 0, 7), irq(ms + 0.01, 0, 8), ...brief(ms + 0.01, 0)]),
  ]);
  t.strictSame(rates(host, { moveIrqs: [7, 8].map((irq) => ({ irq, to: 1 })) }), [0, 50]);
  t.strictSame(rates(host, moving(7, 1)), [50, 50]);
  t.strictSame(rates(host, moving(8, 1)), [50, 50]);
});

t.test("an offline CPU's tasks spread over its node, and its housekeeping stops", async (t) => {
  const repeating = (name: string, periodMs: number, lateMs: number) =>
    every(periodMs, 3000 / periodMs, (ms) => [
      ...[
        expire(ms + lateMs, 3, name),
        timer(ms + lateMs, 3, 'highres', name, ms + lateMs + periodMs),
      ],
      ...brief(ms + lateMs, 3),
    ]);
  const events = [
    ...asleep(6),
    ...repeating('nanosleep', 20, 0),
    ...repeating('watchdog_timer_fn', 50, 1),
  ];
  const host = hostWith(events, { nodes: ['0-2', '3-5'] });
  t.strictSame(rates(host, {}), [0, 0, 0, 70, 0, 0]);
  t.strictSame(rates(host, { offline: [3] }), [0, 0, 0, 0, 25, 25]);
  t.strictSame(rates(host, { offline: [3], busy: [4] }), [0, 0, 0, 0, 0, 50]);
  t.strictSame(rates(host, { offline: [0, 3, 4, 5] }), [0, 25, 25, 0, 0, 0]);
});

t.test('without pulling, the timers that a CPU slept through wake it', async (t) => {
  const round = (ms: number) => [
    timer(ms, 1, 'global', 'work', ms + 2),
    pull(ms + 2, 0, 1),
    irq(ms + 4, 1, 7),
    ...brief(ms + 4, 1),
  ];
  const host = hostWith([wake(0, 0), sleep(0, 1), ...rounds(round)], { timerModel: 'pull' });
  t.strictSame(rates(host, {}), [0, 50]);
  t.strictSame(rates(host, { timerModel: 'local' }), [0, 100]);
});

t.test('pulling costs wakeups where pulled timers wake their owners anyway', async (t) => {
  const events = eventsIn(recording('48cpu-2node'));
  const host = hostWith([...events], { nodes: ['0-23', '24-47'] });
  // In its 12 s, CPUs woke 1,472 times to pull, and slept through a pull of their own timers 79 times.
  const saved = -tryOut(host, { timerModel: 'local' }).difference.expectedWakeups / 10;
  t.ok(Math.abs(saved / ((1472 - 79) / 12) - 1) < 0.25, `${saved} a second`);
});

/** Each change that was really made, with its error as a percentage and the CPUs that were in range. */
function scored(name: string, events: HostEvent[]) {
  const host = hostWith(events);
  const lines = load(`test/fixtures/changes/${name}.jsonl`).trim().split('\n');
  return lines.slice(1).map((line) => {
    const { change, wakeupsPerSecond: real } = JSON.parse(line) as {
      change: WhatIf;
      wakeupsPerSecond: number[];
    };
    const { after, difference, range, warnings } = tryOut(host, change);
    const errors = after.cpus.map(({ cpu, expectedWakeups }) =>
      Math.abs(expectedWakeups / 10 - real[cpu]!),
    );
    return {
      error: (100 * sumOf(errors)) / sumOf(real),
      inRange: range.cpus.filter(
        ({ cpu, low, high }) => low <= 10 * real[cpu]! && 10 * real[cpu]! <= high,
      ).length,
      perSecond: difference.expectedWakeups / 10,
      codes: warnings.map(({ code }) => code),
    };
  });
}

const changed = (name: string) => [...eventsIn(load(`test/fixtures/changes/${name}.txt.gz`))];

t.test('moved irqs come true on a real host, with sched_waking and without', async (t) => {
  const events = changed('pinned');
  for (const given of [events, events.filter(({ type }) => type !== 'waking')]) {
    const moves = scored('pinned', given);
    const error = sumOf(moves.map(({ error }) => error)) / moves.length;
    t.ok(error <= 9, `an error of ${error}%`);
    t.ok(
      Math.abs(moves[1]!.perSecond + 64) < 20,
      'on the CPU of its program, 64 a second are saved',
    );
    t.ok(sumOf(moves.map(({ inRange }) => inRange)) >= 17, 'of 24 CPUs');
    t.strictSame(
      moves.flatMap(({ codes }) => codes),
      [],
    );
  }
});

t.test('so do three CPUs offline, with warnings', async (t) => {
  const { error, inRange, codes } = scored('free', changed('free'))[0]!;
  t.ok(error <= 25, `an error of ${error}%`);
  t.ok(inRange >= 7, 'of 8 CPUs');
  t.strictSame(codes, ['tasks_move', 'offline']);
});
