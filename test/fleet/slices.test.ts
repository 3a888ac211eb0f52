import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import t from 'tap';
import { parseSliced, stringifySliced } from '../../src/fleet/sliced-json.ts';
import { inSlices, sliceWaitMs } from '../../src/fleet/slices.ts';
import { atOnce } from '../../src/model/sliced.ts';

/** Goes on until it is told to stop, so that no test depends on the speed of the machine. */
function endlessWork() {
  const state = { stopped: false, steps: 0 };
  function* work() {
    for (; !state.stopped; state.steps++) yield;
    return 'done';
  }
  return { state, result: inSlices(work()) };
}

t.test('quick work needs no promise, and long work leaves turns to others', async (t) => {
  t.equal(inSlices(stringifySliced([])).toString(), '[]');
  const { state, result } = endlessWork();
  const { steps } = state;
  await setImmediate();
  t.ok(state.steps > steps, 'it goes on between turns');
  state.stopped = true;
  t.equal(await result, 'done');
});

t.test('past 8 works, the others wait for one to end', async (t) => {
  const works = Array.from({ length: 9 }, endlessWork);
  const before = works.map(({ state }) => state.steps);
  const haveGoneOn = () => works.map(({ state }, i) => state.steps > before[i]);
  for (let turn = 0; turn < 10; turn++) await setImmediate();
  t.same(haveGoneOn(), [...Array(8).fill(true), false]);
  t.ok(sliceWaitMs() > 0);
  works[0].state.stopped = true;
  for (let turn = 0; turn < 16; turn++) await setImmediate();
  t.same(haveGoneOn(), Array(9).fill(true));
  t.equal(sliceWaitMs(), 0);
  for (const { state } of works) state.stopped = true;
  await Promise.all(works.map(({ result }) => result));
});

t.test('work that fails after a pause rejects, and the rest goes on', async (t) => {
  const other = endlessWork();
  let fails = false;
  function* work() {
    while (!fails) yield;
    throw new Error('late');
  }
  const failing = inSlices(work());
  fails = true;
  await t.rejects(failing, /late/);
  other.state.stopped = true;
  t.equal(await other.result, 'done');
});

t.test('JSON in slices is that of the built-in functions', async (t) => {
  const awkward = ['"', '\\', '\\"', ',', ']', '}', '{[', '\ud800', '日本', '\n'];
  const long = Array.from({ length: 30_000 }, (_, i) => [i, awkward[i % 10], { a: [] }]);
  const values = [
    ...fc.sample(fc.jsonValue({ stringUnit: 'binary' }), { seed: 1, numRuns: 300 }),
    { long, after: { empty: {}, none: [], gone: undefined, holes: [undefined, NaN] } },
    Object.fromEntries([...awkward, '__proto__'].map((key) => [key, key])),
  ];
  const wrong = values.filter((value) => {
    const text = JSON.stringify({ value });
    const json = atOnce(stringifySliced({ value }));
    return json.toString() !== text || JSON.stringify(atOnce(parseSliced(json))) !== text;
  });
  t.same(wrong, []);
  t.ok([...stringifySliced(long)].length > 5, 'a long list is written in parts');
  t.ok([...parseSliced(Buffer.from(JSON.stringify(long)))].length > 5, 'and read in parts');
});

t.test('JSON that is cut short is refused', async (t) => {
  const text = '{"a":[1,{"b":"c"}],"d":{"e":2}}';
  for (let length = 0; length < text.length; length++) {
    t.throws(() => atOnce(parseSliced(Buffer.from(text.slice(0, length)))), SyntaxError);
  }
});
