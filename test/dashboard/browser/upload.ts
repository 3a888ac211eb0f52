import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import type { Browser, Page } from 'playwright-core';
import type { Test } from 'tap';
import { encodeBatch } from '../../../src/api/encode-batch.ts';
import type { Client } from '../../../src/client/client.ts';
import { packagePath } from '../../../src/package.ts';
import { TraceReader } from '../../../src/trace/reader.ts';
import { textOfBody } from '../../support/bodies.ts';
import { tempFolder } from '../../support/scratch.ts';
import { SMALL_XZ, zipOf } from '../../trace/input/archives.ts';
import { button, headingOf, region, serve, visit } from '../support.ts';

const RECORDING = packagePath('recordings/4cpu.txt.gz');
const TRACE_DAT = packagePath('test/fixtures/binary/4cpu-v7-zstd.dat');
const PERFETTO = packagePath('test/fixtures/binary/2cpu.perfetto-trace.gz');
/** Among the events of one of its CPUs, past those of the first piece. */
const DAMAGE_AT = 1_340_000;

const NAMES_LEFT_OUT =
  'It has task names, which were left out. To see the programs, check “Read task names” and open it again.';
const NAMED_TRACE = [
  '<idle>-0 [000] d..1. 5.000000: cpu_idle: state=1 cpu_id=0',
  '<idle>-0 [000] d..1. 5.010000: cpu_idle: state=4294967295 cpu_id=0',
  '<idle>-0 [000] d..2. 5.010010: sched_switch: prev_comm=swapper/0 prev_pid=0 prev_prio=120 prev_state=R ==> next_comm=my-editor next_pid=7 next_prio=120',
  'my-editor-7 [000] d..2. 5.011000: sched_switch: prev_comm=my-editor prev_pid=7 prev_prio=120 prev_state=S ==> next_comm=swapper/0 next_pid=0 next_prio=120',
  '<idle>-0 [000] d..1. 5.011010: cpu_idle: state=1 cpu_id=0',
  '<idle>-0 [000] d..1. 5.500000: cpu_idle: state=4294967295 cpu_id=0\n',
].join('\n');

/** Through the browser's own drag and drop, which a page has to accept in order to get the file. */
async function drop(page: Page, path: string): Promise<void> {
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files: [path], dragOperationsMask: 1 };
  for (const type of ['dragEnter', 'dragOver', 'drop'] as const) {
    await session.send('Input.dispatchDragEvent', { type, x: 300, y: 300, data });
  }
}

async function choose(page: Page, path: string): Promise<void> {
  const [chooser] = await Promise.all([
    page.waitForEvent('filechooser'),
    button(page, 'Open a trace…').press('Enter'),
  ]);
  await chooser.setFiles(path);
}

/** Waits for the upload to end, and dismisses what the page says of it. */
async function uploadNotice(page: Page): Promise<string> {
  await button(page, 'Dismiss').waitFor();
  const text = await page.locator('.notice > span').innerText();
  await button(page, 'Dismiss').click();
  return text;
}

