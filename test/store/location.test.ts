import { resolve } from 'node:path';
import t from 'tap';
import { parseLocation } from '../../src/store/location.ts';
import { describeStore, openStore } from '../../src/store/open.ts';

await t.test('a URL gives its seeds, login and database', async (t) => {
  t.same(parseLocation('rediss+cluster://me:p%40ss/#@a:7000,[::1]:7001,b'), {
    kind: 'redis',
    cluster: true,
    tls: true,
    seeds: [
      { host: 'a', port: 7000 },
      { host: '::1', port: 7001 },
      { host: 'b', port: 6379 },
    ],
    username: 'me',
    password: 'p@ss/#',
    db: 0,
  });
  t.has(parseLocation('redis://secret@a/2'), { username: '', password: 'secret', db: 2 });
});

await t.test('a description leaves out the login', async (t) => {
  t.equal(describeStore('redis://me:secret@a/2'), 'redis://a:6379/2');
  t.equal(describeStore('rediss+cluster://:s@e@a,[::1]'), 'rediss+cluster://a:6379,[::1]:6379');
  t.equal(describeStore('memory'), 'memory');
  t.equal(describeStore('./redis'), resolve('redis'));
});

await t.test('a malformed location is refused, and never quoted', async (t) => {
  for (const location of [
    '',
    'postgres://me:secret@a/db',
    'redis://me:secret',
    'redis://:secret@',
    'redis://:secret@a:99999',
    'redis://:secret@a,b',
    'redis://:secret%@a',
    'redis://a/secret',
    'redis://a?password=secret',
    'redis:/:secret@a',
    ' redis://:secret@a',
    'me:secret@a:6379',
    'a:6379',
  ]) {
    t.throws(() => parseLocation(location), { fault: 'unusable', message: /^(?!.*secret).*Use/ });
    t.equal(describeStore(location), 'an invalid location');
  }
});

await t.test('only Redis has replicas to wait for', async (t) => {
  await t.rejects(openStore('memory', { replicaAcks: 1 }), { message: /need a Redis store/ });
});
