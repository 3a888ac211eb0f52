/** A host recovers from a time on the wrong clock and from a reboot, and notices a shared name. */
import t from 'tap';
import type { Batch } from '../../../src/model/events.ts';
import { Host } from '../../../src/model/host.ts';
import { HOST_LIMITS } from '../../../src/model/limits.ts';
import { WARNINGS } from '../../../src/model/quality/warnings.ts';
import { allAnswers, at, hostWith, irq, range, reloaded, timer } from '../support.ts';

const DATE = { s: 1_800_000_000, ns: 0 };

/** One second of two steady irqs and a timer, from `s` on. */
function second(s: number): Batch {
  const ticks = range(50).map((i) => 1000 * s + 20 * i);
  const irqs = ticks.flatMap((ms) => [irq(ms, 0, 30), irq(ms + 1, 1, 31)]);
  return { events: [timer(1000 * s, 0, 'highres', `t#${s}`, 1000 * s + 30_000), ...irqs] };
}

/** Gives the host after the batches, saved and loaded at each, and the warnings of each receipt. */
function after(batches: Batch[]) {
  let host = new Host();
  const warnings = batches.map((batch) => {
    host = reloaded(host);
    host.check(batch);
    return host.apply(batch).warnings;
  });
  return { host, warnings, codes: host.quality().warnings.map(({ code }) => code) };
}

const answersAfter = (seconds: number[]) => allAnswers(after(seconds.map(second)).host);
const dated = { ...irq(0, 0, 30), ts: DATE };

t.test('a date among the events of a batch is left out', async (t) => {
  for (const wrong of [{ events: [...second(101).events, dated] }, { ...second(101), now: DATE }]) {
    const { host, warnings, codes } = after([second(100), wrong]);
    t.strictSame(allAnswers(host), answersAfter([100, 101]));
    t.same([warnings[1], codes], [[WARNINGS.wallClock], ['clock_change']]);
  }
  const first = new Host().apply({ events: [dated, ...second(100).events] });
  t.has(first, { accepted: 101, late: 1 }, 'in the first batch too');
});

t.test('a batch of nothing but a date is undone by the next', async (t) => {
  for (const wrong of [{ events: [dated] }, { events: [], now: DATE }]) {
    const { host, warnings } = after([second(100), wrong, second(101)]);
    t.strictSame(allAnswers(host), answersAfter([100, 101]));
    t.same([warnings[1]![0], warnings[2]], [WARNINGS.jump, [WARNINGS.jumpUndone]]);
  }
});

t.test('a clock that has jumped for good is kept', async (t) => {
  const { host, codes } = after([100, ...range(6).map((i) => 500_000 + i)].map(second));
  t.same([host.clock.s, host.beforeJump, codes], [500_005, undefined, ['gaps']]);
});

t.test('a host that reboots with no bootId starts afresh at its third batch', async (t) => {
  const { host, warnings } = after([5000, 5001, 20, 21, 22, 23].map(second));
  t.strictSame(allAnswers(host), answersAfter([22, 23]));
  t.match(warnings.slice(2, 5), [[/rebooted/], [/rebooted/], [WARNINGS.restart]]);
  t.same(warnings[5], []);
});

t.test('so does one whose clock a single event has ruined in any other way', async (t) => {
  for (const ts of [DATE, at(400_000), { s: 18_000_000_000, ns: 0 }]) {
    const ruined = { events: [{ ...irq(0, 5, 1), ts }] };
    t.equal(after([ruined, ...[100, 101, 102].map(second)]).host.clock.s, 102);
  }
});

t.test('old batches that are sent again clear nothing', async (t) => {
  for (const again of [
    [100, 101],
    [100, 100, 100, 100],
    [195, 196, 197, 198],
  ]) {
    const { host } = after([100, 200, ...again].map(second));
    t.strictSame(allAnswers(host), answersAfter([100, 200]));
  }
});

t.test('nor do those with the same bootId, or with only an old `now`', async (t) => {
  const again = [100, 200, 101, 102, 103, 104].map((s) => ({ ...second(s), bootId: 'a' }));
  t.strictSame(allAnswers(after(again).host), answersAfter([100, 200]));
  const empty = range(4).map((i) => ({ events: [], now: at(100_000 + i) }));
  t.strictSame(allAnswers(after([second(200), ...empty]).host), answersAfter([200]));
});

t.test('nor does a long trace that comes CPU by CPU', async (t) => {
  const pieces = range(2).flatMap((cpu) =>
    range(6).map((i) => ({ events: [irq(100_000 * (i + 1), cpu, 30)] })),
  );
  t.has(after(pieces).host.size, { cpus: 2, irqs: 2 });
});

t.test(
  'a batch is not refused for a limit that only a fresh start would make it pass',
  async (t) => {
    const many = range(HOST_LIMITS.irqsPerCpu + 1).map((n) => irq(22_000, 0, n));
    const { host } = after([...[5000, 20, 21].map(second), { events: many }]);
    t.equal(host.clock.s, 5000);
  },
);

t.test('two boot ids by turns are two machines, until one stops', async (t) => {
  const from = (bootId: string, i: number) => ({ ...second(100 + i), bootId });
  const turns = ['a', 'b', 'a', 'b'].map(from);
  const { warnings, codes } = after(turns);
  t.same(warnings, [[], [], [WARNINGS.bootIdsAlternate], [WARNINGS.bootIdsAlternate]]);
  t.same(codes, ['shared_name']);
  t.same(after([...turns, ...range(60).map((i) => from('b', 4 + i))]).codes, []);
  t.same(after(['a', 'b', 'c'].map(from)).codes, [], 'reboots are not');
});

t.test('so are two clocks by turns', async (t) => {
  for (const [a, b] of [
    [5000, 100],
    [100, 5000],
    [100, 500_000],
    [500_000, 100],
  ]) {
    const { codes } = after(range(5).flatMap((i) => [second(a! + i), second(b! + i)]));
    t.ok(codes.includes('shared_name'), `at ${a} s and ${b} s`);
  }
});

t.test('and two clocks by turns of several batches', async (t) => {
  const turn = (s: number) => range(4).map((i) => second(s + i));
  const { codes } = after([5000, 100, 5004, 104].flatMap(turn));
  t.ok(codes.includes('shared_name'));
  t.same(after([5000, 100, 20].flatMap(turn)).codes, ['clock_change'], 'two reboots are not');
});

t.test('a host says which events it lacks, and what was late', async (t) => {
  t.has(new Host().quality(), { observedShare: null, sleepsFrom: null, lacks: [] });
  const host = hostWith([...second(100).events]);
  host.apply({ events: [irq(100_000, 0, 30)] });
  const { lacks, ...rest } = host.quality();
  t.same(
    lacks.map(({ kind }) => kind),
    ['sleeps', 'vectors', 'wheelTimers'],
  );
  t.has(rest, { late: 1, sleepsFrom: 'interrupts', warnings: [{ code: 'late' }] });
  host.apply({ events: [], now: at(200_000) });
  t.strictSame(host.quality().warnings, []);
});
