import fs from 'node:fs';
import { join } from 'node:path';
import t, { type Test } from 'tap';
import { openStore } from '../../src/store/open.ts';
import { FORMAT_VERSION, type Position } from '../../src/store/store.ts';
import { needsNamespace } from '../support/needs.ts';
import { tempFolder } from '../support/scratch.ts';
import { putRaw } from './raw-folder.ts';
import { bytes, fill, hold, open, readText, unavailable } from './support.ts';

const CONTAINER = ['unshare', '--map-root-user', '--pid', '--kill-child'];

async function filledFolder(t: Test): Promise<{ path: string; file: string }> {
  const path = tempFolder(t);
  const store = await openStore(path);
  await Promise.all([...'abcdefgh'].map((host) => fill(store, host, `${host}!`.repeat(20_000))));
  await store.close();
  return { path, file: join(path, 'data.mdb') };
}

await t.test('closing finishes the writes under way, and they are there next time', async (t) => {
  const path = tempFolder(t);
  const store = await openStore(path);
  const [end] = await Promise.all([store.append('a', null, bytes('1')), store.close()]);
  await t.rejects(store.read('a', null), unavailable);
  t.has(await readText(await open(t, path), 'a'), { entries: ['1'], end });
});

await t.test('one owner at a time, and none after kill -9', async (t) => {
  const path = tempFolder(t);
  const owner = await hold(t, path);
  t.match(owner.said, /^open/);
  await t.rejects(openStore(path), { fault: 'unusable', message: /in use by another/ });
  await owner.kill();
  await open(t, path);
  await t.rejects(openStore(path), { message: /in use by another/ });
  t.match((await hold(t, path)).said, /in use by another/);
});

await t.test(
  'containers that share a pid do not share it',
  needsNamespace(CONTAINER),
  async (t) => {
    const path = tempFolder(t);
    const owner = await hold(t, path, CONTAINER);
    t.equal(owner.said, 'open as pid 1\n');
    t.match((await hold(t, path, CONTAINER)).said, /in use by another/);
    await t.rejects(openStore(path), { message: /in use by another/ });
    await owner.kill();
    t.equal((await hold(t, path, CONTAINER)).said, 'open as pid 1\n');
  },
);

await t.test('what is not a store is refused and left alone', async (t) => {
  const path = tempFolder(t);
  fs.writeFileSync(join(path, 'notes.txt'), 'mine');
  await t.rejects(openStore(path), { fault: 'unusable', message: /such as notes.txt/ });
  await t.rejects(openStore(join(path, 'notes.txt/data')), { message: /Cannot use .*ENOTDIR/ });
  t.same(fs.readdirSync(path), ['notes.txt']);

  const foreign = tempFolder(t);
  await putRaw(foreign, 'theirs', 'x');
  await t.rejects(openStore(foreign), { fault: 'unusable', message: /not a wakecast store/ });
});

await t.test('a later format is refused', async (t) => {
  const { path } = await filledFolder(t);
  await putRaw(path, 'format', String(FORMAT_VERSION + 1));
  await t.rejects(openStore(path), { fault: 'unusable', message: /Upgrade wakecast/ });
});

await t.test('a damaged file is refused and left alone', async (t) => {
  const { path, file } = await filledFolder(t);
  const sound = fs.readFileSync(file);
  for (const broken of [
    Buffer.from('not a database'),
    sound.subarray(0, sound.length / 2),
    Buffer.from(sound).fill(0xff, 0, 4096),
    Buffer.from(sound).fill(0xff, 8192),
    Buffer.from(sound).fill(0, 8192),
  ]) {
    fs.writeFileSync(file, broken);
    await t.rejects(openStore(path), { fault: 'unusable', message: /is damaged/ });
    t.ok(fs.readFileSync(file).equals(broken));
  }
});

await t.test('a changed byte in an entry costs only its host', async (t) => {
  const { path, file } = await filledFolder(t);
  const content = fs.readFileSync(file);
  fs.writeFileSync(file, content.fill(0, content.indexOf('c!c!c!'), content.indexOf('c!c!c!') + 1));
  const store = await open(t, path);
  await t.rejects(store.read('c', null), { fault: 'unusable', message: /fails its checksum/ });
  t.ok(await store.read('d', null));
  t.equal(await store.remove('c'), true);
});

await t.test('the file stops growing while logs are trimmed', async (t) => {
  const path = tempFolder(t);
  const store = await open(t, path);
  let writtenBytes = 0;
  const report = async (host: string, salt: number) => {
    let end: Position | null = null;
    for (let i = 1; i <= 200; i++) {
      const entry = new Uint8Array(1000 + ((i * 7919 + salt * 104_729) % 49_000));
      end = await store.append(host, end, entry);
      writtenBytes += entry.length;
      if ((i + salt) % 10 === 0) await store.saveSnapshot(host, end!, new Uint8Array(100_000));
    }
  };
  await Promise.all([...'abcdefghijklmnop'].map(report));
  t.ok(fs.statSync(join(path, 'data.mdb')).size < writtenBytes / 5);
});

await t.test('and while hosts come and go', async (t) => {
  const path = tempFolder(t);
  const store = await open(t, path);
  let writtenBytes = 0;
  const visit = async (host: string, salt: number) => {
    const entry = new Uint8Array(1000 + ((salt * 7919) % 99_000));
    const end = await store.append(host, null, entry);
    await store.saveSummary(host, end!, new Uint8Array(2000));
    await store.remove(host);
    writtenBytes += entry.length;
  };
  for (let round = 0; round < 50; round++) {
    await Promise.all([...'abcdefghijklmnop'].map((c, i) => visit(c + round, round * 16 + i)));
  }
  t.ok(fs.statSync(join(path, 'data.mdb')).size < writtenBytes / 5);
});
