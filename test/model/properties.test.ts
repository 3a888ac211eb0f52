/** A host is a deterministic state machine, whatever it is sent. */
import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import type { HostEvent } from '../../src/model/events.ts';
import { whatIf } from '../../src/model/forecast/what-if.ts';
import { HOST_LIMITS, LimitError } from '../../src/model/limits.ts';
import type { Settings } from '../../src/model/settings.ts';
import { NS_PER_MS, NS_PER_S, TIME_MAX, type Time, addNs } from '../../src/model/time.ts';
import { arbitraryEvents, arbitraryEventsFrom } from '../support/arbitrary-events.ts';
import { rounds } from '../support/rounds.ts';
import { allAnswers, hostWith, reloaded } from './support.ts';

const seeded = { seed: 1, numRuns: rounds(150) };
const settings: fc.Arbitrary<Partial<Settings>> = fc.record({
  nodes: fc.constantFrom(null, ['0-1', '2-11'], ['0,2']),
  hz: fc.constantFrom(null, 100, 250),
  timerModel: fc.constantFrom('pull', 'pull', 'local'),
});
const aheadNs = fc.constantFrom(0, 3 * NS_PER_MS, 2 * NS_PER_S, 1e15);

const pieces = fc.tuple(arbitraryEvents, fc.array(fc.nat(200))).map(([events, cuts]) => {
  const edges = [0, ...cuts.sort((a, b) => a - b)];
  return edges.map((from, i) => events.slice(from, edges[i + 1]));
});

t.test('how events are cut into batches changes no answer', async () => {
  const property = fc.property(pieces, settings, (pieces, settings) => {
    const host = hostWith([], settings);
    for (const events of pieces) host.apply({ events });
    assert.deepEqual(allAnswers(host), allAnswers(hostWith(pieces.flat(), settings)));
  });
  fc.assert(property, seeded);
});

t.test('saving and loading at any point changes no answer, even as settings change', async () => {
  const property = fc.property(pieces, fc.array(settings), (pieces, changes) => {
    const kept = hostWith([]);
    let loaded = hostWith([]);
    pieces.forEach((events, i) => {
      for (const host of [kept, loaded]) host.configure(changes[i] ?? {});
      loaded = reloaded(loaded);
      assert.deepEqual(loaded.apply({ events }), kept.apply({ events }));
    });
    assert.deepEqual(allAnswers(reloaded(loaded)), allAnswers(kept));
    assert.deepEqual(loaded.save(), kept.save());
  });
  fc.assert(property, seeded);
});

t.test('a query changes no later answer', async () => {
  const property = fc.property(pieces, settings, aheadNs, (pieces, settings, aheadNs) => {
    const host = hostWith([], settings);
    for (const events of pieces) {
      host.apply({ events });
      const now = addNs(host.clock, aheadNs);
      allAnswers(host, now);
      whatIf(host, now, 50, { timerModel: 'local' });
    }
    assert.deepEqual(allAnswers(host), allAnswers(hostWith(pieces.flat(), settings)));
  });
  fc.assert(property, { ...seeded, numRuns: rounds(50) });
});

t.test('a refused batch changes nothing', async () => {
  const property = fc.property(arbitraryEvents, arbitraryEvents, (first, second) => {
    const host = hostWith(first);
    const before = host.save();
    const events: HostEvent[] = [...second, { type: 'wake', cpu: HOST_LIMITS.cpus, ts: TIME_MAX }];
    assert.throws(() => host.check({ bootId: 'new', events }), LimitError);
    assert.deepEqual(host.save(), before);
  });
  fc.assert(property, { ...seeded, numRuns: rounds(30) });
});

t.test('any batch that passes the check applies, and the answers add up', async () => {
  const starts: Time[] = [{ s: 0, ns: 0 }, { s: 5, ns: 0 }, addNs(TIME_MAX, -NS_PER_S / 2)];
  const batches = fc.array(fc.oneof(...starts.map((start) => arbitraryEventsFrom(start))), {
    maxLength: 3,
  });
  const property = fc.property(batches, settings, aheadNs, (batches, settings, aheadNs) => {
    const host = hostWith([], settings);
    for (const events of batches) {
      host.check({ events });
      host.apply({ events: events.toReversed() });
    }
    const answers = allAnswers(host, addNs(host.clock, aheadNs));
    JSON.stringify(answers, (key, value: unknown) => {
      if (typeof value === 'number') {
        assert.ok(value >= 0 && value < Infinity, `${key} is ${value}`);
      }
      if (key === 'at' || key === 'from') assert.match(String(value), /^\d+$/);
      if (key === 'confidence') assert.ok(Number(value) <= 1);
      return value;
    });
    const { expectedWakeups, cpus, timeline, sources } = answers.forecast;
    for (const parts of [cpus, timeline, sources]) {
      const sum = parts.reduce((sum, part) => sum + part.expectedWakeups, 0);
      assert.ok(Math.abs(sum - expectedWakeups) < 1e-5, `${sum} is not ${expectedWakeups}`);
    }
  });
  fc.assert(property, { ...seeded, numRuns: rounds(400) });
});

t.test('answers are exact to the nanosecond past 2^53 and near 2^64', async () => {
  const TIMES = new Set([
    'now',
    'at',
    'earliest',
    'latest',
    'from',
    'to',
    'expires',
    'ts',
    'lastAt',
    'lastEventAt',
    'nextExpiry',
    'nextGlobal',
    'wakeup',
  ]);
  const answersFrom = (s: number, seed: number) => {
    const [events] = fc.sample(arbitraryEventsFrom({ s, ns: 1 }), { seed, numRuns: 1 });
    const host = hostWith(events!, { hz: 250 });
    host.apply({ events: [], now: { s, ns: 1 } });
    const json = JSON.stringify(allAnswers(host), (key, value: unknown) => {
      if (!TIMES.has(key) || typeof value !== 'string') return value;
      return String(BigInt(value) - BigInt(s) * BigInt(NS_PER_S));
    });
    return JSON.parse(json);
  };
  for (let seed = 1; seed <= 40; seed++) {
    for (const s of [9_007_199, TIME_MAX.s - 100]) {
      assert.deepEqual(answersFrom(s, seed), answersFrom(100, seed));
    }
  }
});
