import fc from 'fast-check';
import t from 'tap';
import { Host, forecast, nextEvent, nextEvents, whatIf } from '../../../src/index.ts';
import { WakeupScorer } from '../../../src/score/wakeups.ts';
import { rounds } from '../../support/rounds.ts';
import {
  at,
  every,
  expire,
  hostWith,
  inMs,
  ipi,
  irq,
  range,
  sleep,
  timer,
  wake,
} from '../support.ts';

/** A Lehmer generator, from 0 to 1. */
function seeded(seed: number) {
  return () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
}

const woken = (ms: number, cpu: number, forMs = 0.1) => [wake(ms, cpu), sleep(ms + forMs, cpu)];

/** A task that sleeps for each of `timeoutsMs` in turn. `also` gives what else each expiry brings about. */
function task(
  cpu: number,
  pid: number,
  timeoutsMs: number[],
  also: (ms: number) => object[] = () => [],
  latencyMs = () => 0.01,
) {
  let ms = 1;
  return timeoutsMs.flatMap((timeoutMs, i) => {
    const id = `hrtimer_wakeup#${pid}.${i}`;
    const arm = [{ ...timer(ms, cpu, 'highres', id, ms + timeoutMs), pid }, sleep(ms + 0.01, cpu)];
    if (i === timeoutsMs.length - 1) return arm;
    const wokeMs = ms + timeoutMs + latencyMs();
    ms = wokeMs + 0.2;
    return [...arm, expire(wokeMs, cpu, id), wake(wokeMs, cpu), ...also(wokeMs)];
  });
}

function score(events, afterMs = 0) {
  const scorer = new WakeupScorer({ afterMs });
  scorer.add({ events });
  return scorer.result()!;
}

const dueMs = (events, pid: number) => {
  const { s, ns } = events.findLast((event) => event.pid === pid).expires;
  return s * 1e3 + ns / 1e6;
};

t.test("next-event has the forecast's answer, whatever the model, horizon and age", async (t) => {
  const random = seeded(1);
  const hosts = [
    hostWith(every(10, 100, (ms) => [irq(ms, 0, 7), irq(ms + 5 * random(), 1, 8)])),
    hostWith([timer(0, 0, 'pinned', 'a', 40), timer(0, 1, 'highres', 'b', 900)]),
    hostWith(
      task(
        0,
        5,
        range(60).map(() => 50 * random() + 1),
        (ms) => [ipi(ms + 0.05, 1), ...woken(ms + 0.05, 1)],
      ),
    ),
  ];
  const options = fc.record({
    model: fc.constantFrom('adaptive', 'kernel', 'variance'),
    horizonMs: fc.constantFrom(0.001, 3, 250, 10_000),
    afterMs: fc.constantFrom(0, 0.5, 20, 500, 3_600_000),
  });
  let answers = 0;
  const agree = fc.property(fc.constantFrom(...hosts), options, (host, asked) => {
    const all = nextEvents(host, asked);
    return forecast(host, asked).cpus.every(({ cpu, next, ...load }, i) => {
      const one = nextEvent(Host.load(host.save()), cpu, asked);
      const times = next ? [next.earliest, next.at, next.latest].map(BigInt) : [];
      answers += Number(next !== null);
      return (
        [one.wakeup, all[i].wakeup].every(
          (other) => JSON.stringify(other) === JSON.stringify(next),
        ) &&
        ['chanceToSleepThrough', 'expectedInterrupts', 'busyShare'].every(
          (key) => one[key] === load[key],
        ) &&
        load.chanceToSleepThrough >= 0 &&
        load.chanceToSleepThrough <= 1 &&
        (!next || (next.inNs >= 0 && next.inNs <= asked.horizonMs * 1e6)) &&
        (!next || (times[0] <= times[1] && times[1] <= times[2] && next.confidence <= 1))
      );
    });
  });
  t.doesNotThrow(() => fc.assert(agree, { seed: 12, numRuns: rounds(120) }));
  t.ok(answers > rounds(50), `${answers} of them named a wakeup`);
});

