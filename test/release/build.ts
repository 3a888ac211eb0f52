/** A checkout of wakecast, this one or a release, used only as its users can use it. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { packagePath } from '../../src/package.ts';
import { nodeCommand, wakecastCommand } from '../support/command.ts';

/** Stored hosts have been silent since they were recorded. */
const PATIENT = { retentionHours: 1e6, staleAfterSeconds: 3.6e9 };
/** These depend on when they are asked, and not on what was sent. */
const WALL_TIME_FIELDS = ['silentForMs', 'summaryAgeMs'];

export async function openBuild(root = packagePath('')) {
  const library = await import(pathToFileURL(join(root, 'src/index.ts')).href);

  /** What the command prints. It runs in this checkout, where the recordings are. */
  async function command(...args: string[]): Promise<string> {
    const [program, ...words] =
      root === packagePath('')
        ? wakecastCommand(args)
        : nodeCommand([join(root, 'src/cli/main.ts'), ...args]);
    const options = { cwd: packagePath(''), env: { PATH: process.env.PATH }, maxBuffer: 2 ** 26 };
    return (await promisify(execFile)(program, words, options)).stdout;
  }

  async function start(options = {}) {
    const app = await library.buildApp({ ...PATIENT, ...options });
    const call = async (method: string, url: string, payload?, headers = {}) => {
      const { statusCode, body } = await app.inject({ method, url, payload, headers });
      if (statusCode >= 300) throw new Error(`${method} ${url} answered ${statusCode}: ${body}`);
      const timeless = (name, value) => (WALL_TIME_FIELDS.includes(name) ? undefined : value);
      return body && JSON.parse(body, timeless);
    };
    return { app, call };
  }

  return { root, library, command, start };
}

export type Build = Awaited<ReturnType<typeof openBuild>>;
export type Call = Awaited<ReturnType<Build['start']>>['call'];
