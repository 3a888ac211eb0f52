import t from 'tap';
import { describeMeans, describeScore, sampleWarnings } from '../../src/cli/score-report.ts';
import { InterruptScorer } from '../../src/score/interrupts.ts';
import { meansOf } from '../../src/score/means.ts';
import { WakeupScorer } from '../../src/score/wakeups.ts';
import { every, irq, sleep, wake } from '../model/support.ts';

/** Four seconds with no timers, in which a device wakes the CPU too seldom for the kernel's model. */
function shortScore(afterMs?: number) {
  const events = every(400, 12, (ms) => [irq(ms, 0, 7), wake(ms, 0), sleep(ms + 1, 0)]);
  const [interrupts, wakeups] = [new InterruptScorer(), new WakeupScorer({ afterMs })];
  for (const event of events) interrupts.add(event);
  wakeups.add({ events });
  const reading = {
    file: 'a\x1b',
    format: 'csv',
    lines: 1,
    unreadable: { count: 0 },
    warnings: [],
  };
  return {
    ...reading,
    ...wakeups.timerModel,
    interrupts: interrupts.result(),
    wakeups: wakeups.result(),
  };
}

t.test('what a trace cannot support is a dash with a reason, and never 0.0%', async (t) => {
  const score = shortScore();
  const text = describeScore(score);
  t.match(text, /kernel's next timer +- +-\n.*no highres timers.*Next interrupt/s);
  t.match(text, /\n +kernel +- +- +- +100\.0%/);
  t.match(text, /median of past sleeps +100\.0%/);
  const means = describeMeans([score, score]);
  t.match(means, /mean +[\d.]+% +- +100\.0% /);
  t.match(means, /variance +kernel.*\n +mean +\S+ +- /s);
  t.notMatch(text + means, '\x1b');
});

t.test('a trace that is too short for the age says so', async (t) => {
  t.match(describeScore(shortScore(5000)), /timing hits +\S+ +\d+ +-\n.*No aged forecast/s);
});

t.test('figures with few samples are named', async (t) => {
  t.match(sampleWarnings(shortScore()), [
    /fresh timing \(\d+\).*aged count error.*interrupt \(11\)/,
  ]);
  t.same(sampleWarnings({ wakeups: null, interrupts: { samples: 100 } }), []);
});

t.test('a trace that is too sure does not make up for one that is too modest', async (t) => {
  const score = shortScore();
  const withAnswers = (answers) => ({ ...score, wakeups: { ...score.wakeups, answers } });
  const { confidenceOffBy, coverageOffBy } = meansOf([
    withAnswers({ overstated: 0.1, coverage: 0.6 }),
    withAnswers({ overstated: -0.1, coverage: 1 }),
  ]);
  t.same(
    [confidenceOffBy, coverageOffBy].map((share) => share.toFixed(3)),
    ['0.100', '0.200'],
  );
});
