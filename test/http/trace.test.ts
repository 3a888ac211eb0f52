import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { pino } from 'pino';
import t from 'tap';
import { buildApp } from '../../src/http/app.ts';
import { answersOf, recording, startApp } from '../support/app.ts';
import { rounds } from '../support/rounds.ts';
import { tempFolder } from '../support/scratch.ts';
import { SMALL_CSV, SMALL_XZ, zipOf, zstdBomb } from '../trace/input/archives.ts';

const { call, get } = await startApp(t);
const post = async (host: string, body, query = '') =>
  (await call('POST', `/v1/hosts/${host}/trace${query}`, body)).body;

const lines = recording('4cpu').split('\n').slice(0, 3000);
const textOf = (some: string[]) => `${some.join('\n')}\n`;

t.test('a recording gives the same receipt in every encoding', async (t) => {
  const text = recording('4cpu');
  const plain = await post('plain', text);
  t.has(plain, { format: 'ftrace', counts: { irq: 372, wake: 1940 }, unreadable: { count: 0 } });
  const copies = {
    crlf: text.replaceAll('\n', '\r\n'),
    bom: `\ufeff${text}`,
    utf16: Buffer.from(`\ufeff${text}`, 'utf16le'),
    gzip: gzipSync(text),
    zip: zipOf({ README: 'notes', 'run/trace.txt': text }),
  };
  for (const [host, body] of Object.entries(copies))
    t.same(await post(host, body), { ...plain, host });
});

t.test('a Perfetto trace is read whole, gzipped or not', async (t) => {
  const gzipped = readFileSync('test/fixtures/binary/2cpu.perfetto-trace.gz');
  const receipt = await post('perfetto', gunzipSync(gzipped));
  t.has(receipt, { format: 'perfetto', lines: 7843, ignored: 1803, unreadable: { count: 0 } });
  t.same(await post('gzipped', gzipped), { ...receipt, host: 'gzipped' });
});

t.test('an archive is opened within the limit, and one that is cut short says so', async (t) => {
  t.has(await post('xz', gzipSync(SMALL_XZ)), { format: 'csv', accepted: 2, warnings: [] });
  const cutShort = /cut short.*Only its start was read/;
  t.match(await post('cut-xz', SMALL_XZ.subarray(0, -1)), { accepted: 2, warnings: [cutShort] });

  const dat = gzipSync(readFileSync('test/fixtures/binary/4cpu-v7-zstd.dat'), { level: 0 });
  const receipt = await post('cut-dat', dat.subarray(0, -4));
  t.match(receipt, { format: 'trace.dat', warnings: [cutShort] });
  t.ok(receipt.accepted > 1000);

  const refusals: [Buffer, string][] = [
    [gzipSync(textOf(lines)).subarray(0, -4), 'invalid_gzip'],
    [Buffer.from(dat).fill(0, dat.length - 8), 'invalid_gzip'],
    [Buffer.from(SMALL_XZ).fill(0, 40, 44), 'unreadable_trace'],
    [zipOf({ a: SMALL_XZ, b: SMALL_XZ }), 'unreadable_trace'],
    [zstdBomb(50_000), 'body_too_large'],
    [
      zipOf({ a: Buffer.concat(Array(500).fill(gzipSync(SMALL_CSV.repeat(4000)))) }),
      'body_too_large',
    ],
  ];
  for (const [body, code] of refusals) t.has(await post('refused', body), { code });
  t.has(await get('/v1/hosts/refused'), { code: 'unknown_host' });
  const asEvents = await call('POST', '/v1/hosts/refused/events', SMALL_XZ);
  t.has(asEvents.body, { code: 'invalid_json' }, 'only this route opens archives');
});

t.test('how a trace is cut into posts never changes an answer', async (t) => {
  await post('whole', textOf(lines));
  const expected = await answersOf(get, 'whole');
  const cuts = fc.uniqueArray(fc.integer({ min: 1, max: lines.length - 1 }), {
    maxLength: 30,
    size: 'max',
  });
  for (const [i, ends] of fc.sample(cuts, { seed: 6, numRuns: rounds(10) }).entries()) {
    let from = 0;
    for (const end of [...ends.sort((a, b) => a - b), lines.length]) {
      await post(`cut-${i}`, textOf(lines.slice(from, end)));
      from = end;
    }
    t.strictSame(await answersOf(get, `cut-${i}`), expected);
  }
});

t.test('a new bootId begins a new stream', async (t) => {
  const first = await post('again', textOf(lines), '?bootId=one');
  t.ok((await post('again', textOf(lines), '?bootId=one')).late > 0);
  t.same(await post('again', textOf(lines), '?bootId=two'), first);
});

t.test('unreadable lines are counted and numbered', async (t) => {
  const receipt = await post('csv', 'ts,cpu,irq\n100,0,1\n200,zero,1\n300,0,1\n');
  t.has(receipt, { format: 'csv', accepted: 2, unreadable: { count: 1, lines: [3] } });
});

t.test('what is no trace is refused, with what it looks like', async (t) => {
  const counts = readFileSync(new URL('../fixtures/forms/proc-interrupts.txt', import.meta.url));
  const refused = { status: 400, code: 'unreadable_trace' };
  t.match(await post('bad', counts), { ...refused, detail: /\/proc\/interrupts/ });
  t.match(await post('bad', Buffer.from('PERFILE2\0\0\0\0')), {
    ...refused,
    detail: /perf script/,
  });
  t.match(await post('bad', '{"events":[]}'), { ...refused, detail: /JSON/ });
  t.match(await post('bad', undefined), refused);
  t.equal((await get('/v1/hosts/bad')).code, 'unknown_host');
});

t.test('task names reach answers, the store and the log only with tasks=true', async (t) => {
  const text = recording('programs/qemu-6.12-load').slice(0, 700_000);
  const seenWith = async (query: string) => {
    const [store, seen] = [tempFolder(t), [] as string[]];
    const logger = pino({ level: 'trace' }, { write: (line) => seen.push(line) });
    const app = await buildApp({ store, logger });
    const receipt = await app.inject().post(`/v1/hosts/h/trace${query}`).payload(text);
    t.equal(receipt.json().hasTaskNames, true);
    const answers = [receipt.body];
    for (const path of ['report', 'forecast'])
      answers.push((await app.inject(`/v1/hosts/h/${path}`)).body);
    const stored = () =>
      readdirSync(store, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1'));
    const files = stored();
    await app.close();
    return [answers, [...files, ...stored()], seen].map((texts) =>
      texts.join().includes('postgres'),
    );
  };
  t.same(await seenWith('?tasks=true'), [true, true, false]);
  t.same(await seenWith(''), [false, false, false]);
  t.same(await seenWith('?tasks=false'), [false, false, false]);
  t.match((await post('h', text, '?tasks=yes')).detail, /tasks must be true or false/);
});