export async function uploadTests(t: Test, browser: Browser): Promise<void> {
  const { url, client } = await serve(t);
  const { page, errors } = await visit(t, browser, url);
  const folder = tempFolder(t);
  const save = (name: string, bytes: string | Buffer) => {
    writeFileSync(join(folder, name), bytes);
    return join(folder, name);
  };
  const packed = readFileSync(RECORDING);
  const text = gunzipSync(packed).toString();
  const events = new TraceReader().read(text).batch.events.length.toLocaleString('en');
  await headingOf(page, 'No host has reported yet').waitFor();

  t.notOk(await page.getByLabel('Read task names').isChecked());
  await page.getByLabel('Read task names').check();
  await drop(page, RECORDING);
  t.equal(
    await uploadNotice(page),
    `4cpu.txt.gz: ${events} events of ftrace.`,
    'gzip, in two pieces',
  );
  await headingOf(page, 'file-4cpu').waitFor();
  t.equal(await page.locator('.lane').count(), 4);

  await page.getByLabel('Read task names').uncheck();
  await drop(page, RECORDING);
  t.equal(
    await uploadNotice(page),
    `4cpu.txt.gz: ${events} events of ftrace. ${NAMES_LEFT_OUT}`,
    'again, with none late',
  );

  await choose(
    page,
    save('wide.txt', Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')),
  );
  t.equal(
    await uploadNotice(page),
    `wide.txt: ${events} events of ftrace. ${NAMES_LEFT_OUT}`,
    'UTF-16, by keyboard',
  );

  const tasksOf = async (host: string) => (await client.report(host)).tasks.length;
  const named = save('named.txt', NAMED_TRACE);
  const posted = page.waitForRequest(/file-named\/trace/);
  await drop(page, named);
  const sent = gunzipSync((await posted).postDataBuffer()!).toString();
  t.match(sent, 'sched_switch');
  t.notMatch(sent, 'my-editor', 'the names do not leave the browser');
  t.match(await uploadNotice(page), 'check “Read task names”', 'names are off until asked for');
  t.equal(await tasksOf('file-named'), 0);
  await page.getByLabel('Read task names').check();
  await drop(page, named);
  t.notMatch(await uploadNotice(page), 'task names');
  await region(page, 'Programs').getByText('my-editor').waitFor();
  await page.getByLabel('Read task names').uncheck();

  const rows = Array.from({ length: 600_000 }, (_, i) => `0,1,${(i + 1) * 1000}\n`);
  await choose(page, save('many.csv', `cpu,irq,ts\n${rows.join('')}`));
  t.match(await uploadNotice(page), '600,000 events of csv', 'more events than one post may hold');

  await choose(page, save('cut.txt.gz', packed.subarray(0, packed.length / 2)));
  t.match(await uploadNotice(page), /events of ftrace\..*Only its start was read/);

  const irqAt = (s: number) =>
    `<idle>-0 [000] d.h1. ${s.toFixed(6)}: irq_handler_entry: irq=9 name=a\n`;
  const burst = (fromS: number) => Array.from({ length: 50 }, (_, i) => irqAt(fromS + i / 100));
  await drop(
    page,
    save('holed.txt', [...burst(5), 'CPU:0 [LOST 300 EVENTS]\n', ...burst(8)].join('')),
  );
  t.notMatch(await uploadNotice(page), 'not watched', 'a warning on the page is not said twice');
  await headingOf(page, 'file-holed').waitFor();
  t.match(await region(page, 'Warnings').innerText(), 'not watched');
  t.match(await region(page, 'Data').innerText(), /1 gap, at least 300 lost events/);
  t.same(errors, []);

  await drop(page, save('empty.txt', ''));
  t.equal(await uploadNotice(page), 'empty.txt: The file is empty.');
  await drop(page, packagePath('test/fixtures/forms/proc-interrupts.txt'));
  t.match(await uploadNotice(page), '/proc/interrupts', 'it says what the file looks like');
  await drop(page, save('picture.png', readFileSync(packagePath('docs/dashboard.png'))));
  t.match(await uploadNotice(page), /^picture.png: .*(binary|PNG|image)/);
  t.equal((await client.hosts()).total, 6, 'a file that is no trace leaves no host');

  const policy = (await fetch(`${url}/worker.js`)).headers.get('content-security-policy');
  t.equal(policy, "default-src 'none'; script-src 'wasm-unsafe-eval'", 'the worker has no network');
  await binaryFileTests(t, page, client, save);
}

async function binaryFileTests(
  t: Test,
  page: Page,
  client: Client,
  save: (name: string, bytes: Buffer) => string,
): Promise<void> {
  const dat = readFileSync(TRACE_DAT);
  const { events } = new TraceReader().read(dat).batch;
  const named = JSON.stringify(encodeBatch(new TraceReader().read(dat, { tasks: true }).batch));
  const names = new Set(Array.from(named.matchAll(/"(?:task|byTask)":("[^"]+")/g), (m) => m[1]!));
  let sent = '';
  page.on('request', (request) => {
    sent += request.url() + textOfBody(request.postDataBuffer() ?? Buffer.alloc(0));
  });
  // One task is called `sleep`, as a type of event is.
  const sentNames = () =>
    [...names].filter((name) => sent.replaceAll('"type":"sleep"', '').includes(name));

  await drop(page, save('web-1.zip', zipOf({ 'README.md': 'notes', 'run/trace.dat': dat })));
  t.equal(
    await uploadNotice(page),
    `web-1.zip: ${events.length.toLocaleString('en')} events of trace.dat. ${NAMES_LEFT_OUT}`,
    'a trace.dat with zstd inside, in a zip',
  );
  await headingOf(page, 'file-web-1').waitFor();
  t.ok(names.size > 3 && sent.includes('"type":"switch"'));
  t.same(sentNames(), [], 'no task name is in any request');

  // Only a part of the file is sent, which is enough to show the names.
  const damaged = Buffer.from(dat).fill(0xff, DAMAGE_AT, DAMAGE_AT + 5000);
  await page.getByLabel('Read task names').check();
  await choose(page, save('half.dat', damaged));
  t.match(
    await uploadNotice(page),
    /damaged.*file-half had only a part of it, and has been removed/,
  );
  await t.rejects(client.host('file-half'), { status: 404 });
  t.ok(sentNames().length > 0, 'names are sent when they are asked for');

  await choose(page, save('small.txt.xz', SMALL_XZ));
  t.match(await uploadNotice(page), '2 events of csv');

  const perfetto = new TraceReader().read(readFileSync(PERFETTO), { tasks: true }).batch;
  await choose(page, PERFETTO);
  t.match(
    await uploadNotice(page),
    `${perfetto.events.length.toLocaleString('en')} events of perfetto`,
  );
}
