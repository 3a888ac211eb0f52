/**
 * A log entry that cannot be decoded would lock its host out at the next start. Batches that come
 * as JSON have passed the decoder already. These tests show the same of the trace reader's batches.
 */
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { deflateSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import t from 'tap';
import { readBatch } from '../../src/api/read-batch.ts';
import {
  decodeChange,
  decodeSummary,
  encodeChange,
  plainLengthOf,
  encodeSummary,
} from '../../src/fleet/stored-forms.ts';
import { eventsOf } from '../../src/model/columns.ts';
import { inTimeOrder, type Batch } from '../../src/model/events.ts';
import { MODELS } from '../../src/model/predictors/registry.ts';
import { atOnce } from '../../src/model/sliced.ts';
import { packagePath } from '../../src/package.ts';
import { TraceError } from '../../src/trace/errors.ts';
import { TraceReader } from '../../src/trace/reader.ts';
import { recording, steadyIrqs } from '../support/app.ts';
import { rounds } from '../support/rounds.ts';
import { bytesOf, durableStore, openFleet } from './support.ts';

/** Drops the fields that are undefined. A NaN or an Infinity would have been refused before. */
const asJson = (value) => JSON.parse(JSON.stringify(value));

/** With its events as the model takes them, whatever form they are in. */
function asRows({ batch, ...change }) {
  const events = inTimeOrder(eventsOf(batch));
  return asJson({ ...change, batch: { ...batch, events, irqs: undefined, binary: undefined } });
}

/** Reads a post as the service does, and checks that its log entry decodes to the same change. */
function checkPost(reader: TraceReader, text: string, hz?: number, bootId?: string): Batch {
  const batch = { ...reader.read(Buffer.from(text), { hz }).batch, bootId };
  const change = { kind: 'batch', batch, atMs: 1, key: bootId, reader: reader.save() } as const;
  assert.deepEqual(asRows(atOnce(decodeChange(encodeChange(change)))), asRows(change));
  return batch;
}

t.test('every recording is stored as it was read', async (t) => {
  for (const file of readdirSync(packagePath('recordings')).filter((f) => f.endsWith('.txt.gz'))) {
    const { events } = checkPost(new TraceReader(), recording(file.replace('.txt.gz', '')));
    t.ok(events.length > 1000, file);
  }
});

/** Mostly sound values, so that lines are read, and otherwise those on either side of a limit. */
const mostly = (sound: fc.Arbitrary<unknown>, edges: unknown[]) =>
  fc.oneof({ weight: 3, arbitrary: sound }, fc.constantFrom(...edges)).map(String);

const around = (limit: bigint) => [limit - 1n, limit, limit + 1n];
const NUMBERS = [
  ...[2n ** 13n, 2n ** 31n, 2n ** 32n, 2n ** 53n, 2n ** 63n, 2n ** 64n].flatMap(around),
  ...['', '0', '-0', '-1', '1.5', '1e3', '0x10', 'NaN', '9'.repeat(15), '9'.repeat(400)],
];
const WORDS = [
  ...[200, 255, 256, 257].flatMap((length) => ['x'.repeat(length), '\x01'.repeat(length)]),
  // A surrogate pair across the place where a name is cut to make an id, and at the limit.
  ...[`${'x'.repeat(199)}😀`, '😀'.repeat(128), '😀'.repeat(129)],
  ...['', '"', '\\', '\0', '\u2028', '+0x0', '__proto__', '"ts":18446744073709551615,'],
  ...['(____ptrval____)', '0000000000000000', '12345678901234567890'],
];

/** What each placeholder in a line of `LINES` stands for. */
const VALUES = {
  CPU: mostly(fc.nat(3), NUMBERS),
  SECONDS: mostly(fc.constantFrom('5.000001', '5.100000', '5.200000', '7.000000'), [
    ...['0.0', '9007199.254740993', '18446744073.709551615', '18446744073.709551616'],
    ...['1.0000000001', `${'9'.repeat(30)}.0`],
  ]),
  NUMBER: mostly(fc.constantFrom(0, 1, 42, 2 ** 32 - 1), NUMBERS),
  JIFFIES: mostly(fc.constantFrom(1000, 1025, 1050, 1500), NUMBERS),
  NS: mostly(fc.constantFrom(5e9, 5.1e9, 7e9, '1800000000000000000'), NUMBERS),
  WORD: mostly(fc.constantFrom('a', 'b', 'tick_nohz_handler', '(____ptrval____)'), WORDS),
  FLAGS: mostly(fc.constantFrom('', 'P', 'D|P|I', '0x1fff', '0x2000'), NUMBERS),
};

const TRACEPOINTS = [
  'irq_handler_entry: irq=NUMBER name=WORD',
  'local_timer_entry: vector=NUMBER',
  'ipi_entry: (WORD)',
  'cpu_idle: state=NUMBER cpu_id=CPU',
  'timer_base_idle: is_idle=NUMBER cpu=CPU',
  'tmigr_cpu_idle: cpu=CPU nextevt=NS',
  'tmigr_cpu_active: cpu=CPU',
  'tmigr_cpu_online: cpu=CPU',
  'tmigr_cpu_offline: cpu=CPU',
  'tmigr_handle_remote_cpu: cpu=CPU parent=WORD',
  'tmigr_update_events: nextevt=NS',
  'timer_start: timer=WORD function=WORD expires=JIFFIES [timeout=NUMBER] flags=FLAGS',
  'timer_start: timer=WORD function=WORD expires=JIFFIES now=JIFFIES bucket_expiry=JIFFIES cpu=CPU',
  'timer_cancel: timer=WORD',
  'timer_expire_entry: timer=WORD function=WORD now=JIFFIES baseclk=JIFFIES',
  'hrtimer_start: hrtimer=WORD function=WORD expires=NS',
  'hrtimer_cancel: hrtimer=WORD',
  'hrtimer_expire_entry: hrtimer=WORD function=WORD now=NS',
];

const LINES = [
  ...TRACEPOINTS.map((tracepoint) => `          <idle>-0 [CPU] d.h1. SECONDS: ${tracepoint}`),
  '[SECONDS] h irq_handler_entry: { cpu_id = CPU }, { irq = NUMBER, name = "WORD" }',
  '[SECONDS] h timer_hrtimer_start: { cpu_id = CPU }, { hrtimer = WORD, expires = NS }',
  'CPU:NUMBER [LOST NUMBER EVENTS]',
  'ts,cpu,irq,name\nNS,CPU,NUMBER,WORD',
];

/** The `CPU` that begins a line is the kernel's own text. */
const PLACEHOLDER = new RegExp(String.raw`(?<!^)\b(${Object.keys(VALUES).join('|')})\b`);

/** `split` leaves the placeholders at the odd places. */
const anyLine = fc.oneof(
  ...LINES.map((line) =>
    fc
      .tuple(
        ...line.split(PLACEHOLDER).map((part, i) => (i % 2 ? VALUES[part] : fc.constant(part))),
      )
      .map((parts) => parts.join('')),
  ),
);

const anyPost = fc
  .tuple(fc.array(anyLine, { minLength: 1, maxLength: 40, size: 'max' }), fc.boolean())
  .map(([lines, isTerminated]) => lines.join('\n') + (isTerminated ? '\n' : ''));

t.test('whatever the trace reader makes of hostile text is stored as it was read', async (t) => {
  const types = new Set<string>();
  const property = fc.property(
    fc.array(anyPost, { minLength: 1, maxLength: 3 }),
    fc.constantFrom(undefined, 1, 250, 10_000),
    fc.constantFrom(undefined, 'boot', '"\n\\', '😀'.repeat(256)),
    (posts, hz, bootId) => {
      const reader = new TraceReader();
      for (const post of posts) {
        try {
          for (const { type } of checkPost(reader, post, hz, bootId).events) types.add(type);
        } catch (error) {
          if (!(error instanceof TraceError)) throw error;
        }
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: rounds(1500) });
  t.ok(types.size >= 13, 'the text gave events of every type');
});

t.test('a stored summary keeps its keys, and a model that it lacks has no samples', async (t) => {
  const store = durableStore();
  const writer = await openFleet(store);
  await writer.ingestEvents('a', bytesOf(steadyIrqs({ count: 5000 })));
  await writer.maintenance.round();
  const { value: page } = await store.list()[Symbol.asyncIterator]().next();
  const { at, bytes } = page[0].summary;
  const stored = JSON.parse(String(inflateSync(bytes)));
  t.same(Object.keys(stored), ['facts', 'digest', 'takenAtMs']);
  t.same(Object.keys(stored.digest), [
    'outlook',
    'accuracy',
    'quality',
    'busy',
    'measured',
    'losses',
  ]);
  t.same(encodeSummary(decodeSummary(bytes)), bytes);

  const { adaptive } = stored.digest.accuracy;
  stored.digest = { outlook: stored.digest.outlook, accuracy: { adaptive } };
  await store.saveSummary('a', at, deflateSync(JSON.stringify(stored)));
  const reader = await openFleet(store);
  const { accuracy } = await reader.overview.forecast({ horizonMs: 250, top: 1 });
  t.ok(adaptive.samples > 0);
  t.has((await reader.overview.hosts({ limit: 1 })).hosts[0], {
    busyShare: null,
    mostlyBusyCpus: 0,
    observedShare: null,
    warnings: [],
  });
  t.equal(accuracy.adaptive.samples, adaptive.samples);
  for (const model of MODELS.filter((name) => name !== 'adaptive')) {
    t.strictSame(accuracy[model], { samples: 0, hitRate: null }, model);
  }
});

t.test('a stored batch that cannot be read is not blamed on the request at hand', async (t) => {
  const entry = '{"kind":"batch","atMs":0}\n{"events":[{"type":"later","cpu":0,"ts":"5"}]}';
  // An error that is no Problem is logged, and answered with a 500.
  t.throws(() => atOnce(decodeChange(Buffer.from(entry))), {
    name: 'Error',
    message: /stored batch cannot be read/,
    code: undefined,
    cause: { code: 'invalid_request' },
  });
});

t.test('a large entry is stored in gzip, and counts for its plain length', async (t) => {
  const events = Array.from({ length: 30_000 }, (_, i) => ({
    type: 'sleep',
    cpu: i % 8,
    ts: 5e9 + i,
  }));
  const body = Buffer.from(JSON.stringify({ events }));
  const change = { kind: 'batch', batch: readBatch(body), atMs: 1 } as const;
  const entry = encodeChange({ ...change, body });
  t.ok(entry.length < body.length / 5);
  t.equal(plainLengthOf(entry), '{"kind":"batch","atMs":1}\n'.length + body.length);
  t.ok(JSON.stringify(atOnce(decodeChange(entry)).batch) === JSON.stringify(change.batch));
});
