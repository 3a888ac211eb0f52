import t from 'tap';
import { DrainInterval } from '../../src/agent/drain-interval.ts';

const RECORD_BYTES = 35;
/** The records of the last 50 ms stay in the buffer. */
const SETTLE_MS = 50;

/** Drains a buffer that fills at each rate in turn. Gives the drains before which it overflowed. */
function overflows(interval: DrainInterval, bufferKb: number, recordsPerS: number[]): number[] {
  return recordsPerS.flatMap((rate, drain) => {
    const bytesPerMs = (rate * RECORD_BYTES) / 1000;
    const { ms } = interval;
    interval.observe(Math.min(ms * bytesPerMs, bufferKb * 1024), ms);
    return (ms + SETTLE_MS) * bytesPerMs > bufferKb * 1024 ? [drain] : [];
  });
}

const times = (count: number, rate: number) => Array<number>(count).fill(rate);

t.test('at ordinary rates it stays as it was given', async (t) => {
  const interval = new DrainInterval(1000, 2048);
  for (const rate of [0, 850, 5000, 14_000]) {
    t.same([overflows(interval, 2048, [rate]), interval.sleepMsAfter(30)], [[], 1000]);
  }
});

t.test('at 240,000 records a second on one CPU, only the first drains come too late', async (t) => {
  const late = (kb: number) => overflows(new DrainInterval(1000, kb), kb, times(100, 240_000));
  t.same(
    [late(2048), late(1024)],
    [
      [0, 1],
      [0, 1],
    ],
  );
});

t.test('it outlasts a pause in the load, and returns once the load has gone', async (t) => {
  const interval = new DrainInterval(1000, 2048);
  overflows(interval, 2048, times(5, 240_000));
  t.same(overflows(interval, 2048, [0, 0, 240_000]), []);
  overflows(interval, 2048, times(5, 1e8));
  t.same(
    [0, 4, 30].map((drainMs) => interval.sleepMsAfter(drainMs)),
    [10, 6, 0],
  );
  overflows(interval, 2048, times(12, 100));
  t.equal(interval.ms, 1000);
});
