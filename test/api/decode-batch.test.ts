import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { batchSchema } from '../../src/api/batch-schema.ts';
import { decodeBatch, decodeEvent } from '../../src/api/decode-batch.ts';
import { encodeBatch } from '../../src/api/encode-batch.ts';
import { EVENT_TYPES } from '../../src/api/event-types.ts';
import { Problem } from '../../src/api/problems.ts';
import { readBatch } from '../../src/api/read-batch.ts';
import { eventsOf } from '../../src/model/columns.ts';
import { TIME_MAX, formatTime } from '../../src/model/time.ts';
import { arbitraryEventsFrom } from '../support/arbitrary-events.ts';

const asJson = (value) => JSON.parse(JSON.stringify(value));
const events = arbitraryEventsFrom({ s: 5, ns: 0 }, 4);

const plainRows = {
  events: [
    { cpu: 0, irq: 42, ts: '5000000000' },
    { type: 'irq', cpu: 1, irq: 43, ts: 5000000007 },
  ],
};

const mixedBody = events.map((events) =>
  asJson({
    ...encodeBatch({ bootId: 'boot', now: { s: 6, ns: 0 }, hz: 250, events }),
    irqs: { base: '5000000000', offsetNs: [0, 7], cpu: [0, 1], irq: [42, 43] },
  }),
);

const validBody = fc.oneof(mixedBody, fc.constant(plainRows));

// Values on either side of every bound that the schema has.
const edgeValue = fc.constantFrom(
  ...[undefined, null, true, [], [0], [0, 0], {}, -1, -0, 0, 1, 1.5, 8191, 8192, 10_000, 10_001],
  ...[2 ** 32 - 1, 2 ** 32, 2 ** 53 - 1, 2 ** 53, -(2 ** 53), 1e300],
  ...['', '0', '007', '-1', '1.5', '1e3', ' 1', '18446744073709551615', '18446744073709551616'],
  ...['x'.repeat(256), 'x'.repeat(257), '😀'.repeat(256), '😀'.repeat(257)],
  ...Object.keys(EVENT_TYPES),
  ...['device', 'ipi', 'other', 'global', 'highres'],
);

const fieldName = fc.constantFrom(
  ...new Set(Object.values(EVENT_TYPES).flatMap(({ schema }) => Object.keys(schema.shape))),
  ...['base', 'offsetNs', 'bootId', 'now', 'hz', 'events', 'irqs', 'typo', 'toString'],
);

const containersIn = (value) =>
  typeof value === 'object' && value ? [value, ...Object.values(value).flatMap(containersIn)] : [];

const mangledBody = fc
  .tuple(validBody, fc.array(fc.tuple(fc.nat(), fieldName, edgeValue), { maxLength: 2 }))
  .map(([valid, edits]) => {
    const body = asJson(valid);
    for (const [n, field, value] of edits) {
      const containers = containersIn(body);
      const target = containers[n % containers.length];
      target[Array.isArray(target) ? n % 2 : field] = structuredClone(value);
    }
    return asJson(body);
  });

t.test('the fast check and the zod schema accept exactly the same input', async (t) => {
  const seen = { accepted: 0, refused: 0 };
  const agree = fc.property(mangledBody, (body) => {
    const accepted = decodeBatch(body) !== undefined;
    seen[accepted ? 'accepted' : 'refused']++;
    return accepted === batchSchema.safeParse(body).success;
  });
  fc.assert(agree, { seed: 1, numRuns: 20_000 });
  t.ok(seen.accepted > 2000 && seen.refused > 2000, 'both outcomes were tried');
});

t.test('rows that are converted to columns are the same events', async (t) => {
  let converted = 0;
  const same = fc.property(mangledBody, (body) => {
    const batch = decodeBatch(body);
    if (!batch?.irqs || body.irqs) return;
    converted++;
    assert.deepEqual(eventsOf(batch), body.events.map(decodeEvent));
  });
  fc.assert(same, { seed: 5, numRuns: 3000 });
  t.ok(converted > 300);
});

t.test('every refusal names a field', async (t) => {
  const named = fc.property(mangledBody, (body) => {
    try {
      return Boolean(readBatch(Buffer.from(JSON.stringify(body))));
    } catch (error) {
      return (
        error instanceof Problem &&
        error.errors!.every(({ pointer }) => pointer[0] === '/') &&
        error.errors!.length > 0
      );
    }
  });
  t.doesNotThrow(() => fc.assert(named, { seed: 2, numRuns: 3000 }));
});

t.test('mangled bytes give a problem, never a crash', async (t) => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
  const survives = fc.property(validBody, edits, (body, edits) => {
    const bytes = Buffer.from(JSON.stringify(body));
    for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
    try {
      return Boolean(readBatch(bytes));
    } catch (error) {
      return error instanceof Problem && error.toJSON().status < 500;
    }
  });
  t.doesNotThrow(() => fc.assert(survives, { seed: 3, numRuns: 3000 }));
});

t.test('encoding a batch and reading it back changes nothing', async (t) => {
  for (const sample of fc.sample(arbitraryEventsFrom({ s: TIME_MAX.s - 9, ns: 0 }), {
    seed: 4,
    numRuns: 20,
  })) {
    const read = readBatch(Buffer.from(JSON.stringify(encodeBatch({ events: sample }))));
    t.strictSame(asJson(eventsOf(read)), asJson(sample));
  }
});

t.test('bare integers keep every digit, wherever and however they are written', async (t) => {
  const timesOf = (text: string) =>
    eventsOf(readBatch(Buffer.from(text))).map(({ ts }) => formatTime(ts));
  const small = '{"cpu":0,"irq":1,"ts":5},'.repeat(40);
  t.same(timesOf('{"events":[{"cpu":0,"irq":1,"ts":18446744073709551615}]}'), [
    '18446744073709551615',
  ]);
  t.equal(
    timesOf(`{"events":[${small}{"ts" :\n9007199254740993 ,"cpu":0,"irq":1}]}`).at(-1),
    '9007199254740993',
  );
  t.same(timesOf('{"irqs":{"offsetNs":[2],"cpu":[0],"irq":[1],"base":9007199254740993}}'), [
    '9007199254740995',
  ]);
  t.throws(() => timesOf('{"now":18446744073709551616}'), { errors: [{ pointer: '/now' }] });

  const name = '"ts": 9007199254740993,';
  const row = `{"cpu":0,"irq":1,"ts":9007199254740993,"name":${JSON.stringify(name)}}`;
  t.match(readBatch(Buffer.from(`{"events":[${row}]}`)).events, [{ name }], 'text stays text');
});
