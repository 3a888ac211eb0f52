/** A host that is watched in windows has the rates of the whole recording, and says that it is sampled. */
import t from 'tap';
import { LOOP_NS, LoopedRecording, windowsOf } from '../../../bench/sampled-host.ts';
import { HostRecord } from '../../../src/fleet/hosts/host-record.ts';
import { CAUSES } from '../../../src/model/answers.ts';
import type { HostEvent } from '../../../src/model/events.ts';
import { forecast } from '../../../src/model/forecast/forecast.ts';
import { summariseBusy, summariseForecast } from '../../../src/model/forecast/summary.ts';
import { Host } from '../../../src/model/host.ts';
import { nextEvents } from '../../../src/model/next-event.ts';
import { irqDetails } from '../../../src/model/queries.ts';
import { reportOf } from '../../../src/model/report/report.ts';
import { atOnce } from '../../../src/model/sliced.ts';
import { sumOf } from '../../../src/model/statistics.ts';
import { NS_PER_MS, NS_PER_S, TIME_ZERO, addNs } from '../../../src/model/time.ts';
import { expectedRate, meanOf, near } from '../../support/programs.ts';
import { seeded } from '../interrupts/support.ts';
import { range } from '../support.ts';

t.setTimeout(120_000);

const idle = new LoopedRecording('qemu-6.12-idle');
const database = new LoopedRecording('kvm-database');

/** Windows that are 11 or 49 times their length apart cover each moment of the loop once in a round. */
function tiles(windowMs: number, apart: number, rounds: number) {
  const windowNs = windowMs * NS_PER_MS;
  return range((rounds * LOOP_NS) / windowNs).map((i) => {
    const fromNs = 137 * NS_PER_MS + i * apart * windowNs;
    return { fromNs, toNs: fromNs + windowNs };
  });
}

function ratesOf(host: Host) {
  const { clock } = host;
  const afterNs = 4 * NS_PER_S;
  const report = reportOf(host);
  const { byCause } = atOnce(summariseForecast(host));
  return {
    '250 ms': 4 * forecast(host, clock, 250).expectedWakeups,
    '1 s': expectedRate(host),
    '250 ms, live': 4 * forecast(host, addNs(clock, afterNs), 250, afterNs).expectedWakeups,
    "summary's 10 s": sumOf(CAUSES.map((cause) => byCause[cause].at(-1)!)) / 10,
    report: report.perSecond.mean,
    asleep: report.asleepShare!.mean,
    busy: summariseBusy(host).busyShare!,
    irqs: sumOf(atOnce(irqDetails(host, clock, 'adaptive')).map((irq) => irq.ratePerSecond)),
  };
}

t.test('windows leave every rate unbiased', async (t) => {
  for (const [recording, windowMs, apart] of [
    [idle, 1000, 11],
    [database, 250, 49],
  ] as const) {
    const whole = new Host({ reportSpan: 'whole' });
    whole.apply(recording.batchOf({ fromNs: 0, toNs: LOOP_NS }));
    const awake = 1 - reportOf(whole).asleepShare!.mean;
    const host = new Host();
    const windows = tiles(windowMs, apart, 2);
    const readings = windows.flatMap((window, i) => {
      host.apply(recording.windowOf(window));
      return 2 * i >= windows.length && (i * windowMs) % 1000 === 0 ? [ratesOf(host)] : [];
    });
    const mean = (key: string) => meanOf(readings.map((reading) => reading[key]));
    const wakeups = recording.perSecond(({ type }) => type === 'wake');
    for (const key of ['250 ms', '1 s', '250 ms, live', "summary's 10 s", 'report'])
      near(t, mean(key), wakeups, 0.04, key);
    near(t, 100 * (1 - mean('asleep')), 100 * awake, 0.1, 'time awake');
    near(t, 100 * mean('busy'), 100 * awake, 0.25, 'busy share');
    near(
      t,
      mean('irqs'),
      recording.perSecond(({ type }) => type === 'irq'),
      0.1,
      'irqs',
    );
  }
});

