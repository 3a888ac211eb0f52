import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import t from 'tap';
import { duration } from '../../src/cli/text.ts';
import { answersOf, recording, startApp } from '../support/app.ts';
import { tempFolder } from '../support/scratch.ts';
import { wakecast } from './support.ts';

const { listen, get, call } = await startApp(t);
const url = await listen();
const folder = tempFolder(t);
const send = (args: string[], options?) => wakecast(['send', ...args, '--url', url], options);

function fileOf(name: string, content: string | Buffer): string {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

t.test("it prints what was read and each CPU's next wakeup", async (t) => {
  const { code, stdout } = await send([
    'recordings/4cpu.txt.gz',
    '--label',
    'rack=r1',
    '--hz',
    '250',
    '--timer-model=local',
    '--horizon-ms=1000',
  ]);
  t.equal(code, 0);
  t.match(stdout, /lines of ftrace.*\n.*1,940 wake.*372 irq/);
  const [, table] = /looking 1000 ms ahead:\n.*?\n(.*?)\n\n/s.exec(stdout)!;
  const { cpus } = await get('/v1/hosts/4cpu/forecast?horizonMs=1000');
  t.same(
    table!.split('\n').map((row) => row.trim().split(/ {2,}/).slice(0, 2)),
    cpus.map(({ cpu, next }) => [String(cpu), duration(next.inNs)]),
    "they are the forecast's",
  );
  t.has(await get('/v1/hosts/4cpu'), { labels: { rack: 'r1' }, hz: 250, timerModel: 'local' });
});

t.test('the README shows what it prints', async (t) => {
  const readme = readFileSync('README.md', 'utf8');
  const [, file, sample] = /wakecast send (recordings\S+).*?^(Next [^`]+)/ms.exec(readme)!;
  t.match((await send([file!])).stdout, sample!);
});

t.test('a file in pieces, through lost answers, equals one post', async (t) => {
  let posts = 0;
  // Passes every request on, and drops the answer to every second post.
  const proxy = createServer((incoming, outgoing) => {
    const { method, headers } = incoming;
    const forward = request(url + incoming.url, { method, headers }, (answer) => {
      if (method === 'POST' && posts++ % 2 === 0) outgoing.destroy();
      answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers));
    });
    incoming.pipe(forward);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => proxy.close());

  const text = recording('16cpu');
  const file = fileOf('utf16.txt', Buffer.from(`\ufeff${text}`, 'utf16le'));
  const env = { WAKECAST_JSON: 'true', WAKECAST_HOST: 'pieces' };
  const { stdout } = await wakecast(['send', file, `--url=127.0.0.1:${proxy.address().port}`], {
    env,
  });
  const { lines, accepted, counts } = (await call('POST', '/v1/hosts/whole/trace', text)).body;
  t.strictSame(JSON.parse(stdout).quality, (await get('/v1/hosts/pieces')).quality);
  t.ok(posts >= 4, 'there were several pieces');
  t.has(JSON.parse(stdout).files[0], { lines, accepted, counts, late: 0 });
  t.strictSame(await answersOf(get, 'pieces'), await answersOf(get, 'whole'));
});

t.test('standard input is read, and control characters in names are escaped', async (t) => {
  const rows = Array.from({ length: 30 }, (_, i) => `${i * 1000},0,7,\u009b2Jeth\u202e0\n`);
  const { stdout } = await send(['-', '--host', 'piped'], {
    input: `ts,cpu,irq,name\n${rows.join('')}`,
  });
  t.match(stdout, 'irq 7 \\x9b2Jeth\\u{202e}0');
});

t.test('a gzip file that was cut off gives what it holds, with a warning', async (t) => {
  const { code, stdout } = await send([
    fileOf('cut.gz', gzipSync(recording('4cpu')).subarray(0, 50_000)),
  ]);
  t.equal(code, 0);
  t.match(stdout, /warning: .*gzip/);
});

t.test('a failure is one line that names the cause', async (t) => {
  const cases = [
    [['missing.txt'], /missing.txt: there is no such file/],
    [[fileOf('empty.txt', '')], /empty.txt: it is empty/],
    [['test/fixtures/forms/proc-interrupts.txt'], /proc-interrupts.txt: .*\/proc\/interrupts/],
    [['recordings/4cpu.txt.gz', '--host', 'bad', '--nodes', '3-1'], /runs backwards/],
  ];
  for (const [args, message] of cases) {
    const { code, stderr } = await send(args);
    t.match({ code, stderr }, { code: 1, stderr: message });
    t.equal(stderr.trim().split('\n').length, 1);
  }
});

t.test('task names leave the machine only with --tasks', async (t) => {
  const posted: string[] = [];
  const proxy = createServer(async (incoming, outgoing) => {
    const { method, headers } = incoming;
    const body = await buffer(incoming);
    if (method === 'POST') posted.push(gunzipSync(body).toString());
    const forward = request(url + incoming.url, { method, headers }, (answer) => {
      answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers));
    });
    forward.end(body);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => proxy.close());
  const text = recording('programs/qemu-6.12-load').slice(0, 1_500_000);
  const file = fileOf('named.txt', text.replaceAll('postgres', 'pg\x1b[2J'));
  const through = ['send', file, `--url=127.0.0.1:${proxy.address().port}`];

  t.match((await wakecast(through)).stdout, /again with --tasks and a new --boot-id/);
  t.notMatch(posted.join(''), /nginx|redis|\[2J/);
  const { stdout } = await wakecast([...through, '--tasks', '--boot-id=2']);
  t.match(stdout, /Tasks, by the wakeups.*\d {2}pg\\x1b\[2J$/ms);
  t.notMatch(stdout, /names were left out|older than/);
});
