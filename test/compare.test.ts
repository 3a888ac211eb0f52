/** The findings of a report and the comparison of two, on hosts whose wakeups are made to order. */
import t from 'tap';
import { describeComparison } from '../src/cli/report/comparison-screen.ts';
import { compareReports } from '../src/compare/compare.ts';
import { TestFamily } from '../src/compare/significance.ts';
import { criticalT, twoSidedP } from '../src/compare/student-t.ts';
import { Host, type HostEvent, type Report, report } from '../src/index.ts';
import { inTimeOrder } from '../src/model/events.ts';
import { findingsOf } from '../src/model/report/findings.ts';
import type { ReportOrigin } from '../src/model/report/report-types.ts';
import { addNs, newTime } from '../src/model/time.ts';

let seed = 1;
const random = () => (seed = (seed * 48_271) % 0x7fff_ffff) / 0x7fff_ffff;

/** CPU `i` is woken by irq `30 + i` at random, at its rate. At a rate of 0 it never sleeps. */
function woken(rates: number[], seconds = 10): Report {
  const events: HostEvent[] = [];
  const at = (s: number) => addNs(newTime(100, 0), Math.round(s * 1e9));
  rates.forEach((rate, cpu) => {
    events.push({ type: rate > 0 ? 'sleep' : 'wake', cpu, ts: at(0) });
    for (let s = 0; (s += 2e-5 - Math.log(random()) / rate) < seconds;) {
      events.push(
        { type: 'wake', cpu, ts: at(s) },
        { type: 'irq', cpu, ts: at(s), irq: 30 + cpu, kind: 'device' },
        { type: 'sleep', cpu, ts: at(s + 1e-5), state: 1 },
      );
    }
  });
  const host = new Host({ reportSpan: 'whole' });
  host.apply({ events: inTimeOrder(events), now: at(seconds) });
  return report(host);
}

const close = (t, found: number | null, wanted: number) =>
  t.ok(Math.abs(found! / wanted - 1) < 1e-4, `${found} is ${wanted}`);

t.test('the t distribution has its closed forms, and tends to the normal one', async (t) => {
  for (const x of [0.1, 1, 3, 40]) {
    close(t, twoSidedP(x, 1), 1 - (2 / Math.PI) * Math.atan(x));
    close(t, twoSidedP(-x, 2), 1 - x / Math.sqrt(2 + x * x));
  }
  t.equal(twoSidedP(0, 5), 1);
  close(t, criticalT(0.05, 10), 2.22814);
  close(t, criticalT(0.05, 1e5), 1.95999);
});

t.test("p-values are Welch's, adjusted by Holm's method", async (t) => {
  const family = new TestFamily(true);
  // Two windows on each side, with equal errors, give 2 degrees of freedom, and t is the difference.
  const sample = (mean: number) => ({ mean, standardError: 0, minError: Math.SQRT1_2, windows: 2 });
  const changes = [1, 40, 3].map((x) => family.add(sample(0), sample(x)));
  t.has(family.add(sample(0), sample(99), true), { significant: false });
  family.adjust();
  const p = (x: number) => 1 - x / Math.sqrt(2 + x * x);
  [p(1), 3 * p(40), 2 * p(3)].forEach((wanted, i) => close(t, changes[i]!.pValue, wanted));
  t.strictSame(
    changes.map(({ significant }) => significant),
    [false, true, false],
  );
  close(t, changes[0]!.margin, 4.30265);
});

t.test('chance alone is seldom flagged, and a real change is found where it is', async (t) => {
  const reports = Array.from({ length: 30 }, () => woken([30, 10, 1]));
  const pairs = reports.flatMap((a, i) =>
    reports.slice(i + 1, i + 6).map((b) => compareReports(a, b)),
  );
  const flagged = pairs.filter((pair) => JSON.stringify(pair).includes('"significant":true'));
  t.ok(flagged.length <= 0.02 * pairs.length, `${flagged.length} of ${pairs.length}`);

  const changes = compareReports(reports[0]!, woken([30, 40, 1]));
  t.strictSame(
    changes.cpus.map(({ perSecond }) => perSecond.significant),
    [false, true, false],
  );
  t.has(changes, {
    perSecond: { significant: true },
    sources: [{ irq: 31, perSecond: { significant: true } }],
    states: [{ state: 1, entriesPerSecond: { significant: true } }],
  });
  t.strictSame(changes.warnings, []);
});

t.test('the screen warns of a fall that comes from a busy CPU, and of a wide margin', async (t) => {
  const screenOf = (...reports: [Report, Report]) => {
    const [before, after] = reports.map((one) => ({ ...one, hasTaskNames: false }));
    return describeComparison(before!, after!, compareReports(...reports)).replaceAll('\n', ' ');
  };
  t.match(screenOf(woken([100, 5]), woken([0, 5])), /Wakeups fell .* a busy CPU is not woken/);
  t.notMatch(screenOf(woken([100, 5]), woken([5, 5])), /busy CPU|wide a margin/);
  t.match(screenOf(woken([1]), woken([1])), /not clearly more than .* wide a margin/);
});