t.test('plain lost events give the same rates, and so does a host that is saved', async (t) => {
  let [sampled, plain] = [new Host(), new Host()];
  for (const window of windowsOf({ share: 0.5, windowNs: 200 * NS_PER_MS, count: 30 }, seeded(1))) {
    sampled.apply(idle.windowOf(window));
    sampled = Host.load(JSON.parse(JSON.stringify(sampled.save())));
    plain.apply(idle.windowOf(window, false));
  }
  plain = Host.load(plain.save());
  const wanted = ratesOf(sampled);
  for (const [key, rate] of Object.entries(ratesOf(plain))) near(t, rate, wanted[key], 0.02, key);
  t.same(codesOf(plain), ['gaps']);
});

t.test('sleeps that outlast a window do not make the next wakeup seem near', async (t) => {
  const host = new Host();
  const answers = tiles(250, 49, 2).flatMap((window, i) => {
    host.apply(idle.windowOf(window));
    if (i < 48) return [];
    return nextEvents(host, addNs(host.clock, NS_PER_S), 'adaptive', 250, NS_PER_S).map(
      ({ cpu, chanceToSleepThrough, wakeup }) => ({
        chanceToSleepThrough,
        confidence: wakeup?.confidence ?? 0,
        sleptThrough: Number(idle.sleepLeftNs(cpu, window.toNs + NS_PER_S)! > 250 * NS_PER_MS),
      }),
    );
  });
  const mean = (key: string) => meanOf(answers.map((answer) => answer[key]));
  near(t, mean('chanceToSleepThrough'), mean('sleptThrough'), 0.2);
  t.ok(mean('confidence') < 0.25);
});

const at = (ms: number) => addNs(TIME_ZERO, Math.round((1_000_000 + ms) * NS_PER_MS));
const codesOf = (host: Host) => host.quality().warnings.map(({ code }) => code);

/** A wakeup of 0.1 ms at each multiple of `everyMs`. */
function wakeups(cpu: number, everyMs: number, fromMs: number, toMs: number): HostEvent[] {
  const first = Math.ceil(fromMs / everyMs);
  return range(Math.ceil(toMs / everyMs) - first).flatMap((i): HostEvent[] => [
    { type: 'wake', cpu, ts: at((first + i) * everyMs) },
    { type: 'sleep', cpu, ts: at((first + i) * everyMs + 0.1), state: 1 },
  ]);
}

function windowOf(fromMs: number, toMs: number, events: HostEvent[], cpus = [0, 1]) {
  const lost = cpus.map((cpu): HostEvent => ({ type: 'lost', cpu, ts: at(fromMs), sampled: true }));
  return { events: [...lost, ...events], now: at(toMs) };
}

t.test('a window with no event counts as observed, and as asleep', async (t) => {
  const host = new Host();
  // One window in four has a wakeup.
  const rates = range(80).map((i) => {
    const fromMs = 4500 * i - 250;
    host.apply(windowOf(fromMs, fromMs + 500, wakeups(0, 2000, fromMs, fromMs + 500)));
    return expectedRate(host);
  });
  near(t, meanOf(rates.slice(-12)), 0.5, 0.05);
  const { perSecond, asleepShare, quality } = reportOf(host);
  near(t, perSecond.mean, 0.5, 0.2);
  near(t, quality.observedShare!, 1 / 9, 0.1);
  t.ok(asleepShare!.mean > 0.999);
  t.ok(summariseBusy(host).busyShare! < 0.001);
});

t.test(
  'a quiet CPU has the observed time of its host, with more gaps than are listed',
  async (t) => {
    const host = new Host();
    host.apply({ events: [...wakeups(0, 40, 0, 100_000), ...wakeups(1, 90_000, 0, 100_000)] });
    for (const i of range(90)) {
      const fromMs = 101_000 + 1000 * i;
      host.apply(windowOf(fromMs, fromMs + 100, wakeups(0, 25, fromMs, fromMs + 100)));
    }
    const { cpus, quality, perSecond } = reportOf(host);
    t.equal(cpus[1]!.observedNs, cpus[0]!.observedNs);
    near(t, quality.observedShare!, 0.1, 0.03);
    near(t, perSecond.mean, 40, 0.01);
  },
);

