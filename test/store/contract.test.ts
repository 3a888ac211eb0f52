import fc from 'fast-check';
import t, { type Test } from 'tap';
import { MemoryStore } from '../../src/store/memory.ts';
import type { Position, Store } from '../../src/store/store.ts';
import { needsRedis, startCluster, startRedis } from '../support/redis.ts';
import { tempFolder } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';
import { bytes, fill, listAll, open, readText, text } from './support.ts';

/** No Redis restarts here, so none needs to write its 40 MB entry out. */
const config = { appendonly: 'no' };

const listing = async (store: Store, host: string) =>
  (await listAll(store)).find((found) => found.host === host);

const cases: Record<string, (t: Test, store: Store) => Promise<void>> = {
  async 'appends only at the end'(t, store) {
    t.equal(await store.append('a', { seq: 1, tag: 'none' }, bytes('x')), null);
    t.equal(await store.read('a', null), null);
    const [first, second] = await fill(store, 'a', 'one', 'two');
    t.same([first!.seq, second!.seq], [1, 2]);
    for (const wrong of [null, first!, { seq: 2, tag: first!.tag }, { ...second!, seq: 3 }]) {
      t.equal(await store.append('a', wrong, bytes('x')), null);
    }
    await store.settle('a');
    t.same((await readText(store, 'a'))?.entries, ['one', 'two']);
  },

  async 'lets one of many rivals win'(t, store) {
    const ends = await Promise.all(
      [...'abcdefgh'].map((c) => store.append('race', null, bytes(c))),
    );
    t.equal(ends.filter(Boolean).length, 1);
    t.same((await readText(store, 'race'))?.entries, ['abcdefgh'[ends.findIndex(Boolean)]]);
  },

  async 'reads on from a place, or restarts if it is gone'(t, store) {
    const [one, two, three] = await fill(store, 'b', '1', '2', '3');
    const onward = { restart: false, snapshot: null, end: three };
    t.same(await readText(store, 'b', one), { ...onward, entries: ['2', '3'] });
    t.same(await readText(store, 'b', three), { ...onward, entries: [] });
    await store.saveSnapshot('b', two!, bytes('at 2'));
    await store.saveSnapshot('b', one!, bytes('too old'));
    await store.saveSnapshot('b', { seq: 3, tag: one!.tag }, bytes('of another log'));
    t.same(await readText(store, 'b', two), { ...onward, entries: ['3'] });
    for (const gone of [null, one, { seq: 3, tag: one!.tag }, { ...three!, seq: 9 }]) {
      const restarted = { restart: true, snapshot: 'at 2', entries: ['3'], end: three };
      t.same(await readText(store, 'b', gone), restarted);
    }
  },

  async 'goes on after a snapshot of the whole log'(t, store) {
    const [one] = await fill(store, 'c', '1');
    await store.saveSnapshot('c', one!, bytes('at 1'));
    t.same(await readText(store, 'c'), { restart: true, snapshot: 'at 1', entries: [], end: one });
    t.match(await store.append('c', one!, bytes('2')), { seq: 2 });
  },

  async 'lists the end, its time and the latest summary'(t, store) {
    const beforeMs = Date.now();
    const [one, two] = await fill(store, 'd', '1', '2');
    t.equal((await listing(store, 'd'))?.summary, null);
    await store.saveSummary('d', two!, bytes('new one'));
    await store.saveSummary('d', one!, bytes('old'));
    const [three] = await fill(store, 'd', '3');
    const { end, summary, appendedAtMs } = (await listing(store, 'd'))!;
    t.same([end, summary?.at, text(summary!.bytes)], [three, two, 'new one']);
    t.ok(appendedAtMs >= beforeMs && appendedAtMs <= Date.now());
  },

  async 'never takes a new log for a deleted one'(t, store) {
    const [one, two] = await fill(store, 'e', '1', '2');
    await store.saveSnapshot('e', one!, bytes('old'));
    await store.saveSummary('e', two!, bytes('old'));
    t.equal(await store.remove('e', one), false);
    t.equal(await store.remove('e', two), true);
    t.equal(await store.remove('e'), false);
    await store.saveSummary('e', two!, bytes('late'));
    t.equal(await listing(store, 'e'), undefined);
    const [, end] = await fill(store, 'e', 'x', 'y');
    await store.saveSnapshot('e', two!, bytes('late'));
    await store.saveSummary('e', two!, bytes('late'));
    const fresh = { restart: true, snapshot: null, entries: ['x', 'y'], end };
    t.same(await readText(store, 'e', two), fresh);
    t.equal((await listing(store, 'e'))?.summary, null);
  },

  async 'keeps any name apart, and lists every host once'(t, store) {
    const odd = ['{', '}', '{}', '{a}b', 'a}:index', 'n', 'n:1', 'n/1', 'n 1', '*', '__proto__'];
    const many = Array.from({ length: 1200 }, (_, i) => `many-${i}`);
    const names = [...odd, 'é', 'e\u0301', '\ufeffn', '😀'.repeat(256), ...many];
    const before = (await listAll(store)).map(({ host }) => host);
    await Promise.all(names.map((name) => store.append(name, null, bytes(`of ${name}`))));
    const tails = await Promise.all(names.map((name) => readText(store, name)));
    t.same(
      tails.map((tail) => tail?.entries.join()),
      names.map((name) => `of ${name}`),
    );
    t.same((await listAll(store)).map(({ host }) => host).sort(), [...before, ...names].sort());
  },

  async 'keeps bytes exactly, from none to 40 MB'(t, store) {
    const everyByte = Uint8Array.from({ length: 256 }, (_, i) => i);
    const entries = [
      new Uint8Array(),
      everyByte.subarray(9),
      Buffer.alloc(40 * 2 ** 20, everyByte),
    ];
    let end: Position | null = null;
    for (const entry of entries) end = await store.append('f', end, entry);
    // On a loaded machine, Redis may take long enough over this to seem hung.
    const tail = await eventually(() => store.read('f', null));
    t.equal(await store.remove('f'), true);
    t.same(
      tail?.entries.map((entry, i) => Buffer.compare(entry, entries[i]!)),
      [0, 0, 0],
    );
  },

  async 'answers random calls as the memory store does'(t, store) {
    const steps = fc.array(fc.tuple(fc.nat(7), fc.nat(3)), { minLength: 30, maxLength: 40 });
    for (const [run, sample] of fc.sample(steps, { seed: 5, numRuns: 10 }).entries()) {
      const host = `random-${run}`;
      t.same(await play(store, host, sample), await play(new MemoryStore(), host, sample));
    }
  },
};

