import fc from 'fast-check';
import t from 'tap';
import { encodeBatch } from '../../src/api/encode-batch.ts';
import { MemoryStore } from '../../src/store/memory.ts';
import { StoreError } from '../../src/store/store.ts';
import { recording, steadyIrqs } from '../support/app.ts';
import { arbitraryEvents } from '../support/arbitrary-events.ts';
import { rounds } from '../support/rounds.ts';
import { bytesOf, durableStore, openFleet, stateOf } from './support.ts';

const LOG_ALONE = { snapshotEveryKb: Infinity };
const SNAPSHOTS = { snapshotEveryKb: 1 };

const otherChange = fc.constantFrom(
  ...Array(6).fill(async () => {}),
  (fleet) => fleet.configure('a', { nodes: ['0-1', '2-9'], hz: 250 }),
  (fleet) => fleet.configure('a', { nodes: null, timerModel: 'local', labels: { a: 'b' } }),
  (fleet) => fleet.forgetIrq('a', 42).catch(() => {}),
  (fleet) => fleet.ingestEvents('a', bytesOf({ bootId: 'second' })),
);

t.test('snapshot plus log gives the same answers as the log alone', async (t) => {
  const runs = fc.tuple(arbitraryEvents, fc.array(otherChange, { minLength: 8, maxLength: 8 }));
  let snapshots = 0;
  for (const [events, changes] of fc.sample(runs, { seed: 7, numRuns: rounds(60) })) {
    const undisturbed = await openFleet(new MemoryStore());
    const [logged, snapped] = [durableStore(), durableStore()];
    const size = Math.ceil(events.length / changes.length);
    for (const [i, change] of changes.entries()) {
      const body = bytesOf(encodeBatch({ events: events.slice(i * size, (i + 1) * size) }));
      const restarted = [await openFleet(logged, LOG_ALONE), await openFleet(snapped, SNAPSHOTS)];
      for (const fleet of [undisturbed, ...restarted]) {
        await fleet.ingestEvents('a', body);
        await change(fleet);
      }
    }
    const expected = await stateOf(undisturbed, 'a');
    t.strictSame(await stateOf(await openFleet(logged), 'a'), expected);
    t.strictSame(await stateOf(await openFleet(snapped), 'a'), expected);
    if ((await snapped.read('a', null))!.snapshot) snapshots++;
  }
  t.ok(snapshots > rounds(40), 'most runs had a snapshot');
});

t.test('a stream of trace text, and its keys, go on across restarts', async (t) => {
  const lines = recording('4cpu').split('\n').slice(0, 2000);
  const undisturbed = await openFleet(new MemoryStore());
  await undisturbed.ingestTrace('a', Buffer.from(`${lines.join('\n')}\n`));
  for (const options of [LOG_ALONE, SNAPSHOTS]) {
    const store = durableStore();
    for (let at = 0; at < lines.length; at += 250) {
      const body = Buffer.from(`${lines.slice(at, at + 250).join('\n')}\n`);
      for (const duplicate of [false, true]) {
        const receipt = await (await openFleet(store, options)).ingestTrace('a', body, `key-${at}`);
        t.equal(receipt.duplicate, duplicate);
      }
    }
    t.strictSame(await stateOf(await openFleet(store), 'a'), await stateOf(undisturbed, 'a'));
  }
});

t.test(
  'an append that fails is applied once on retry, whether it was written or not',
  async (t) => {
    for (const written of [true, false]) {
      const store = durableStore();
      const fleet = await openFleet(store);
      const append = store.append.bind(store);
      store.append = async (...args) => {
        store.append = append;
        if (written) await append(...args);
        throw new StoreError('unavailable', 'The answer was lost.');
      };
      await t.rejects(fleet.ingestEvents('a', bytesOf(steadyIrqs()), 'key'), StoreError);
      t.has(await fleet.ingestEvents('a', bytesOf(steadyIrqs()), 'key'), {
        duplicate: written,
        late: 0,
      });
      t.has(await fleet.describe('a'), { now: '5039000000' });
    }
  },
);

t.test("replicas see each other's writes, settings and deletions", async (t) => {
  const store = durableStore(true);
  const [one, other] = [await openFleet(store, SNAPSHOTS), await openFleet(store, SNAPSHOTS)];
  await one.ingestEvents('a', bytesOf(steadyIrqs()));
  await other.configure('a', { enabled: false });
  await t.rejects(one.ingestEvents('a', bytesOf({})), { code: 'host_disabled' });
  await other.remove('a');
  await other.ingestEvents('a', bytesOf(steadyIrqs({ fromNs: 0, count: 1 })));
  t.has(await one.describe('a'), { enabled: true, now: '0' });
  await other.remove('a');
  await t.rejects(async () => one.describe('a'), { code: 'unknown_host' });
});

t.test('the log stays short however long a host reports', async (t) => {
  const store = durableStore();
  const fleet = await openFleet(store, { snapshotEveryKb: 16 });
  for (let i = 0; i < 200; i++)
    await fleet.ingestEvents('a', bytesOf(steadyIrqs({ fromNs: i * 4e7 })));
  t.ok((await store.read('a', null))!.entries.length < 10);
});
