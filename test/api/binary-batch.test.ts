import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { headAsJson, rowsAsJson } from '../../src/api/binary/as-json.ts';
import { COLUMNS, MAGIC, TYPES } from '../../src/api/binary/format.ts';
import { partsOf } from '../../src/api/binary/parts.ts';
import { BinaryBatchWriter, writeBinaryBatch } from '../../src/api/binary/write.ts';
import { encodeBatch } from '../../src/api/encode-batch.ts';
import { Problem } from '../../src/api/problems.ts';
import { readBatch } from '../../src/api/read-batch.ts';
import { eventsOf, numbersIn } from '../../src/model/columns.ts';
import { Host } from '../../src/model/host.ts';
import { secondsOf } from '../../src/model/quality/batch-times.ts';
import { atOnce } from '../../src/model/sliced.ts';
import { TIME_MAX, TIME_ZERO, addNs } from '../../src/model/time.ts';
import { packagePath } from '../../src/package.ts';
import { arbitraryEvents, arbitraryEventsFrom } from '../support/arbitrary-events.ts';
import { rounds } from '../support/rounds.ts';

const asJson = (value) => JSON.parse(JSON.stringify(value));
const ts = { s: 5, ns: 0 };

/** With the events in the order given. */
function bytesOf({ events, ...head }): Buffer {
  const writer = new BinaryBatchWriter();
  for (const event of events) writer.add(event);
  return Buffer.from(writer.finish(head));
}

/** The batch that a body gives, whatever its form, or the problem with it. */
function outcomeOf(body: Buffer) {
  try {
    const batch = readBatch(body);
    const { bootId, now, hz } = batch;
    const events = asJson(encodeBatch({ events: eventsOf(batch) }).events);
    const { highestCpu, lowestIrq, highestIrq } = numbersIn(batch);
    return { bootId, now, hz, events, highestCpu, lowestIrq, highestIrq, ...secondsOf(batch) };
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    return { problem: error.toJSON() };
  }
}

const outcomeOfJson = (json) => outcomeOf(Buffer.from(JSON.stringify(json)));

const EVERY_FIELD = [
  { type: 'irq', irq: 2 ** 32 - 1, name: 'eth0 é😀', kind: 'ipi', inTask: false },
  { type: 'vector', name: '', kind: 'other', inTask: true },
  { type: 'sleep', state: -1 },
  { type: 'wake', state: 2 ** 32 - 1 },
  { type: 'idle', nextGlobal: TIME_MAX },
  { type: 'active', nextGlobal: null },
  {
    ...{ type: 'timer', id: '😀'.repeat(256), expires: TIME_ZERO, kind: 'unknown' },
    ...{ name: '\ufeffx', pid: 2 ** 31 - 1, byTask: 'nginx' },
  },
  { type: 'timerCancel', id: 'a', name: 'b' },
  { type: 'timerExpire', id: 'b', name: 'a' },
  { type: 'pull', owner: 8191, nextGlobal: ts },
  { type: 'online' },
  { type: 'offline' },
  { type: 'lost', count: 2 ** 53 - 2, sampled: true },
  { type: 'switch', toIdle: false, fromTask: true, task: 'redis', pid: 0 },
  { type: 'resume', suspendedNs: 0 },
  { type: 'waking', target: 3, pid: 7, byTask: 'psql' },
].map((event, i) => ({ ...event, cpu: i, ts: addNs(ts, i * 999_999_999) }));

t.test('every field of every type comes back, with no object for each event', async (t) => {
  t.same(
    EVERY_FIELD.map((event) => Object.keys(event).slice(0, -2)),
    TYPES.map((type, i) => ['type', ...COLUMNS[i].map(({ field }) => field)]),
  );
  const given = { bootId: 'boot', now: TIME_MAX, hz: 250, events: EVERY_FIELD };
  const { binary, events, bootId, now, hz } = readBatch(bytesOf(given));
  t.same(events, []);
  t.strictSame({ bootId, now, hz, events: binary.toArray() }, given);
  const next = binary.reader();
  t.equal(next(), next());
});

