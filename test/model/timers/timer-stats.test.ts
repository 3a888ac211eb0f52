import t from 'tap';
import { chanceOf, newRatio, observe } from '../../../src/model/statistics.ts';
import { NS_PER_MS } from '../../../src/model/time.ts';
import { MAX_TIMER_NAMES } from '../../../src/model/timers/constants.ts';
import { TimerStats } from '../../../src/model/timers/timer-stats.ts';
import { range } from '../support.ts';

t.test('a name learns as a decaying ratio does', async (t) => {
  const stats = new TimerStats();
  const ratio = newRatio();
  for (const i of range(1000)) {
    stats.learn('a', 'runsTask', i % 3 === 0);
    observe(ratio, i % 3 === 0);
  }
  t.same(stats.save()[0]![1].runsTask, ratio);
  t.equal(stats.chance('a', 'runsTask'), chanceOf(ratio, 0));
  t.equal(stats.chance('a', 'keepsTick'), 0);
});

t.test('the time to an expiry is classed by powers of four', async (t) => {
  const classOf = (ns: number) => {
    const stats = new TimerStats();
    stats.learnEnd('a', ns, ns, true);
    return stats.save()[0]![1].fires.findIndex(([fired]) => fired > 0);
  };
  const edgesNs = range(7).map((i) => 4 ** i * NS_PER_MS);
  t.same(
    edgesNs.map((ns) => classOf(ns - 1)),
    [0, 1, 2, 3, 4, 5, 6],
  );
  t.same(edgesNs.map(classOf), [1, 2, 3, 4, 5, 6, 7]);
  t.same([-1e12, 1e19].map(classOf), [0, 7]);
});

t.test('the least recently used name goes, also after a save and a load', async (t) => {
  const stats = new TimerStats();
  const names = range(MAX_TIMER_NAMES).map(String);
  for (const name of [...names, '0']) stats.learn(name, 'runsTask', true);
  for (const each of [new TimerStats(stats.save()), stats]) {
    each.learn('new', 'runsTask', true);
    t.same(
      each.save().map(([key]) => key),
      [...names.slice(2), '0', 'new'],
    );
  }
});