t.test('two reports that differ in kind say so', async (t) => {
  const before = woken([50, 50]);
  const against = (change: object) => compareReports(before, { ...before, ...change });
  const short = compareReports(before, woken([500, 500], 0.2));
  t.match(short.warnings, [/too little data after/]);
  t.has(short.perSecond, { significant: null, margin: null });

  const derived = against({ quality: { ...before.quality, sleepsFrom: 'switch' } });
  t.match(derived.warnings, [/from cpu_idle before, and from sched_switch after/]);
  t.strictSame([derived.perSecond.significant, derived.sources], [null, []]);

  const richer = against({ quality: { ...before.quality, lacks: [] } });
  t.match(richer.warnings, [/only the data before lacks .*timer:hrtimer/]);
  t.strictSame([richer.perSecond.significant, richer.sources], [false, []]);

  const fewer = compareReports(before, woken([50]));
  t.match(fewer.warnings, [/2 before, 1 after, and 1 in both/]);
  t.has(fewer.sources[0], { irq: 31, perSecond: { after: 0, significant: true } });
});

/** The findings for a host whose sources are replaced by these. */
function findingsFor(...rates: [ReportOrigin, number][]) {
  const mean = rates.reduce((sum, [, rate]) => sum + rate, 0);
  const sources = rates.map(([origin, rate]) => ({
    ...origin,
    wakeups: 10 * rate,
    perSecond: { mean: rate, standardError: 0 },
    cutShort: 0,
    cpus: [],
  }));
  return findingsOf({
    ...quiet,
    sources,
    wakeups: 10 * mean,
    perSecond: { mean, standardError: 0 },
  });
}

const quiet = woken([4, 3, 2, 1]);

t.test('a quiet host has no finding, and a short trace only that it is short', async (t) => {
  t.strictSame(quiet.findings, []);
  t.match(
    woken([900, 0], 0.5)
      .findings.map(({ summary }) => summary)
      .join(),
    /^The data is too short to go by.$/,
  );
});

t.test('each wakeup is in one finding, and the largest five are kept', async (t) => {
  const findings = findingsFor(
    [{ cause: 'timer', name: 'hrtimer_wakeup', task: 'poller' }, 100],
    [{ cause: 'tick', task: 'poller' }, 150],
    [{ cause: 'ipi', task: 'boss' }, 200],
    [{ cause: 'irq', irq: 43, name: 'eth0' }, 90],
    [{ cause: 'ipi', irq: 43, name: 'eth0' }, 60],
    [{ cause: 'timer', name: 'process_timeout', task: 'rcu_preempt' }, 120],
    [{ cause: 'pull', name: 'tcp_write_timer' }, 100],
    [{ cause: 'tick' }, 80],
  );
  t.equal(findings.length, 5);
  t.match(findings, [
    {
      task: 'poller',
      perSecond: 250,
      evidence: '28% of all wakeups: 100/s by its timers and 150/s by ticks that follow it.',
      advice: /If it polls/,
    },
    { task: 'boss', evidence: '22% of all wakeups, by waking other tasks.', advice: /batches/ },
    { kind: 'irq', irq: 43, perSecond: 150, advice: '/proc/irq/43/smp_affinity_list' },
    { task: 'rcu_preempt', advice: /RCU/ },
    { kind: 'timer', name: 'tcp_write_timer', advice: /TCP/ },
  ]);
  t.notMatch(
    findingsFor([{ cause: 'irq', irq: 18, name: 'arch_timer' }, 99])[0]!.advice,
    'affinity',
  );
  t.match(findingsFor([{ cause: 'unknown' }, 99]), [
    { kind: 'data', advice: /Record .*timer:hrtimer/ },
  ]);
});

t.test('CPUs that stand out are found, unless a source already says why', async (t) => {
  const uneven = woken([200, 2, 2, 2]);
  t.strictSame(
    uneven.findings.map(({ kind, cpu }) => [kind, cpu]),
    [['irq', 0]],
  );
  t.match(findingsOf({ ...uneven, sources: [] }), [
    { kind: 'uneven_cpus', cpu: 0, evidence: 'irq 30' },
  ]);
  t.match(woken([3, 0]).findings, [{ summary: 'CPU 1 never sleeps.' }]);
  const quality = { ...uneven.quality, observedShare: 0.4 };
  t.match(findingsOf({ ...uneven, quality }), [
    { summary: /only 40% of the time/ },
    { kind: 'irq' },
  ]);
});

t.test('a time asleep that is a mean over other CPUs gets a warning', async (t) => {
  const before = woken([20, 20]);
  const cpus = before.cpus.map((one) => (one.cpu === 1 ? { ...one, asleepShare: null } : one));
  t.same(compareReports(before, before).warnings, []);
  t.match(compareReports(before, { ...before, cpus }).warnings, [/mean over different CPUs/]);
});
