/** The words that start a process of wakecast's, as cheaply as it can be started. */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/package.ts';
import { V8_FLAGS } from './v8-flags.js';

type Words = [program: string, ...args: string[]];

/** Node, able to run TypeScript. */
export function nodeCommand(args: string[]): Words {
  return [process.execPath, `--import=${new URL('loader.js', import.meta.url)}`, ...args];
}

/** The build, which `npm test` has just made, or the source if that has changed since. */
export function wakecastCommand(args: string[]): Words {
  return isBuilt
    ? [process.execPath, ...V8_FLAGS, packagePath('dist/cli/main.js'), ...args]
    : nodeCommand([packagePath('src/cli/main.ts'), ...args]);
}

const changedMs = (path: string) =>
  statSync(packagePath(path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

const isBuilt = readdirSync(packagePath('src'), { recursive: true, encoding: 'utf8' })
  .filter((name) => /(?<!\.d)\.ts$/.test(name) && !name.startsWith('dashboard/'))
  .every(
    (name) => changedMs(join('dist', name.replace(/ts$/, 'js'))) > changedMs(join('src', name)),
  );
