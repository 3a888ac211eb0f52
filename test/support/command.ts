/** The words that start a process of wakecast's, as cheaply as it can be started. */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/package.ts';

type Words = [program: string, ...args: string[]];

const LOADER = `--import=${new URL('loader.js', import.meta.url)}`;

/** Node, able to run TypeScript. */
export function nodeCommand(args: string[]): Words {
  return [...node({}), LOADER, ...args];
}

/**
 * The build, which `npm test` has just made, or the source if that has changed since.
 * @param env Where to find NODE_OPTIONS for it, if it is to have any.
 */
export function wakecastCommand(args: string[], env: NodeJS.ProcessEnv = {}): Words {
  const main = isBuilt
    ? [packagePath('dist/cli/main.js')]
    : [LOADER, packagePath('src/cli/main.ts')];
  return [...node(env), ...main, ...args];
}

/** tap adds its loader to the NODE_OPTIONS of every child, so `env` sets them again. */
function node({ NODE_OPTIONS = '' }: NodeJS.ProcessEnv): Words {
  return ['env', `NODE_OPTIONS=${NODE_OPTIONS}`, process.execPath];
}

const changedMs = (path: string) =>
  statSync(packagePath(path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

const isBuilt = readdirSync(packagePath('src'), { recursive: true, encoding: 'utf8' })
  .filter((name) => /(?<!\.d)\.ts$/.test(name) && !name.startsWith('dashboard/'))
  .every(
    (name) => changedMs(join('dist', name.replace(/ts$/, 'js'))) > changedMs(join('src', name)),
  );
