import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { findFiles } from '../../src/cli/find-files.ts';
import type { Usage } from '../../src/cli/folder-advice.ts';
import { tempFolder } from '../support/scratch.ts';

const root = tempFolder(t);
const FILES = {
  "Jo's run/kernel/metadata": '\x57\x1d\xd1\x75',
  'text/metadata': '/* CTF 1.8 */',
  'text/channel0_0': '\xc1\x1f\xfc\xc1',
  'copy/per_cpu/cpu0/trace': '#',
  'tracing/trace': '',
  'tracing/trace_pipe': '',
  'other/metadata': 'Name: a Python package',
  'other/web-1.txt': '#',
};
for (const [path, content] of Object.entries(FILES)) {
  mkdirSync(dirname(join(root, path)), { recursive: true });
  writeFileSync(join(root, path), content, 'latin1');
}

const adviceFor = (path: string, usage: Usage = { command: 'send' }) =>
  findFiles([join(root, path)], usage).catch(({ message }) => message.replaceAll(root, '.'));

t.test('an LTTng trace gets a command that can be pasted', async (t) => {
  t.match(
    await adviceFor("Jo's run", { command: 'send', host: 'web-1' }),
    `babeltrace2 './Jo'\\''s run' | wakecast send --host web-1 -`,
  );
  for (const path of ['text', 'text/metadata', 'text/channel0_0']) {
    t.match(await adviceFor(path), 'babeltrace2 ./text | wakecast send --host text -');
  }
  t.match(await adviceFor('text', { command: 'score' }), 'babeltrace2 ./text | wakecast score -');
});

t.test('other folders get advice that fits', async (t) => {
  for (const path of ['copy', 'copy/per_cpu']) {
    t.match(await adviceFor(path), 'wakecast send --host NAME ./copy/per_cpu/cpu*/trace');
  }
  const score = { command: 'score' } as const;
  t.match(await adviceFor('copy', score), 'cat ./copy/per_cpu/cpu*/trace | wakecast score -');
  t.match(await adviceFor('tracing', score), 'wakecast score ./tracing/trace');
  t.match(await adviceFor('other'), 'Name the trace files in it, such as ./other/web-1.txt');
});
