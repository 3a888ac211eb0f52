import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { answersOf, recording, startApp } from '../support/app.ts';
import { tempFolder } from '../support/scratch.ts';
import { wakecast } from './support.ts';

const { listen, get, call } = await startApp(t);
const url = await listen();
const folder = tempFolder(t);

function fileOf(name: string, content: string | Buffer): string {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const lines = recording('4cpu').split(/(?<=\n)/);
const header = lines.filter((line) => line.startsWith('#')).join('');
const perCpu = [0, 1, 2, 3].map((cpu) => lines.filter((line) => line.includes(` [00${cpu}] `)));
const files = perCpu.map((own) => header + own.join(''));
const timeOf = (line: string) => Number(/ (\d+\.\d+): /.exec(line)![1]);
const records = perCpu.flat().sort((a, b) => timeOf(a) - timeOf(b));
const sorted = header + records.join('');

t.test('send merges the files of a host, and says where a bad line was', async (t) => {
  const paths = files.map((text, cpu) => fileOf(`cpu${cpu}`, cpu === 2 ? `${text}junk\n` : text));
  const { stdout } = await wakecast(['send', ...paths, '--host=merged', '--url', url]);
  const line = files[2].split('\n').length;
  t.match(stdout, /cpu0 and 3 other files: .* merged in time order/);
  t.match(stdout, `1 unreadable (line ${line} of ${paths[2]})`);
  await call('POST', '/v1/hosts/sorted/trace', sorted);
  t.strictSame(await answersOf(get, 'merged'), await answersOf(get, 'sorted'));
});

t.test('score gives a joined file the figures of the sorted one', async (t) => {
  const input = gzipSync(Buffer.from(files.map((text) => `\ufeff${text}`).join(''), 'utf16le'));
  const { stdout } = await wakecast(['score', '--json', fileOf('sorted', sorted), '-'], { input });
  const [first, second] = JSON.parse(stdout).files;
  t.same([first.reordered, second.reordered], [false, true]);
  t.strictSame([second.interrupts, second.wakeups], [first.interrupts, first.wakeups]);
});
