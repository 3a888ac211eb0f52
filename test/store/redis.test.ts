import t from 'tap';
import { openStore } from '../../src/store/open.ts';
import { FORMAT_VERSION, type Position } from '../../src/store/store.ts';
import { needsRedis, startRedis } from '../support/redis.ts';
import { eventually } from '../support/wait.ts';
import {
  bytes,
  documentedRights,
  fill,
  listAll,
  open,
  readText,
  recordingLog,
  unavailable,
} from './support.ts';

const full = { name: 'StoreError', fault: 'full' };

await t.test('a login that cannot work is refused, without the password', needsRedis, async (t) => {
  const redis = await startRedis(t, { password: 'right-secret' });
  const at = `127.0.0.1:${redis.port}`;
  const refused = (url: string, message: RegExp) =>
    t.rejects(openStore(url), { fault: 'unusable', message });
  await refused(`redis://:wrong-secret@${at}`, /^(?!.*secret).*refused the user or password/);
  await refused(`redis://${at}`, /needs a password/);
  await refused(`${redis.url}/99`, /DB index/);
  await refused(redis.url.replace('redis', 'redis+cluster'), /not part of a Cluster/);
});

await t.test('a user with the documented rights can do everything', needsRedis, async (t) => {
  const redis = await startRedis(t);
  await redis.call('acl', 'setuser', 'me', 'on', '>secret', ...documentedRights().single);
  const store = await open(t, `redis://me:secret@127.0.0.1:${redis.port}/1`);
  const [end] = await fill(store, 'a', '1');
  await store.saveSnapshot('a', end!, bytes('s'));
  await store.saveSummary('a', end!, bytes('s'));
  t.equal((await listAll(store)).length, 1);
  t.equal(await store.remove('a'), true);
});

await t.test('it opens while Redis is down, and checks the format later', needsRedis, async (t) => {
  const redis = await startRedis(t);
  await redis.call('set', 'wakecast:format', FORMAT_VERSION + 1);
  const tooNew = { fault: 'unusable', message: /Upgrade wakecast/ };
  await t.rejects(openStore(redis.url), tooNew);
  await redis.kill();
  const store = await open(t, redis.url);
  await t.rejects(store.ping(), unavailable);
  await redis.start();
  await eventually(() => store.ping().catch((error) => error.fault === 'unusable'));
  await t.rejects(store.append('a', null, bytes('1')), tooNew);
  t.equal(await redis.call('dbsize'), 1);
});

await t.test('it recovers from a restart, a hang and lost scripts', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const log = recordingLog();
  const store = await open(t, redis.url, { log });
  const [one] = await fill(store, 'a', '1');
  await redis.kill();
  await t.rejects(store.append('a', one!, bytes('refused')), unavailable);
  await t.rejects(store.ping(), unavailable);
  // One lost connection is no outage: it is logged once a new one fails too.
  await eventually(() => store.ping().catch(() => log.lines.length > 0));
  await redis.start();
  await eventually(() => store.ping());
  await fill(store, 'a', '2');

  redis.pause();
  await t.rejects(store.read('a', null), { ...unavailable, message: /does not answer/ });
  redis.resume();
  await eventually(() => store.read('a', null));
  await redis.call('script', 'flush');
  await fill(store, 'a', '3');
  t.same((await readText(store, 'a'))?.entries, ['1', '2', '3']);
  t.match(log.lines, [/is away/, /is back/]);
});

await t.test('a master that became a replica is no longer read', needsRedis, async (t) => {
  const [redis, successor] = await Promise.all([startRedis(t), startRedis(t)]);
  const store = await open(t, redis.url);
  await fill(store, 'a', '1');
  await redis.call('replicaof', '127.0.0.1', successor.port);
  const demoted = { ...unavailable, message: /is a replica/ };
  await t.rejects(store.ping(), demoted);
  await t.rejects(store.read('a', null), demoted);
  await redis.call('replicaof', 'no', 'one');
  await eventually(() => fill(store, 'b', '1'));
});

await t.test('a full Redis is read, trimmed and written again', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const store = await open(t, redis.url);
  let end: Position | null = null;
  for (let i = 0; i < 40; i++) end = await store.append('a', end, new Uint8Array(200_000));
  await redis.call('config', 'set', 'maxmemory', '5mb');
  await t.rejects(store.append('a', end, bytes('x')), full);
  await t.rejects(store.ping(), full);
  await t.resolves(store.ping('reads'));
  t.has(await store.read('a', end), { restart: false, end });
  await store.saveSnapshot('a', end!, bytes('small'));
  await eventually(() => store.ping());
  t.match(await store.append('a', end, bytes('x')), { seq: 41 });
});

await t.test('settings that lose data are warned of', needsRedis, async (t) => {
  const config = { 'maxmemory-policy': 'allkeys-lru', appendonly: 'no' };
  const log = recordingLog();
  const store = await open(t, (await startRedis(t, { config })).url, { log });
  await fill(store, 'a', '1');
  t.equal(log.lines.length, 2);
  t.match(log.lines, [/allkeys-lru/, /appendonly off/]);
});

await t.test('writes wait for replicas, and share their WAITs', needsRedis, async (t) => {
  const master = await startRedis(t);
  const replica = await startRedis(t, { config: { replicaof: `127.0.0.1 ${master.port}` } });
  const store = await open(t, master.url, { replicaAcks: 1 });
  await eventually(() => store.ping());
  await fill(store, 'first', '1');
  await master.call('config', 'resetstat');
  const hosts = Array.from({ length: 200 }, (_, i) => `host-${i}`);
  await Promise.all(hosts.map((host) => store.append(host, null, bytes('1'))));
  t.match(await master.info('cmdstat_wait'), /^calls=\d,/);

  replica.pause();
  const unacknowledged = { ...unavailable, message: /Only 0 of the 1 required/ };
  await t.rejects(store.append('late', null, bytes('1')), unacknowledged);
  await t.rejects(store.append('later', null, bytes('1')), unacknowledged);
  t.equal(await store.read('later', null), null, 'no more is sent while replicas are missing');
  const other = await open(t, master.url, { replicaAcks: 1 });
  t.ok(await other.read('late', null), 'the entry is there, but not yet safe');
  await t.rejects(other.settle('late'), unacknowledged);
  replica.resume();
  await eventually(() => other.settle('late'));
  await eventually(() => store.append('later', null, bytes('1')));

  await master.kill();
  await replica.call('replicaof', 'no', 'one');
  t.equal((await listAll(await open(t, replica.url))).length, hosts.length + 3);
});
