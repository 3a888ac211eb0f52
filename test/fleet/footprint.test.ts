import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { hostParams, traceQuery } from '../../src/api/requests.ts';
import { Directory } from '../../src/fleet/directory.ts';
import { footprintBytes, growthBytes, roughGrowthBytes } from '../../src/fleet/hosts/footprint.ts';
import { cpusUseOf } from '../../src/fleet/hosts/footprint/cpus.ts';
import { HostRecord, type HostChange } from '../../src/fleet/hosts/host-record.ts';
import { decodeSummary } from '../../src/fleet/stored-forms.ts';
import { THREAD_BYTES } from '../../src/fleet/threads/thread-limits.ts';
import { nextEvents } from '../../src/model/next-event.ts';
import { atOnce } from '../../src/model/sliced.ts';
import { MemoryStore } from '../../src/store/memory.ts';
import type { Listing } from '../../src/store/store.ts';
import { range } from '../model/support.ts';
import { arbitraryEvents } from '../support/arbitrary-events.ts';
import { bytesFreedBy } from '../support/heap.ts';
import { LONG, rounds } from '../support/rounds.ts';
import { recording, RECORDINGS } from '../trace/support.ts';
import {
  batch,
  fullLabels,
  longest,
  settings,
  short,
  timerRow,
  trace,
  wakeupRows,
  WORST_INPUTS,
  type Input,
} from './footprint-inputs.ts';
import { COUNTED_LISTS } from './footprint-lists.ts';
import { bytesOf, durableStore, openFleet } from './support.ts';

/** Applies a change, and throws if the estimate grows by more than either bound said that it could. */
function applyWithinBounds(record: HostRecord, change: HostChange): void {
  const before = footprintBytes(record);
  const bounds = [atOnce(growthBytes(record, true, change)), roughGrowthBytes(change, record)];
  if (change.kind === 'batch') record.host.check(change.batch);
  atOnce(record.apply(change));
  const grown = footprintBytes(record) - before;
  if (grown > Math.min(...bounds))
    throw new Error(`It grew by ${grown}, past ${bounds.join(' or ')}.`);
}

function hostOf(input: Input): HostRecord {
  const record = new HostRecord();
  for (const change of input(record)) applyWithinBounds(record, change);
  return record;
}

const loaded = (saved: string) => atOnce(HostRecord.load(JSON.parse(saved)));

/** The estimate for some hosts, once they keep the answers to a query. */
function estimateOf(records: HostRecord[]): number {
  for (const { host } of records) nextEvents(host, host.clock, 'adaptive');
  return records.reduce((sum, record) => sum + footprintBytes(record), 0);
}

/** The estimate as a multiple of the real use: for new hosts, and for the same after a save and a load. */
function measure(input: Input, hosts: number): { ratios: number[]; saved: string } {
  const records = range(hosts).map(() => hostOf(input));
  const saved = records.map((record) => JSON.stringify(atOnce(record.save())));
  const both = [records, saved.map(loaded)];
  const estimates = both.map(estimateOf);
  return { ratios: bytesFreedBy(...both).map((used, i) => estimates[i]! / used), saved: saved[0]! };
}

/** The compiler works in the background, and now and then spoils a reading. A wrong estimate is wrong twice. */
function measureWithin(input: Input, hosts: number, mostRatio: number) {
  const isWithin = (ratios: number[]) => ratios.every((ratio) => ratio >= 1 && ratio < mostRatio);
  const first = measure(input, hosts);
  const { ratios, saved } = isWithin(first.ratios) ? first : measure(input, hosts);
  const shown = ratios.map((ratio) => ratio.toFixed(2)).join(', and loaded ');
  return { isWithin: isWithin(ratios), shown, saved };
}

function addListsIn(value: unknown, key: string, lists: Set<string>): void {
  if (typeof value !== 'object' || value === null) return;
  const isList = Array.isArray(value);
  // The keys of a record of ratios are numbers.
  if (isList && !/^\d+$/.test(key)) lists.add(key);
  for (const [field, item] of Object.entries(value)) {
    if (field !== 'reader') addListsIn(item, isList ? key : field, lists);
  }
}

t.test('the estimate covers what the worst input of each kind makes a host hold', async (t) => {
  const lists = new Set<string>();
  for (const [kind, [input, hosts]] of Object.entries(WORST_INPUTS)) {
    const { isWithin, shown, saved } = measureWithin(input, hosts, 4);
    t.ok(isWithin, `${kind}: ${shown}`);
    addListsIn(JSON.parse(saved), '', lists);
  }
  t.same(
    [...lists].sort(),
    COUNTED_LISTS.toSorted(),
    'a new list in the saved state needs an estimate and a worst input: see footprint-lists.ts',
  );
});

t.test('the model keeps nothing beside a host but the answers of next-event', async (t) => {
  const folder = new URL('../../src/model/', import.meta.url);
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter(
    (file) =>
      file.endsWith('.ts') && readFileSync(new URL(file, folder), 'utf8').includes('WeakMap'),
  );
  t.same(files, ['next-event.ts'], 'any other needs an estimate, and a query in `estimateOf`');
});

t.test('the estimate is close for ordinary hosts', async (t) => {
  const interrupts = range(12).map((second) => {
    const row = (i: number) => ({ cpu: i % 32, irq: 30 + (i % 3), ts: second * 1e9 + i * 1e6 });
    return batch(range(1000).map(row));
  });
  const ordinary: Record<string, [HostChange[], hosts: number]> = { interrupts: [interrupts, 4] };
  for (const name of LONG ? RECORDINGS : ['4cpu', '48cpu-2node']) {
    const start = recording(name).slice(0, 1.5e6);
    const change = trace(new HostRecord(), start.slice(0, start.lastIndexOf('\n') + 1));
    ordinary[name] = [[change], Math.ceil(20 / (parseInt(name) + 2))];
  }
  for (const [name, [changes, hosts]] of Object.entries(ordinary)) {
    // A host keeps the times of its events, so each needs its own.
    const { isWithin, shown } = measureWithin(() => JSON.parse(JSON.stringify(changes)), hosts, 2);
    t.ok(isWithin, `${name}: ${shown}`);
  }
});

