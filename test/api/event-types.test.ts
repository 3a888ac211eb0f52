import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { QUOTABLE_FIELDS } from '../../src/api/batch-schema.ts';
import { EVENT_TYPES } from '../../src/api/event-types.ts';
import { readBatch } from '../../src/api/read-batch.ts';
import { packagePath } from '../../src/package.ts';
import { arbitraryEvents } from '../support/arbitrary-events.ts';

const types = Object.keys(EVENT_TYPES);

t.test('test/support/arbitrary-events.ts makes every type', async (t) => {
  const events = fc.sample(arbitraryEvents, { seed: 1, numRuns: 50 }).flat();
  const made = new Set<string>(events.map(({ type }) => type));
  t.same(
    types.filter((type) => !made.has(type)),
    [],
  );
});

t.test('docs/api.md has a row for every type', async (t) => {
  const firstCells = readFileSync(packagePath('docs/api.md'), 'utf8')
    .match(/^\|[^|]*/gm)!
    .join();
  t.same(
    types.filter((type) => !firstCells.includes(`\`${type}\``)),
    [],
  );
});

t.test('an unknown type is refused with the list of all types', async (t) => {
  for (const type of ['nap', 'toString', '__proto__', ['wake'], null]) {
    const body = Buffer.from(JSON.stringify({ events: [{ type, cpu: 0, ts: 1 }] }));
    const detail = `must be ${types.slice(0, -1).join(', ')} or ${types.at(-1)}`;
    t.throws(() => readBatch(body), { errors: [{ pointer: '/events/0/type', detail }] });
  }
});

t.test('long integers are kept whole in times and ids, and in no other field', async (t) => {
  const quotable = ['ts', 'now', 'base', 'expires', 'nextGlobal', 'id'];
  const others = ['cpu', 'irq', 'hz', 'count', 'state', 'name', 'bootId'];
  t.same(
    [...quotable, ...others].filter((field) => QUOTABLE_FIELDS.has(field)),
    quotable,
  );
});
