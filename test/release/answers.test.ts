/**
 * No answer changes by accident. Each is compared with the recorded one, to the last digit.
 * After a change that is meant to alter them, write it again: see `record.ts`.
 */
import t from 'tap';
import { commandAnswers, serviceAnswers } from './answers.ts';
import { openBuild } from './build.ts';
import { differences, readRecord } from './records.ts';

t.setTimeout(300_000);
const recorded = readRecord('answers');
const build = await openBuild();

t.test('the service answers every query on the bundled recordings as recorded', async (t) => {
  const answers = await serviceAnswers(build);
  for (const name in recorded.service) {
    t.same(differences(answers[name], recorded.service[name]), [], name);
  }
});

t.test('score and send print what was recorded', async (t) => {
  t.same(differences(await commandAnswers(build), recorded.command), []);
});

t.test(
  'a changed, missing or shortened value is a difference, and a new field is not',
  async (t) => {
    const was = { a: 1, b: [{ c: null }] };
    t.same(differences({ a: 1, b: [{ c: null, d: 2 }], e: 3 }, was), []);
    t.same(differences({ a: 1.000000001, b: [{}] }, was), [
      '.a is 1.000000001, and was 1',
      '.b.0.c is undefined, and was null',
    ]);
    t.same(differences({ a: 1, b: [] }, was), ['.b has 0 items, and had 1']);
  },
);
