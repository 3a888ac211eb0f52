/** The watcher with its real budget, plan and switch, on a simulated host and clock. */
import t from 'tap';
import { DrainInterval } from '../../src/agent/drain-interval.ts';
import { EventBudget } from '../../src/agent/sampling/budget.ts';
import { TracingSwitch } from '../../src/agent/sampling/tracing-switch.ts';
import { WindowPlan } from '../../src/agent/sampling/window-plan.ts';
import { Watcher } from '../../src/agent/watcher.ts';
import { addNs, NS_PER_MS, nsBetween, TIME_ZERO, type Time } from '../../src/model/time.ts';

const STEP_MS = 10;
const msOf = (ts: Time) => nsBetween(TIME_ZERO, ts) / NS_PER_MS;

interface Span {
  fromMs: number;
  toMs: number;
  records: number;
}

/** `rateAt` gives the records a second, all on one of two CPUs. */
async function simulate(
  seconds: number,
  rateAt: (s: number) => number,
  {
    sample = 1,
    budget = 50_000,
    bufferKb = 8192,
    backlogEvents = 1e6,
    hangs = false,
    takesSamples = true,
  } = {},
) {
  const stop = new AbortController();
  const files = new Map<string, unknown>([['events/a/enable', 1]]);
  const seen = {
    lines: [] as string[],
    /** While tracing was on. */
    spans: [] as Span[],
    /** As the service is told of them. */
    windows: [] as { fromMs: number; toMs?: number }[],
    workInWindows: 0,
    drainsInGaps: 0,
    disabledMs: 0,
    disables: 0,
  };
  let [nowMs, records, seed] = [0, 0, 1];
  const isOn = () => files.get('tracing_on') === 1 && files.get('events/a/enable') === 1;
  const sleep = async (ms: number) => {
    for (let leftMs = ms; leftMs > 0 && !stop.signal.aborted; leftMs -= STEP_MS) {
      const stepMs = Math.min(leftMs, STEP_MS);
      const logged = isOn() ? (rateAt(nowMs / 1000) * stepMs) / 1000 : 0;
      if (files.get('events/a/enable') === 0) seen.disabledMs += stepMs;
      records += logged;
      nowMs += stepMs;
      const span = seen.spans.at(-1);
      if (span && isOn()) Object.assign(span, { toMs: nowMs, records: span.records + logged });
      if (nowMs >= 1000 * seconds) stop.abort();
    }
  };
  const write = (file: string, value: unknown) => {
    files.set(file, value);
    if (file !== 'tracing_on') seen.disables += 1 - Number(value);
    else if (value) seen.spans.push({ fromMs: nowMs, toMs: nowMs, records: 0 });
  };
  const note = (line: string) => seen.lines.push(line) > 0;
  const log = { info: note, warn: note };
  const eventBudget = new EventBudget(sample, budget, 0, log);
  const work = () => (seen.workInWindows += Number(isOn() && eventBudget.share < 1));
  await new Watcher({
    instance: {
      now: () => addNs(TIME_ZERO, Math.round(nowMs * NS_PER_MS)),
      recordCounts: () => [records, 0],
    },
    tracing: new TracingSwitch({ write }, ['events/a'], 2),
    collector: {
      busiestCpuBytes: 0,
      beginWindow: (start) => seen.windows.push({ fromMs: msOf(start) }),
      endWindow: (end) => Object.assign(seen.windows.at(-1) ?? {}, { toMs: msOf(end) }),
      drain: async (until) => {
        work();
        seen.drainsInGaps += Number(msOf(until) < (seen.windows.at(-1)?.fromMs ?? -Infinity));
        return true;
      },
    },
    interval: new DrainInterval(hangs ? 10 : 1000, bufferKb),
    budget: eventBudget,
    plan: new WindowPlan(
      bufferKb,
      { events: backlogEvents, bytes: 2 ** 25 },
      () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647,
    ),
    send: work,
    sender: {
      takesSamples,
      isEmpty: !hangs,
      whenIdle: () => (hangs ? new Promise(() => {}) : undefined),
    },
    ...{ stop: stop.signal, deadline: new AbortController().signal },
    ...{ pacer: { nowMs: () => nowMs, sleep }, log },
  }).run();
  t.equal(files.get('tracing_on') ?? 0, 0, 'tracing is off at the end');
  return seen;
}

const lengthOf = ({ fromMs, toMs }: Span) => toMs - fromMs;
const sumOf = (values: number[]) => values.reduce((a, b) => a + b, 0);
const watchedS = (spans: Span[]) => sumOf(spans.map(lengthOf)) / 1000;
const recordsOf = (spans: Span[]) => sumOf(spans.map(({ records }) => records));
const pausesOf = (spans: Span[]) => spans.slice(1).map(({ fromMs }, i) => fromMs - spans[i]!.toMs);
const isNear = (value: number, wanted: number, by: number) => Math.abs(value / wanted - 1) <= by;
const rounded = (spans: { fromMs: number; toMs?: number }[]) =>
  spans.map(({ fromMs, toMs = NaN }) => [Math.round(fromMs), Math.round(toMs)]);

