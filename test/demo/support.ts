import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { packagePath } from '../../src/package.ts';
import { wakecastCommand } from '../support/command.ts';
import type { Teardown } from '../support/scratch.ts';

/** A real `wakecast demo` on a free port. Resolves once it has said where to look. */
export async function startDemo(t: Teardown, ...flags: string[]) {
  const [program, ...args] = wakecastCommand(['demo', '--port', '0', ...flags]);
  const child = spawn(program, args, {
    cwd: packagePath(''),
    // The developer's own settings do not belong in it.
    env: { PATH: process.env.PATH },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const ended = once(child, 'close');
  const stop = async (signal: NodeJS.Signals) => {
    child.kill(signal);
    await ended;
    return child.exitCode;
  };
  t.teardown(() => stop('SIGKILL'));
  for await (const line of createInterface({ input: child.stdout })) {
    const url = /Open (http\S+)/.exec(line)?.[1];
    if (url) return { url, stop };
  }
  throw new Error('The demo ended before it gave its URL.');
}