t.test('a kept answer goes when the host changes, and is not changed by its reader', async (t) => {
  const host = hostWith(every(10, 50, (ms) => [irq(ms, 0, 7)]));
  nextEvent(host, 0).wakeup!.inNs = -1;
  t.equal(inMs(nextEvent(host, 0).wakeup), 10);
  host.apply({ events: [timer(500, 0, 'highres', 'a', 503)] });
  t.equal(inMs(nextEvent(host, 0).wakeup), 3, 'a batch that leaves the clock as it is');
  host.apply({ events: [timer(500, 0, 'highres', 'a', 5000), timer(500, 1, 'global', 'b', 504)] });
  const before = nextEvent(host, 1).wakeup;
  host.configure({ nodes: ['0', '1', '2'] });
  t.equal(nextEvents(host).length, 3, 'a setting');
  t.same(nextEvent(host, 1).wakeup, before);
  host.forgetIrq(7);
  t.not(nextEvent(host, 0).wakeup?.irq, 7, 'an irq that is forgotten');
});

t.test(
  'after an unknown time, a periodic timer has kept its phase and a single one is gone',
  async (t) => {
    const events = [
      ...task(
        0,
        5,
        range(100).map(() => 69.79),
      ),
      timer(6930, 1, 'highres', 'once', 7100),
      sleep(6930, 1),
    ];
    const host = hostWith(events);
    const clockMs = host.clock.s * 1e3 + host.clock.ns / 1e6;
    const expectedMs = dueMs(events, 5) + 7 * 70 - clockMs - 500;
    const [periodic, single] = nextEvents(host, { afterMs: 500 });
    t.has(periodic.wakeup, { cause: 'timer', name: 'hrtimer_wakeup' });
    for (const answer of [periodic.wakeup, periodic.timer])
      t.ok(Math.abs(inMs(answer)! - expectedMs) < 0.01);
    t.ok(periodic.wakeup!.confidence! > 0.9);
    t.has(single, { wakeup: null, timer: null });
    t.equal(nextEvent(host, 1, { afterMs: 100 }).wakeup?.name, 'once');

    const muchLater = nextEvent(host, 0, { afterMs: 3_600_000 });
    t.ok(muchLater.wakeup!.confidence! < 0.3, 'in an hour the phase is lost');
    t.ok(muchLater.chanceToSleepThrough < 0.1, 'but the task is not');
    t.equal(
      nextEvent(host, 0, { now: at(clockMs + 500) }).timer?.inNs,
      0,
      'a plain now says that nothing happened',
    );
  },
);

t.test('after an unknown time, a periodic irq has not stopped, by any model', async (t) => {
  const host = hostWith(every(10, 300, (ms) => [irq(ms, 0, 7)]));
  for (const model of ['adaptive', 'kernel', 'variance'] as const) {
    const { irq, wakeup } = nextEvent(host, 0, { afterMs: 503, model });
    t.ok(
      Math.abs(inMs(irq)! - 7) < (model === 'adaptive' ? 0.001 : 1),
      `${model}: ${inMs(irq)} ms`,
    );
    t.has(wakeup, { irq: 7, inNs: 7e6 });
  }
});

t.test("a task's timer predicts the CPU that it wakes, and another task's does not", async (t) => {
  const random = seeded(2);
  const timeouts = () => range(150).map(() => 20 + 60 * random());
  const client = task(0, 5, timeouts(), (ms) => [irq(ms + 0.05, 1, 43), ...woken(ms + 0.06, 1)]);
  const both = [...client, ...task(0, 6, timeouts())];
  const { byCause } = score(both);
  t.ok(
    byCause.irq.hits > 0.9 * byCause.irq.samples,
    `${byCause.irq.hits} of ${byCause.irq.samples}`,
  );
  const anonymous = score(both.map((event) => ({ ...event, pid: undefined }))).byCause.irq;
  t.ok(anonymous.hits < 0.8 * anonymous.samples, `${anonymous.hits} without pids`);

  const { wakeup } = nextEvent(hostWith(client), 1);
  t.has(wakeup, { cause: 'irq', irq: 43, name: 'dev43' });
  t.ok(Math.abs(Number(wakeup!.at) / 1e6 - dueMs(client, 5) - 0.07) < 0.01);
});

t.test("the range follows the host's own wake latency", async (t) => {
  for (const mostMs of [0.02, 0.9]) {
    const random = seeded(3);
    const events = task(
      0,
      5,
      range(600).map(() => 20 + 60 * random()),
      undefined,
      () => mostMs * (0.3 + 0.7 * random()),
    );
    const { coverage } = score(events).answers;
    t.ok(Math.abs(coverage! - 0.8) < 0.08, `up to ${mostMs} ms: ${coverage}`);
  }
});