t.test('a CPU that is busy for some whole windows has its mean rate and busy share', async (t) => {
  const host = new Host();
  const readings = range(120).map((i) => {
    const [fromMs, toMs] = [2000 * i + 3, 2000 * i + 203];
    const ticks = range(50).map((n): HostEvent => {
      return { type: 'vector', cpu: 1, ts: at(fromMs + 4 * n), kind: 'timer' };
    });
    const own = i % 2 === 0 ? wakeups(1, 10, fromMs, toMs) : ticks;
    host.apply(windowOf(fromMs, toMs, [...wakeups(0, 10, fromMs, toMs), ...own]));
    return { rate: expectedRate(host, 1), busy: summariseBusy(host).busyShare! };
  });
  near(t, meanOf(readings.slice(-20).map(({ rate }) => rate)), 50, 0.05);
  near(t, meanOf(readings.slice(-20).map(({ busy }) => busy)), 0.26, 0.05);
  near(t, reportOf(host).cpus[1]!.asleepShare!.mean, 0.495, 0.05);
});

t.test(
  "a CPU's first interrupts, in a burst as a window ends, have a rate over all the windows",
  async (t) => {
    const host = new Host();
    for (const i of range(4)) {
      const irqs = range(i === 3 ? 40 : 0).map((n): HostEvent => {
        return { type: 'irq', cpu: 1, irq: 9, kind: 'device', ts: at(30_960 + n) };
      });
      host.apply(windowOf(10_000 * i, 10_000 * i + 1000, irqs));
    }
    near(t, atOnce(irqDetails(host, host.clock, 'adaptive'))[0]!.ratePerSecond, 10, 0.01);
  },
);

t.test('a CPU that the sender leaves out has the gaps of the host', async (t) => {
  const host = new Host();
  for (const i of range(5)) {
    const [fromMs, toMs] = [10_000 * i, 10_000 * i + 1000];
    host.apply(windowOf(fromMs, toMs, wakeups(0, 10, fromMs, toMs), i === 0 ? [0, 1] : [0]));
  }
  t.same(
    reportOf(host).cpus.map(({ observedNs }) => observedNs),
    [5e9, 5e9],
  );
});

t.test('sampling is visible, is no loss, and hides none', async (t) => {
  const record = new HostRecord();
  const { host } = record;
  const send = (batch, atMs: number) => atOnce(record.apply({ kind: 'batch', batch, atMs }));
  const both = (fromMs: number, toMs: number) =>
    [0, 1].flatMap((cpu) => wakeups(cpu, 20, fromMs, toMs));
  const sample = (fromS: number, count: number) => {
    for (const ms of range(count).map((i) => 1000 * fromS + 10_000 * i))
      t.same(send(windowOf(ms, ms + 1000, both(ms, ms + 1000)), ms)!.warnings, []);
  };
  const advice = () =>
    reportOf(host)
      .findings.map((finding) => finding.advice)
      .join();

  send({ events: both(0, 5000), now: at(5000) }, 0);
  t.same(codesOf(host), []);
  sample(10, 8);
  t.has(host.quality(), { gaps: 0, lost: 0 });
  t.same(codesOf(host), ['sampled']);
  t.match(host.quality().warnings[0]!.message, 'observed for 10% of the last minute');
  t.same(
    reportOf(host).quality.warnings.map(({ code }) => code),
    ['sampled'],
  );
  t.notMatch(advice(), 'buffer_size_kb');
  t.equal(record.lostAtMs, undefined);

  // The loss is the last that CPU 1 reports in its window.
  const lost: HostEvent = { type: 'lost', cpu: 1, ts: at(90_900), count: 7 };
  const events = [...wakeups(0, 20, 90_000, 91_000), ...wakeups(1, 20, 90_000, 90_400), lost];
  send(windowOf(90_000, 91_000, events), 90_000);
  sample(100, 1);
  t.has(host.quality(), { gaps: 1, lost: 7 });
  t.same(codesOf(host), ['gaps', 'sampled']);
  t.match(advice(), 'buffer_size_kb');
  t.equal(record.lostAtMs, 90_000);
  near(t, reportOf(host).cpus[1]!.perSecond.mean, 50, 0.03);

  sample(110, 6);
  t.same(codesOf(host), ['sampled']);
  send({ events: both(161_000, 230_000), now: at(230_000) }, 230_000);
  t.same(codesOf(host), []);
  near(t, expectedRate(host), 100, 0.02);
});