t.test('--sample watches its share in windows of 1 s, and works outside them', async (t) => {
  const { spans, windows, workInWindows, lines } = await simulate(1000, () => 10_000, {
    sample: 0.1,
  });
  t.ok(isNear(watchedS(spans), 100, 0.05), `${watchedS(spans)} s`);
  t.same(new Set(spans.slice(1, -1).map((span) => Math.round(lengthOf(span)))), new Set([1000]));
  t.same(rounded(windows), rounded(spans));
  t.same([workInWindows, lines], [0, []]);
});

t.test('windows do not lock on to a load that has their period', async (t) => {
  for (const phaseS of [0, 0.5, 5]) {
    const rateAt = (s: number) => ((s + phaseS) % 10 < 1 ? 10_000 : 0);
    const { spans } = await simulate(20_000, rateAt, { sample: 0.1 });
    const rate = recordsOf(spans) / watchedS(spans);
    t.ok(isNear(rate, 1000, 0.15), `${rate} a second`);
  }
});

t.test('however small the share, the service hears from the host in time', async (t) => {
  for (const sample of [0.001, 0.05]) {
    const { spans } = await simulate(3000, () => 1000, { sample });
    t.ok(Math.max(...pausesOf(spans)) < 38_000);
    t.ok(isNear(watchedS(spans), 3000 * sample, 0.05));
  }
});

t.test('an ordinary host is never sampled, nor is any without a budget', async (t) => {
  const bursts = await simulate(600, (s) => (s % 20 < 1 ? 250_000 : 10_000));
  const unlimited = await simulate(60, () => 1e6, { budget: 0 });
  for (const { spans, windows, lines } of [bursts, unlimited]) {
    t.same([spans.length, windows, lines], [1, [], []]);
  }
});

t.test('a heavy load is sampled from its first seconds, and only until it ends', async (t) => {
  const { spans, windows, lines, workInWindows } = await simulate(400, (s) =>
    s >= 50 && s < 250 ? 250_000 : 5000,
  );
  t.same(lines, [
    'Sampling 5% of the time: the host has 250000 events a second, and --max-events-per-second is 50000.',
    lines[1]?.match(/^Watching all the time again: the host has \d+ events a second\.$/)?.[0],
  ]);
  t.equal(spans[0]!.toMs, 52_000);
  const loaded = spans.slice(1).filter(({ toMs }) => toMs < 250_000);
  t.ok(isNear(recordsOf(loaded) / 198, 12_500, 0.05));
  t.ok(spans.at(-1)!.fromMs < 300_000 && spans.at(-1)!.toMs >= 400_000);
  t.same(rounded(windows), rounded(spans.slice(1)));
  t.equal(workInWindows, 0);
});

t.test('the budget lowers --sample, and gives it back', async (t) => {
  const { lines } = await simulate(200, (s) => (s < 60 ? 500_000 : 60_000), { sample: 0.5 });
  t.match(lines, [/^Sampling 2.5% /, /^Watching 50% of the time again/]);
});

t.test('a load near the budget, or one that comes and goes, does not flap', async (t) => {
  const near = await simulate(1000, (s) => (s % 60 < 30 ? 70_000 : 40_000));
  t.equal(near.lines.length, 1);
  const { lines, spans } = await simulate(7200, (s) => (s % 50 < 15 ? 300_000 : 1000));
  t.ok(lines.length <= 9, `${lines.length} changes`);
  const rate = recordsOf(spans.slice(20)) / watchedS(spans.slice(20));
  t.ok(isNear(rate, 90_700, 0.15), `${rate} a second`);
});

t.test("a window is short enough for the kernel's buffers and for the backlog", async (t) => {
  const most = async (options: object) => {
    const { spans } = await simulate(100, () => 100_000, { sample: 0.1, ...options });
    return Math.round(Math.max(...spans.map(({ records }) => records)) / 1000);
  };
  t.same([await most({ bufferKb: 1024 }), await most({ backlogEvents: 40_000 })], [13, 20]);
});

t.test('tracepoints are disabled for a pause only where that costs the host less', async (t) => {
  t.equal((await simulate(200, () => 800, { sample: 0.1 })).disables, 0);
  const { disabledMs } = await simulate(200, () => 250_000, { sample: 0.1 });
  t.ok(disabledMs > 170_000, `${disabledMs} ms`);
});

t.test(
  'a service that hangs holds up no window for long, and no drain ends in a gap',
  async (t) => {
    const { spans, drainsInGaps, lines } = await simulate(200, (s) => (s < 100 ? 250_000 : 0), {
      hangs: true,
    });
    t.ok(spans.length > 12 && Math.max(...pausesOf(spans)) < 38_000);
    t.same([drainsInGaps, lines.length], [0, 2]);
  },
);

t.test('a service that is too old for samples is not sent any unasked', async (t) => {
  const unasked = await simulate(60, () => 250_000, { takesSamples: false });
  t.same([unasked.spans.length, unasked.windows], [1, []]);
  t.match(unasked.lines, { length: 1, 0: /--max-events-per-second has no effect/ });
  const asked = await simulate(60, () => 1000, { sample: 0.1, takesSamples: false });
  t.match(asked.lines, { length: 1, 0: /its rates for this host are too low/ });
});