t.test('no batch passes its bounds, and the running counts agree with a loaded host', async (t) => {
  const countsOf = ({ host }: HostRecord) => {
    const { profiles, strings } = host.state.timers.pending;
    return JSON.stringify([profiles, strings, cpusUseOf(host.state)]);
  };
  const property = fc.property(arbitraryEvents, fc.constantFrom(1, 3, 40), (events, size) => {
    const record = new HostRecord();
    for (let i = 0; i < events.length; i += size) {
      applyWithinBounds(record, {
        kind: 'batch',
        batch: { events: events.slice(i, i + size) },
        atMs: 0,
      });
    }
    applyWithinBounds(record, settings({ nodes: size === 3 ? ['1,40-41', '0'] : null }));
    return countsOf(record) === countsOf(loaded(JSON.stringify(atOnce(record.save()))));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: rounds(150) }));
});

t.test("the directory's estimate covers its hosts, and goes when they do", async (t) => {
  for (const [name, labels] of [
    [short, {}],
    [longest, fullLabels()],
  ] as const) {
    const store = durableStore();
    const fleet = await openFleet(store);
    await fleet.configure('a', { labels });
    for (const events of wakeupRows(name, 10, 100))
      await fleet.ingestEvents('a', bytesOf({ events }));
    await fleet.maintenance.round();
    const listings: Listing[] = [];
    for await (const page of store.list()) listings.push(...page);
    const { forecast } = decodeSummary(listings[0]!.summary!.bytes).summary;
    t.same([forecast.sources.length, forecast.tasks?.length, forecast.cpus?.length], [16, 16, 8]);

    const directories = [new Directory()];
    const listed = async function* (count: number) {
      yield range(count).map(() => ({ ...listings[0]!, host: JSON.parse(JSON.stringify(name())) }));
    };
    await directories[0]!.merge(listed(5), 0);
    directories[0]!.delete(directories[0]!.all()[0]!.name);
    await directories[0]!.merge(listed(0), 0);
    t.equal(directories[0]!.bytes, 0);
    await directories[0]!.merge(listed(name === short ? 400 : 40), 0);
    const ratio = directories[0]!.bytes / bytesFreedBy(directories)[0]!;
    t.ok(ratio >= 1 && ratio < 3, `${Object.keys(labels).length} labels: ${ratio.toFixed(2)}`);
  }
});

t.test("a host's name and a bootId keep no more of their URL", async (t) => {
  const cut = (i: number) => `a-long-enough-name-${i}?${'&'.repeat(16_000)}`.split('?')[0];
  const kept = range(200).map((i) => [
    hostParams.parse({ host: cut(i) }),
    traceQuery.parse({ bootId: cut(i) }),
  ]);
  t.ok(bytesFreedBy(kept)[0]! < 200 * 4000);
});

t.test('a service with nowhere to evict to stays within its budget, whatever grows', async (t) => {
  const known = range(1500).map((i) => ({
    ...timerRow(short, i, 5e9, i % 8),
    name: 'a',
    byTask: 'b',
  }));
  const irqs = range(4000).map((i) => ({ cpu: i % 8, irq: i >> 3, ts: 5e9 }));
  const inParts = (rows: object[]) =>
    range(rows.length / 100).map((i) => rows.slice(100 * i, 100 * i + 100));
  const growing = {
    'new timers': [[], inParts(range(3000).map((i) => timerRow(longest, i)))],
    'longer names of known timers': [
      known,
      inParts(known.map((row) => ({ ...row, name: longest(), byTask: longest(64) }))),
    ],
    'longer names of known irqs': [irqs, inParts(irqs.map((row) => ({ ...row, name: longest() })))],
    'what known CPUs learn': [
      range(64).map((cpu) => ({ type: 'sleep', cpu, ts: 5e9 })),
      wakeupRows(short, 64, 100, 2),
    ],
  } satisfies Record<string, [object[], Iterable<object[]>]>;
  for (const [kind, [first, later]] of Object.entries(growing)) {
    // So many irqs make a large host.
    const maxMemoryMb = kind.includes('irqs') ? 8 + THREAD_BYTES / 2 ** 20 : 6;
    const fleet = await openFleet(new MemoryStore(), { maxMemoryMb });
    await fleet.ingestEvents('a', bytesOf({ events: first }));
    const sendAll = async () => {
      for (const events of later) await fleet.ingestEvents('a', bytesOf({ events }));
    };
    await t.rejects(sendAll, { code: 'limit_exceeded', message: /--max-memory-mb/ }, kind);
    t.ok(fleet.size.memoryBytes <= maxMemoryMb * 2 ** 20);
    await t.resolves(fleet.ingestEvents('a', bytesOf({})), 'a batch that adds nothing is taken');
  }
});

t.test(
  'a batch of timers that share their groups needs little more room than it takes',
  async (t) => {
    const record = new HostRecord();
    const timer = { type: 'timer', ts: 5e9, kind: 'global', expires: 9e9 };
    const change = batch(
      range(25_000).map((id) => ({ ...timer, id, cpu: id % 4, name: `f${id % 100}` })),
    );
    const bound = atOnce(growthBytes(record, false, change));
    applyWithinBounds(record, change);
    t.ok(bound < 1.3 * footprintBytes(record));
  },
);