t.test('the example of the manual is written and read byte for byte', async (t) => {
  const page = readFileSync(packagePath('docs/binary-batch.md'), 'utf8');
  const json = /```json\n([^]*?)```/.exec(page)[1];
  const hex = /```text\n([^]*?)```/.exec(page)[1].replace(/ {2}.*|\s/g, '');
  t.equal(Buffer.from(writeBinaryBatch(readBatch(Buffer.from(json)))).toString('hex'), hex);
  t.same(outcomeOf(Buffer.from(hex, 'hex')), outcomeOf(Buffer.from(json)));

  const listed = [...page.matchAll(/^\| (\d+) +\| `(\w+)` +\|(.*)\|$/gm)].map(
    ([, code, type, rest]) => [
      Number(code),
      type,
      ...[...rest.matchAll(/\d+\. `(\w+)`/g)].map(([, field]) => field),
    ],
  );
  const columns = TYPES.map((type, i) => [i + 1, type, ...COLUMNS[i].map(({ field }) => field)]);
  t.same(listed, columns, 'and its table has every type and field in place');
});

t.test('a host takes a binary batch as it takes the JSON, in order or not', async (t) => {
  fc.assert(
    fc.property(arbitraryEvents, fc.boolean(), (inOrder, isReversed) => {
      const batch = { hz: 250, events: isReversed ? inOrder.toReversed() : inOrder };
      const [fromJson, fromBinary] = [JSON.stringify(encodeBatch(batch)), bytesOf(batch)].map(
        (body) => {
          const host = new Host();
          // The second time, most of its events are late.
          const results = [0, 1].map(() => host.apply(readBatch(Buffer.from(body))));
          return asJson({ results, saved: host.save() });
        },
      );
      assert.deepEqual(fromBinary, fromJson);
    }),
    { seed: 1, numRuns: rounds(240) },
  );
  t.pass();
});

t.test('plain interrupts become the compact form', async (t) => {
  const events = [0, 7].map((ns) => ({ type: 'irq', cpu: 1, irq: 42, ts: addNs(ts, ns) }));
  t.same(readBatch(bytesOf({ events })).irqs, {
    base: ts,
    offsetNs: [0, 7],
    cpu: [1, 1],
    irq: [42, 42],
  });
});

t.test('a wrong value is refused in the words for JSON', async (t) => {
  const timer = { type: 'timer', cpu: 0, ts, id: 'a', expires: ts, kind: 'global' };
  const cases = [
    [{ events: [timer, { ...timer, cpu: 8192 }] }, '/events/1/cpu must be at most 8191.'],
    [{ events: [{ ...timer, id: '' }] }, /^\/events\/0\/id /],
    [{ events: [{ ...timer, name: 'x'.repeat(257) }] }, /at most 256 characters/],
    [{ events: [{ ...timer, byTask: 'x'.repeat(65) }] }, /at most 64 characters/],
    [{ events: [{ ...timer, expires: undefined }] }, '/events/0/expires is required.'],
    [{ events: [{ ...timer, expires: null }] }, /whole nanoseconds/],
    [{ events: [{ ...timer, ts: { s: TIME_MAX.s + 1, ns: 0 } }] }, /to 2\^64-1/],
    [{ events: [{ type: 'irq', cpu: 0, ts, irq: 2 ** 32 }] }, /irq must be at most/],
    [{ events: [timer], hz: 0 }, '/hz must be at least 1.'],
    [{ events: [], bootId: '' }, '/bootId must not be empty.'],
  ] as const;
  for (const [batch, detail] of cases) {
    const outcome = outcomeOf(bytesOf(batch));
    t.match(outcome.problem.detail, detail);
    t.same(outcome, outcomeOfJson(encodeBatch(batch)));
  }
});

