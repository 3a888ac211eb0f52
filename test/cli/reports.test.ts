import t from 'tap';
import { scoreFlagWarnings, sendFlagWarnings } from '../../src/cli/flag-warnings.ts';
import { describeQuality } from '../../src/cli/quality-report.ts';
import { describeNextEvents } from '../../src/cli/send-report.ts';
import { TraceContents } from '../../src/score/contents.ts';

const status = { host: 'web', timerModel: 'pull', timerModelFrom: 'default' } as const;
const good = { observedShare: 1, gaps: 0, lost: 0, late: 0, lacks: [], warnings: [] };

function contentsOf(...events: object[]): TraceContents {
  const contents = new TraceContents();
  for (const event of events) contents.add({ cpu: 0, ...event });
  return contents;
}

t.test('good data takes one line, and a service that does not say takes none', async (t) => {
  t.same(describeQuality({ ...status, quality: { ...good, sleepsFrom: 'sleep' } }, []), [
    '',
    'Data of web: 100% observed, nothing lost or late, sleeps from cpu_idle',
  ]);
  t.same(describeQuality({ host: 'web', timerModel: 'pull' }, []), []);
});

t.test('poor data is spelt out, without repeating the warnings of a file', async (t) => {
  const quality = {
    ...{ observedShare: 0.9999, gaps: 1, lost: 1400, late: 2, sleepsFrom: 'switch' },
    lacks: [{ kind: 'wheelTimers', tracepoints: 'timer_start', cost: 'A cost.' }],
    warnings: [
      { code: 'late', message: 'Late events were left out.' },
      { code: 'gaps', message: 'New\x1b.' },
    ],
  };
  const inferred = { ...status, timerModel: 'local', timerModelFrom: 'inferred', quality };
  t.same(describeQuality(inferred, ['Late events were left out; the first…']).slice(1), [
    'Data of web: 99.9% observed, 1 gap, at least 1,400 events lost, 2 events late',
    '  Sleeps were derived from sched_switch, since there is no cpu_idle.',
    '  The timer model was inferred to be local, as in Linux before 6.9.',
    '  Lacks wheel timers (timer_start): A cost.',
    '  warning: New\\x1b.',
  ]);
});

t.test("each CPU's row leads with its wakeup, or says why it has none", async (t) => {
  const irq = { inNs: 3e6, cause: 'irq', irq: 7, confidence: 1 };
  const times = { at: '5020000000', earliest: '5019000000', latest: '5024000000', inNs: 20e6 };
  const wakeup = { ...times, cause: 'timer', name: 'nap\x1b', confidence: 0.7 };
  const load = { chanceToSleepThrough: 0, expectedInterrupts: 12.34, busyShare: 0.05 };
  const cpus = [
    { cpu: 0, ...load, wakeup, next: irq },
    { cpu: 1, ...load, wakeup: null, busy: true, busyShare: 1, irq },
    { cpu: 2, ...load, wakeup: null, chanceToSleepThrough: 0.9, busyShare: null },
  ];
  const text = describeNextEvents({ host: 'web', horizonMs: 250, model: 'adaptive', cpus });
  t.same(
    text
      .split('\n')
      .filter((line) => /^ +\d/.test(line))
      .map((line) => line.trim().replace(/ {2,}/g, '|')),
    [
      '0|20.00 ms|timer nap\\x1b|19.00 ms to 24.00 ms|70%|0%|12.3|5%',
      '1|busy|nothing: it never sleeps|0%|12.3|100%',
      '2|-|none expected within 250 ms|90%|12.3|-',
      '1|3.00 ms|irq 7|100%',
    ],
  );
  t.match(describeNextEvents({ host: 'web', cpus: [{ cpu: 0, irq }] }), /too old.*irq 7/s);
});

t.test('a flag that can do nothing says so', async (t) => {
  const flags = { nodes: ['0'], hz: 250, timerModel: 'local', model: 'kernel', withoutTick: true };
  const named = (warnings: string[]) => warnings.map((warning) => warning.split(' ')[0]).join(' ');
  const send = (counts: object, late = 0) => named(sendFlagWarnings(flags, [{ counts, late }]));
  t.equal(send({ irq: 5 }), '--nodes --hz --timer-model');
  t.equal(send({ timer: 5 }), '--model');
  t.equal(send({}, 5), '');

  const tick = { type: 'timer', name: 'tick_nohz_handler' };
  const score = (...events: object[]) => scoreFlagWarnings(flags, contentsOf(...events), true);
  t.same(score(tick), []);
  t.match(score({ ...tick, name: '0xFFFFFFFF8111C2A0' }), [/^--without-tick has no .*LTTng/]);
  t.match(score({ ...tick, cpu: 3 }), [/^--nodes leaves out CPU 3,/]);
  t.equal(named(score({ type: 'wake' })), '--nodes --hz --timer-model --without-tick');
  t.equal(
    named(scoreFlagWarnings(flags, contentsOf(tick), false)),
    '--nodes --hz --timer-model --without-tick',
  );
});

t.test('a trace with no wakeup score is told why', async (t) => {
  t.match(contentsOf({ type: 'switch' }).whyNoWakeupScore(), /no cpu_idle.*sched_switch/);
  t.match(contentsOf({ type: 'wake' }).whyNoWakeupScore(), /over 3\.3 s/);
  t.match(contentsOf({ type: 'wake' }, { type: 'lost' }).whyNoWakeupScore(), /lost events/);
});