/** Each step is an action and how many places back it aims. Tags are random, so they are left out. */
async function play(store: Store, host: string, steps: [number, number][]): Promise<unknown[]> {
  const places: Position[] = [];
  const seen = [];
  for (const [i, [action, back]] of steps.entries()) {
    const at = places.at(-1 - back);
    if (action <= 3) places.push(...(await fill(store, host, `entry ${i}`)));
    else if (action === 4 && at) await store.saveSnapshot(host, at, bytes(`snapshot ${i}`));
    else if (action === 5 && at) await store.saveSummary(host, at, bytes(`summary ${i}`));
    else if (action === 6) seen.push(await store.remove(host, at));
    const tail = await readText(store, host, at);
    seen.push(tail && { ...tail, end: tail.end.seq });
  }
  const summary = (await listing(store, host))?.summary;
  return [...seen, summary && text(summary.bytes)];
}

async function suite(t: Test, store: Store): Promise<void> {
  await t.resolves(store.ping());
  for (const [name, run] of Object.entries(cases)) await t.test(name, (t) => run(t, store));
}

await t.test('memory', async (t) => suite(t, await open(t, 'memory')));

await t.test('folder', async (t) => suite(t, await open(t, `${tempFolder(t)}/new/data.v1`)));

await t.test('Redis', needsRedis, async (t) => {
  const redis = await startRedis(t, { password: 'p@ss/w:rd', config });
  await suite(t, await open(t, `${redis.url}/3`));
  t.equal(await redis.call('dbsize'), 0, 'database 0 is left alone');
});

await t.test('Redis Cluster', needsRedis, async (t) => {
  const cluster = await startCluster(t, { password: 'secret', config });
  await suite(t, await open(t, cluster.url));
});