t.test('damage is named', async (t) => {
  const raw = (...bytes: number[]) => Buffer.from([...MAGIC, ...bytes]);
  const wake = [1, 1, 0, 0, 0, 0, 1, 4, 1, 1, 1, 3];
  t.equal(outcomeOf(raw(...wake)).events.length, 1);
  const cases = [
    [raw(), 'invalid_binary', /cut short in its header/],
    [raw(2), 'unsupported_encoding', /version 1 of the binary batch, and not 2/],
    [raw(1, 0xa1, 0xc2, 0x1e), 'limit_exceeded', /at most 500000 events/],
    [raw(1, ...Array(9).fill(0xff)), 'invalid_binary', /more than 53 bits/],
    [raw(1, 0, 0xff, 0xff, 0x7f), 'invalid_binary', /2097151 strings/],
    [raw(1, 0, 0, 1, 0, 0, 0, 0, 0), 'invalid_binary', /refers to string 1, and has only 0/],
    [raw(...wake.slice(0, -1)), 'invalid_binary', /cut short in the column of ts/],
    [raw(...wake, 4, 2, 0), 'invalid_binary', /unknown column, for field 2 of type 4/],
    [raw(...wake, 4, 1, 1, 0, 4, 1, 1, 0), 'invalid_binary', /wake's state twice/],
    [raw(...wake, 4, 1, 2, 0, 0), 'invalid_binary', /more values than events/],
    [raw(...wake.with(7, 99)), 'invalid_request', /\/events\/0\/type must be irq, vector/],
  ] as const;
  for (const [body, code, detail] of cases) t.match(outcomeOf(body).problem, { code, detail });
});

t.test('what only JSON can carry has no binary form', async (t) => {
  const halfPair = { type: 'vector', cpu: 0, ts, kind: 'ipi', name: '😀'.slice(0, 1) };
  t.equal(writeBinaryBatch({ events: [halfPair] }), undefined);
  t.equal(
    writeBinaryBatch({ events: [{ type: 'lost', cpu: 0, ts, count: 2 ** 53 - 1 }] }),
    undefined,
  );
});

t.test(
  'fuzzed bytes are refused, or are taken exactly as the JSON that they stand for',
  async (t) => {
    const events = fc.oneof(
      arbitraryEventsFrom(ts, 6),
      arbitraryEventsFrom(addNs(TIME_MAX, -1e9), 6),
      fc.subarray(EVERY_FIELD.filter(({ type }) => type !== 'timer')),
    );
    const byte = fc.oneof(fc.nat(20), fc.nat(255), fc.constantFrom(0x7f, 0x80, 0xff));
    const edit = fc.tuple(fc.nat(), fc.constantFrom('set', 'set', 'set', 'insert', 'delete'), byte);
    const seen = new Map();
    fc.assert(
      fc.property(events, fc.array(edit, { minLength: 1, maxLength: 2 }), (events, edits) => {
        const bytes = [...bytesOf({ bootId: 'b', now: ts, hz: 100, events })];
        for (const [n, how, byte] of edits) {
          const at = MAGIC.length + (n % (bytes.length - MAGIC.length));
          bytes.splice(at, how === 'insert' ? 0 : 1, ...(how === 'delete' ? [] : [byte]));
        }
        const body = Buffer.from(bytes);
        const outcome = outcomeOf(body);
        const code = outcome.problem?.code ?? 'taken';
        seen.set(code, (seen.get(code) ?? 0) + 1);
        let json;
        try {
          const parts = atOnce(partsOf(body));
          json = { ...headAsJson(parts), events: atOnce(rowsAsJson(parts)) };
        } catch (error) {
          return assert.equal(code, error.code);
        }
        assert.deepEqual(outcome, outcomeOfJson(json));
        if (code === 'taken') new Host().apply(readBatch(body));
      }),
      { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? rounds(9000)) },
    );
    for (const code of ['taken', 'invalid_binary', 'invalid_request'])
      t.ok(seen.get(code) > 50, code);
  },
);
