/** What is kept in a ring is saved in order, wherever the ring has got to. */
import t from 'tap';
import { KEPT_LATENCIES, SLEEPS_IN_STRATUM } from '../../../src/model/next-wakeup/constants.ts';
import {
  learnLatency,
  newLatencies,
  saveLatencies,
} from '../../../src/model/next-wakeup/learn/latency.ts';
import {
  learnSleep,
  loadSleepSample,
  newSleepSample,
  saveSleepSample,
  weighedSleeps,
} from '../../../src/model/next-wakeup/learn/sleeps.ts';
import { newTime } from '../../../src/model/time.ts';
import { LOGGED_WAKEUPS } from '../../../src/model/wakeups/constants.ts';
import { columnsOf, logWakeup, newWakeupLog } from '../../../src/model/wakeups/wakeup-log.ts';

const NUMBERS = Array.from({ length: 150 }, (_, i) => i);

t.test('the log has the latest wakeups', async (t) => {
  let log = newWakeupLog();
  for (const irq of NUMBERS) {
    logWakeup(log, newTime(irq, 0), { cause: 'irq', name: null, irq });
    if (irq === 70) log = newWakeupLog(columnsOf(log));
  }
  t.strictSame(columnsOf(log).irqs, NUMBERS.slice(-LOGGED_WAKEUPS));
});

t.test('the latest latencies are kept', async (t) => {
  let latencies = newLatencies();
  for (const ns of NUMBERS) {
    learnLatency(latencies, 'long', ns);
    if (ns === 70) latencies = newLatencies(saveLatencies(latencies));
  }
  t.strictSame(saveLatencies(latencies), { short: [], long: NUMBERS.slice(-KEPT_LATENCIES) });
});

t.test('a stratum has its latest sleeps, however often it is saved', async (t) => {
  const kept = newSleepSample();
  let loaded = newSleepSample();
  for (const us of NUMBERS) {
    for (const sample of [kept, loaded]) learnSleep(sample, us * 1000, 0, 'series', false);
    loaded = loadSleepSample(saveSleepSample(loaded));
  }
  const [, ...sleeps] = weighedSleeps(kept, 0);
  t.strictSame(
    sleeps.map(({ lengthNs }) => lengthNs / 1000),
    NUMBERS.slice(-SLEEPS_IN_STRATUM).reverse(),
  );
  t.strictSame(weighedSleeps(loaded, 0), weighedSleeps(kept, 0));
});
