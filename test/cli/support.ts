import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { packagePath } from '../../src/package.ts';
import { wakecastCommand } from '../support/command.ts';

/** Runs the command to its end, from the package's folder. */
export async function wakecast(args: string[], { env = {}, input = '' as string | Buffer } = {}) {
  const [program, ...words] = wakecastCommand(args);
  const child = spawn(program, words, {
    cwd: packagePath(''),
    // Ends a `serve` that should have refused to start.
    timeout: 120_000,
    env: { PATH: process.env.PATH, ...env },
  });
  child.stdin.on('error', () => {}).end(input);
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  return { code, stdout, stderr };
}