t.test('with no timer events, periodic wakeups are found among random ones', async (t) => {
  const random = seeded(4);
  const timesMs = [...range(200).map((i) => 97 * i), ...range(60).map(() => 19_400 * random())];
  const { timing, answers, aged } = score(
    timesMs.flatMap((ms) => woken(ms, 0, 0.001)),
    500,
  );
  t.ok(timing.model! > 0.8 && timing.model! > timing.medianSleep! + 0.1, JSON.stringify(timing));
  t.ok(aged.timing.model! > 0.8, `aged: ${aged.timing.model}`);
  t.ok(Math.abs(answers.overstated!) < 0.1, `overstated by ${answers.overstated}`);
});

t.test('random wakeups get a low confidence and an honest range, at every age', async (t) => {
  const random = seeded(5);
  let ms = 0;
  const events = range(1000).flatMap(() => woken((ms += 0.01 - 30 * Math.log(random())), 0, 0.001));
  for (const afterMs of [20, 5000]) {
    const { aged, ...fresh } = score(events, afterMs);
    for (const { answers } of [fresh, aged]) {
      t.ok(
        answers.confidence! < 0.2 && Math.abs(answers.overstated!) < 0.07,
        JSON.stringify(answers),
      );
      t.ok(Math.abs(answers.coverage! - 0.8) < 0.1, `coverage is ${answers.coverage}`);
    }
  }
  const { chanceToSleepThrough } = nextEvent(hostWith(events), 0, { horizonMs: 30 });
  t.ok(Math.abs(chanceToSleepThrough - Math.exp(-1)) < 0.12, `${chanceToSleepThrough}`);
});

t.test('timers that wake nobody lose their say to the past sleeps', async (t) => {
  const events = every(40, 200, (ms) => [
    ...woken(ms, 0),
    timer(ms + 0.05, 0, 'highres', 'elsewhere', ms + 15),
  ]);
  const { wakeup } = nextEvent(hostWith(events), 0);
  t.ok(Math.abs(inMs(wakeup)! - 39.9) < 1, `${inMs(wakeup)} ms`);
});

t.test('a CPU that never sleeps does not look like the quietest', async (t) => {
  const host = hostWith([
    sleep(0, 2),
    wake(1, 0),
    ...every(4, 1000, (ms) => [irq(ms, 0, 7), irq(ms, 1, 8), ...woken(ms, 1, 1)]),
  ]);
  const [spinning, working, quiet] = nextEvents(host);
  t.has(spinning, { wakeup: null, busy: true, busyShare: 1, chanceToSleepThrough: 0 });
  t.has(quiet, { wakeup: null, busyShare: 0, chanceToSleepThrough: 1, expectedInterrupts: 0 });
  t.ok(Math.abs(working.busyShare! - 0.25) < 0.01, `${working.busyShare}`);
  for (const { expectedInterrupts } of [spinning, working])
    t.ok(Math.abs(expectedInterrupts - 62.5) < 1.5, `${expectedInterrupts}`);
  t.equal(
    nextEvent(hostWith([irq(1, 0, 7)]), 0).busyShare,
    null,
    'interrupts alone do not show it',
  );

  const { cpus } = whatIf(host, { moveIrqs: [{ irq: 8, to: 2 }], busy: [1] }).after;
  t.has(cpus[1], { next: null, busyShare: 1, chanceToSleepThrough: 0 });
  t.ok(cpus[1].expectedInterrupts < 1 && Math.abs(cpus[2].expectedInterrupts - 62.5) < 1.5);
  t.equal(cpus[2].next?.irq, 8);
});

t.test('what is learned of timers stays bounded, however many tasks come and go', async (t) => {
  const sizeAfter = (tasks: number) => {
    const events = every(1, tasks, (ms) => [
      { ...timer(ms, 0, 'highres', `t${ms % 300}#${ms}`, ms + 0.5), pid: ms },
      sleep(ms + 0.1, 0),
      expire(ms + 0.5, 0, `t${ms % 300}#${ms}`),
      wake(ms + 0.5, 0),
    ]);
    return JSON.stringify(hostWith(events).save()).length;
  };
  t.ok(sizeAfter(8000) < 1.3 * sizeAfter(1000));
});
