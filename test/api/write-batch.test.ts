import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { encodeBatch } from '../../src/api/encode-batch.ts';
import { JsonWriter } from '../../src/api/json-writer.ts';
import { writeBatch } from '../../src/api/write-batch.ts';
import { arbitraryEventsFrom } from '../support/arbitrary-events.ts';

const nearPowerOfTen = fc
  .tuple(fc.nat(15), fc.constantFrom(-1, 0, 1))
  .map(([power, off]) => 10 ** power + off);
const column = fc.array(fc.oneof(fc.maxSafeNat(), nearPowerOfTen));
const time = fc.record({ s: fc.nat(), ns: fc.nat(999_999_999) });
const batch = fc.record(
  {
    bootId: fc.string({ unit: 'binary' }),
    now: time,
    hz: fc.nat(),
    events: arbitraryEventsFrom({ s: 5, ns: 0 }, 4),
    irqs: fc.record({ base: time, offsetNs: column, cpu: column, irq: column }),
  },
  { requiredKeys: ['events'] },
);

t.test('it writes what JSON.stringify would', async (t) => {
  const property = fc.property(batch, (batch) => {
    const json = new JsonWriter();
    writeBatch(json, batch);
    assert.deepEqual(JSON.parse(`${json.bytes}`), JSON.parse(JSON.stringify(encodeBatch(batch))));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 300 }));
});
