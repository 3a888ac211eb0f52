import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { MAX_OFFSPRING_CLASSES } from '../../../src/model/wakeups/constants.ts';
import { TimerClasses } from '../../../src/model/wakeups/timer-classes.ts';

const use = fc.record({
  cpu: fc.constantFrom(0, 1, 8191),
  doublings: fc.nat(9),
  name: fc.nat(15).map((n) => `name:${n}`),
  reloads: fc.nat(200).map((n) => n === 0),
});

t.test('it keeps the classes that were used last, as a map in the order of use does', async () => {
  const uses = fc.array(use, { minLength: 1000, maxLength: 1000 });
  const property = fc.property(uses, (uses) => {
    let classes = new TimerClasses<number>();
    const naive = new Map<string, number>();
    uses.forEach(({ cpu, doublings, name, reloads }, i) => {
      const timeoutNs = 10e6 * 2 ** doublings;
      const key = `${cpu}:${31 - doublings}:${name}`;
      const known = naive.get(key);
      assert.equal(classes.use(cpu, name, timeoutNs), known);
      if (known === undefined) classes.add(cpu, name, timeoutNs, i);
      naive.delete(key);
      naive.set(key, known ?? i);
      if (naive.size > MAX_OFFSPRING_CLASSES) naive.delete(naive.keys().next().value!);
      if (reloads) classes = new TimerClasses(classes.save());
    });
    assert.deepEqual(classes.save(), [...naive]);
  });
  fc.assert(property, { seed: 1, numRuns: 10 });
});
