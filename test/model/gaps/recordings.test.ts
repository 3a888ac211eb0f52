/** Rates stay right when a recording of real programs has gaps, or comes CPU by CPU. */
import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { Host } from '../../../src/model/host.ts';
import { TraceReader } from '../../../src/trace/reader.ts';
import {
  PROGRAMS,
  between,
  eventsIn,
  expectedRate,
  meanOf,
  msOf,
  near,
  programText,
  realRate,
} from '../../support/programs.ts';
import { hostWith, lost, range } from '../support.ts';

t.setTimeout(120_000);

const recordings = PROGRAMS.map((name) => {
  const text = programText(name);
  const events = eventsIn(text);
  const cpus = [...new Set(events.map(({ cpu }) => cpu))].sort();
  return { name, text, events, cpus, fromMs: msOf(events[0]!), toMs: msOf(events.at(-1)!) };
});

t.test('a host that reports one second in four, and does not say so', async (t) => {
  for (const { name, events, fromMs, toMs } of recordings) {
    const rates = range(4).flatMap((offsetS) => {
      const host = new Host();
      const startsMs = range(4).map((i) => fromMs + 1000 * offsetS + 4000 * i);
      const windows = startsMs.filter((ms) => ms + 1000 < toMs);
      const rates = windows.map((ms) => {
        host.apply({ events: between(events, ms, ms + 1000) });
        return expectedRate(host);
      });
      assert.equal(host.quality().gaps, windows.length - 1);
      return rates.slice(1);
    });
    near(t, meanOf(rates), realRate(events), 0.1, name);
  }
});

/** Who says that there is a gap: nobody, every CPU at either end of it, or the one CPU that has it. */
const MARKS = ['none', 'start', 'end', 'one CPU'] as const;

function withGaps({ events, cpus, fromMs, toMs }, stretchesMs: number[][], mark: string, cpu = 0) {
  const gaps: [number, number][] = [];
  for (let ms = fromMs, i = 0; ; i++) {
    const [watchedMs, gapMs] = stretchesMs[i % stretchesMs.length]!;
    if ((ms += watchedMs! + gapMs!) > toMs - 100) break;
    gaps.push([ms - gapMs!, ms]);
  }
  const cut = mark === 'one CPU' ? [cpus[cpu % cpus.length]] : cpus;
  const isCut = (event) =>
    cut.includes(event.cpu) && gaps.some(([from, to]) => msOf(event) >= from && msOf(event) < to);
  const marks = gaps.flatMap(([from, to]) =>
    mark === 'none' ? [] : cut.map((cpu) => lost(mark === 'start' ? from : to, cpu)),
  );
  return [...marks, ...events.filter((event) => !isCut(event))];
}

t.test('cutting gaps in a recording leaves its rates unbiased', async (t) => {
  const stretches = fc.array(
    fc.tuple(fc.integer({ min: 300, max: 2000 }), fc.integer({ min: 300, max: 2500 })),
    { minLength: 3, maxLength: 6 },
  );
  const cases = fc.sample(fc.tuple(fc.noBias(stretches), fc.nat(7)), { seed: 1, numRuns: 6 });
  // Each is compared with the forecast from the whole recording, for the CPUs that had the gaps.
  const whole = recordings.map(({ events }) => hostWith([...events]));
  for (const mark of MARKS) {
    const pairs = recordings.flatMap((recording, i) =>
      cases.map(([stretchesMs, n]) => {
        const host = hostWith(withGaps(recording, stretchesMs, mark, n));
        const cpu = mark === 'one CPU' ? recording.cpus[n % recording.cpus.length] : undefined;
        const scale = expectedRate(whole[i]!);
        return [expectedRate(host, cpu) / scale, expectedRate(whole[i]!, cpu) / scale];
      }),
    );
    const [found, wanted] = [0, 1].map((side) => meanOf(pairs.map((pair) => pair[side]!)));
    near(t, found! / wanted!, 1, 0.07, `marked by ${mark}:`);
  }
});

t.test('no timer outlives a restart of the agent, which changes every id', async (t) => {
  const { events, cpus, fromMs } = recordings.at(-1)!;
  const restartMs = fromMs + 8000;
  const host = hostWith(between(events, fromMs, restartMs - 2000));
  const before = expectedRate(host);
  t.ok(host.size.timers > 20);
  host.apply({ events: cpus.map((cpu) => lost(restartMs, cpu)) });
  t.equal(host.size.timers, 0);
  near(t, expectedRate(host), before, 0.1, 'at once,');

  const later = between(events, restartMs, Infinity);
  host.apply({ events: later.map((e) => ('id' in e ? { ...e, id: `new ${e.id}` } : e)) });
  t.equal(host.size.timers, hostWith(later).size.timers);
  near(t, expectedRate(host), expectedRate(hostWith([...events])), 0.1, 'later,');
});

t.test('CPUs that are posted one after another have the rates of the whole trace', async (t) => {
  for (const { name, text, events, cpus } of recordings) {
    const host = new Host();
    const reader = new TraceReader();
    const lines = text.split(/^/m);
    for (const cpu of cpus) {
      const own = lines.filter((line) => line.includes(` [00${cpu}] `));
      host.apply(reader.read(own.join('')).batch);
    }
    near(t, expectedRate(host), realRate(events), 0.15, name);
    t.ok(host.quality().late < events.length / 200, 'only timers of earlier CPUs are late');
    t.equal(host.quality().warnings.at(-1)?.code, 'out_of_order');
  }
});

t.test('an unbroken recording has no gap, even with its ids hidden', async (t) => {
  for (const { name, text, events } of recordings.filter(({ name }) => name.endsWith('idle'))) {
    const hidden = eventsIn(text.replace(/timer=\w{16}/g, 'timer=(____ptrval____)'));
    const timerless = events.filter((event) => !('id' in event));
    for (const variant of [events, hidden, timerless]) {
      t.has(hostWith([...variant]).quality(), { gaps: 0, observedShare: 1, warnings: [] }, name);
    }
  }
});
