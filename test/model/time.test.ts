import fc from 'fast-check';
import t from 'tap';
import { addNs, compareTimes, formatTime, nsBetween, parseTime } from '../../src/model/time.ts';

const MAX = 2n ** 64n - 1n;
const anyTime = fc.bigInt(0n, MAX);
const time = (value) => parseTime(String(value));
const seeded = { seed: 1, numRuns: 2000 };

t.test('every 64-bit time survives a round trip, and keeps its order', async (t) => {
  const property = fc.property(anyTime, anyTime, (a, b) => {
    const order = Math.sign(compareTimes(time(a), time(b)));
    return formatTime(time(a)) === String(a) && order === Math.sign(Number(a - b));
  });
  t.doesNotThrow(() => fc.assert(property, seeded));
});

t.test('arithmetic agrees with BigInt, and stops at the ends of the range', async (t) => {
  const property = fc.property(anyTime, fc.bigInt(-(2n ** 52n), 2n ** 52n), (from, ns) => {
    const sum = from + ns;
    const to = sum < 0n ? 0n : sum > MAX ? MAX : sum;
    const moved = addNs(time(from), Number(ns));
    return formatTime(moved) === String(to) && nsBetween(time(from), moved) === Number(to - from);
  });
  t.doesNotThrow(() => fc.assert(property, seeded));
});

t.test('only decimal digits within 64 bits are a time', async (t) => {
  for (const text of ['', '-1', '1.5', '1e9', ' 1', '0x10', String(MAX + 1n)]) {
    t.equal(parseTime(text), undefined, JSON.stringify(text));
  }
  t.same(parseTime('at=1000000002;', 3, 13), { s: 1, ns: 2 });
});
