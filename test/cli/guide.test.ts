/** `TAP_SNAPSHOT=1 npx tap test/cli/guide.test.ts` writes the present output into the guide. */
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import t from 'tap';
import { packagePath } from '../../src/package.ts';
import { wakecastCommand } from '../support/command.ts';

const path = packagePath('docs/guide.md');
let guide = readFileSync(path, 'utf8');
/** A command, and the first paragraphs of its output. */
const examples = [
  ...guide.matchAll(/```sh\nnpx wakecast (.*)\n```\n\n```\n([^`]*)\n\n\.\.\.\n```/g),
];

t.test('the commands for the bundled recording print what the guide shows', async (t) => {
  t.equal(examples.length, 2);
  for (const [, words, shown] of examples) {
    const { stdout } = await promisify(execFile)(
      'bash',
      ['-c', `"$@" ${words}`, 'bash', ...wakecastCommand([])],
      { cwd: packagePath(''), env: { PATH: process.env.PATH } },
    );
    const lines = stdout.trimEnd().split('\n');
    t.ok(lines.length <= 50 && lines.every((line) => line.length <= 100), 'it fits one screen');
    const printed = stdout.split('\n\n', shown!.split('\n\n').length).join('\n\n');
    if (t.writeSnapshot) writeFileSync(path, (guide = guide.replace(shown!, () => printed)));
    else t.equal(printed, shown, words);
  }
});

t.test('what its text says of that output holds', async (t) => {
  const [report, comparison] = examples.map(([, , shown]) => shown!);
  for (const task of ['nginx', 'postgres', 'redis-server', 'python3', 'pgbench']) {
    t.match(report, new RegExp(`^  ${task} +\\d`, 'm'), `${task} is among the largest tasks`);
  }
  t.match(comparison, /Wakeups fell by .* more than the variation/);
  t.match(comparison, /task python3 .* down\n/);
});

t.test('the README shows how that report begins', async (t) => {
  const readme = readFileSync(packagePath('README.md'), 'utf8');
  const [, words, shown] = /npx wakecast (report .*)[^]*?begins:\n\n```\n([^`]+)```/.exec(readme)!;
  t.equal(words, examples[0]![1]);
  t.ok(examples[0]![2]!.startsWith(shown!));
});
