import { readFileSync, writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { once } from 'node:events';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import t from 'tap';
import { Host, readTraceFile, report } from '../../src/index.ts';
import { startApp } from '../support/app.ts';
import { textOfBody } from '../support/bodies.ts';
import { tempFolder } from '../support/scratch.ts';
import { steadyCpu, writeDat } from '../trace/formats/trace-dat/writer.ts';
import { wakecast } from './support.ts';

const SAMPLE = 'test/fixtures/binary/4cpu-v7-zstd.dat';
const GZIPPED = 'test/fixtures/binary/arm32-v6-instance.dat.gz';

const folder = tempFolder(t);
function fileOf(name: string, content: Buffer): string {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}
const jsonOf = async (args: string[], input?: Buffer) =>
  JSON.parse((await wakecast([...args, '--json'], { input })).stdout);

const { listen, call } = await startApp(t);
const service = new URL(await listen());
/** Every body that `send` has posted. */
const bodies: string[] = [];
const proxy = createServer(async (incoming, outgoing) => {
  const body = await buffer(incoming);
  bodies.push(textOfBody(body));
  const { method, url: path, headers } = incoming;
  request(service, { method, path, headers }, (answer) => {
    answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers));
  }).end(body);
});
await once(proxy.listen(0, '127.0.0.1'), 'listening');
t.teardown(() => proxy.close());
const toProxy = ['--url', `http://127.0.0.1:${(proxy.address() as { port: number }).port}`];

t.test('report, send and the library agree on a trace.dat', async (t) => {
  const reported = await jsonOf(['report', '--tasks', SAMPLE]);
  t.has(reported, { format: 'trace.dat', wakeups: 3309, counts: { irq: 998 }, warnings: [] });

  const host = new Host({ reportSpan: 'whole' });
  const reading = await readTraceFile(SAMPLE, (batch) => host.apply(batch), { tasks: true });
  t.has(reading, { format: 'trace.dat', lines: 34_778, hasTaskNames: true });
  t.same(report(host).tasks, reported.tasks);

  const { files, host: name } = await jsonOf(['send', SAMPLE, ...toProxy]);
  t.equal(name, '4cpu-v7-zstd');
  t.has(files, [{ late: 0, counts: { irq: 998, wake: 3309 }, hasTaskNames: true }]);
  t.match(bodies.join(), /virtio1-input/);
  t.notMatch(bodies.join(), /nginx|postgres/, 'no name is sent');
  const { tasks } = await jsonOf(['send', SAMPLE, '--tasks', '--host=named', ...toProxy]);
  t.match(JSON.stringify(tasks), /rcu_preempt/);
});

t.test('the content decides: gzipped or not, through a pipe, and under any name', async (t) => {
  const plain = gunzipSync(readFileSync(GZIPPED));
  const [named, piped] = await Promise.all([
    jsonOf(['score', GZIPPED, fileOf('misnamed.txt.gz', plain)]),
    jsonOf(['score', '-'], plain),
  ]);
  const [first, ...others] = [...named.files, ...piped.files].map((one) => ({ ...one, file: '' }));
  t.has(first, { format: 'trace.dat' });
  t.same(others, [first, first]);
});

t.test('what is cut short is read with a warning, and nothing damaged is sent', async (t) => {
  const whole = writeDat([{ name: '', cpus: [steadyCpu(0, 2000), steadyCpu(1, 2000)] }]);
  const gzipped = gzipSync(whole);
  const cut = await jsonOf(['report', fileOf('cut.gz', gzipped.subarray(0, gzipped.length * 0.8))]);
  t.match(cut.warnings, [/gzip data is cut short/, /events of CPU 1 end early/]);
  t.ok(cut.wakeups > 2500 && cut.wakeups < 4000);
  t.same(
    cut.cpus.map(({ perSecond, asleepShare }) => [
      Math.round(perSecond.mean / 10),
      asleepShare.mean.toFixed(2),
    ]),
    [
      [100, '0.99'],
      [100, '0.99'],
    ],
    'the rates of what is left are right',
  );

  // The last page claims to be longer than a page.
  whole[whole.length - 4096 + 10] = 1;
  const { code, stderr } = await wakecast(['send', fileOf('bad.dat', whole), ...toProxy]);
  t.equal(code, 1);
  t.match(stderr, /^wakecast: .*bad.dat: The trace.dat is damaged: a page of CPU 1 claims/);
  t.has(await call('GET', '/v1/hosts/bad'), { status: 404 });
});

t.test('the library reads text too, and says what is wrong with a call', async (t) => {
  let wakes = 0;
  const { format } = await readTraceFile('recordings/4cpu.txt.gz', async ({ events }) => {
    wakes += events.filter(({ type }) => type === 'wake').length;
  });
  t.same([format, wakes], ['ftrace', 1940]);
  await t.rejects(
    readTraceFile('LICENSE', () => {}),
    { name: 'TraceError' },
  );
  await t.rejects(
    readTraceFile('absent', () => {}),
    { code: 'ENOENT' },
  );
  await t.rejects(readTraceFile(SAMPLE, undefined as never), { name: 'InputError' });
});
