/** The mark of an earlier format is raised before any write, once, and never lowered. */
import t, { type Test } from 'tap';
import { openStore } from '../../src/store/open.ts';
import { Connection } from '../../src/store/redis/connection.ts';
import { FORMAT_KEY, RAISE_FORMAT } from '../../src/store/redis/layout.ts';
import { FORMAT_VERSION } from '../../src/store/store.ts';
import { needsRedis, startRedis, type RedisServer } from '../support/redis.ts';
import { tempFolder } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';
import { putRaw, readRaw } from './raw-folder.ts';
import { bytes, fill, listAll, open, readText, recordingLog, unavailable } from './support.ts';

const PRESENT = String(FORMAT_VERSION);
const RAISED = new RegExp(`^Raised the format version of .* from 1 to ${PRESENT}\\.`);

const raisesIn = ({ lines }: { lines: string[] }) => lines.filter((l) => RAISED.test(l)).length;
const markOf = (redis: RedisServer) => redis.call('get', FORMAT_KEY);

/** Gives a store the host `a`, with one entry. */
async function withOneEntry(location: string) {
  const store = await openStore(location);
  const [end] = await fill(store, 'a', '1');
  await store.close();
  return end!;
}

async function redisOfFormat1(t: Test) {
  const redis = await startRedis(t);
  const end = await withOneEntry(redis.url);
  await redis.call('set', FORMAT_KEY, 1);
  return { redis, end };
}

await t.test('a folder is raised when it opens, and nothing else in it changes', async (t) => {
  const path = tempFolder(t);
  await withOneEntry(path);
  await putRaw(path, 'format', '1');
  const before = await readRaw(path);
  const log = recordingLog();
  for (let i = 0; i < 2; i++) await (await openStore(path, { log })).close();
  t.same(await readRaw(path), { ...before, format: PRESENT });
  t.equal(raisesIn(log), 1);
});

await t.test('a new store is marked, and that is no upgrade', needsRedis, async (t) => {
  const [path, redis, log] = [tempFolder(t), await startRedis(t), recordingLog()];
  for (const location of [path, redis.url]) await (await openStore(location, { log })).close();
  t.same([(await readRaw(path)).format, await markOf(redis), log.lines], [PRESENT, PRESENT, []]);
});

await t.test('of replicas that start together, one raises a Redis', needsRedis, async (t) => {
  const { redis } = await redisOfFormat1(t);
  const log = recordingLog();
  const stores = await Promise.all([1, 2, 3, 4].map(() => open(t, redis.url, { log })));
  t.equal(await markOf(redis), PRESENT);
  t.equal(raisesIn(log), 1);
  t.same((await readText(stores[0]!, 'a'))?.entries, ['1']);

  await redis.call('set', FORMAT_KEY, 1);
  await stores[0]!.ping();
  t.equal(await markOf(redis), PRESENT, 'a mark that a failover lost is raised again');
});

await t.test('a mark that changes between the read and the raise stays', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const connection = new Connection({ host: '127.0.0.1', port: redis.port }, false);
  t.teardown(() => connection.close());
  await connection.connect();
  for (const mark of [String(FORMAT_VERSION + 1), '10', '0', '1.5', 'theirs']) {
    await redis.call('set', FORMAT_KEY, mark);
    t.equal(String(await connection.run(RAISE_FORMAT, [FORMAT_KEY], FORMAT_VERSION)), mark);
    t.equal(await markOf(redis), mark);
  }
});

await t.test('a Redis that refuses writes is read, and raised later', needsRedis, async (t) => {
  const { redis, end } = await redisOfFormat1(t);
  await redis.call('config', 'set', 'min-replicas-to-write', 1);
  const log = recordingLog();
  const store = await open(t, redis.url, { log });
  t.same((await readText(store, 'a'))?.entries, ['1']);
  t.equal((await listAll(store)).length, 1);
  await t.rejects(store.append('a', end, bytes('2')), unavailable);
  t.same([await markOf(redis), raisesIn(log)], ['1', 0]);

  await redis.call('config', 'set', 'min-replicas-to-write', 0);
  await store.saveSummary('a', end, bytes('s'));
  t.same([await markOf(redis), raisesIn(log)], [PRESENT, 1]);
});

await t.test('a full Redis is raised, so that a snapshot can trim it', needsRedis, async (t) => {
  const { redis, end } = await redisOfFormat1(t);
  await redis.call('config', 'set', 'maxmemory', 1);
  const store = await open(t, redis.url);
  await t.rejects(store.append('a', end, bytes('2')), { fault: 'full' });
  await store.saveSnapshot('a', end, bytes('s'));
  t.has(await readText(store, 'a'), { snapshot: 's' });
  t.equal(await markOf(redis), PRESENT);
});

await t.test('nothing is written until Redis replicas hold the mark', needsRedis, async (t) => {
  const { redis, end } = await redisOfFormat1(t);
  // As another process leaves it, between its raise and the answer to its WAIT.
  await redis.call('set', FORMAT_KEY, PRESENT);
  const store = await open(t, redis.url, { replicaAcks: 1 });
  await t.rejects(store.append('a', end, bytes('2')), { message: /Only 0 of the 1 required/ });
  t.same((await readText(store, 'a'))?.entries, ['1']);

  const replica = await startRedis(t, { config: { replicaof: `127.0.0.1 ${redis.port}` } });
  await eventually(() => store.ping());
  t.equal(await markOf(replica), PRESENT);
  t.ok(await store.append('a', end, bytes('2')));
});
