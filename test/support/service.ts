import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { packagePath } from '../../src/package.ts';
import { wakecastCommand } from './command.ts';
import type { Teardown } from './scratch.ts';

const MAX_OUTPUT_CHARS = 1_000_000;

export interface ServiceSetup {
  /** More flags of `serve`. */
  flags?: string[];
  env?: Record<string, string>;
  /** A command that ends by running the rest of its arguments. */
  wrapper?: string[];
}

/** A real `wakecast serve` process on loopback. It gets a new port each time that it starts. */
export class Service {
  url = '';
  /** The end of all that it has printed, over all its starts. */
  output = '';
  readonly #command: string[];
  readonly #env: NodeJS.ProcessEnv;
  #child: ChildProcess | undefined;
  #ended: Promise<unknown> = Promise.resolve();

  constructor(store: string, { flags = [], env, wrapper = [] }: ServiceSetup = {}) {
    const serve = ['serve', '--bind', '127.0.0.1', '--port', '0', '--store', store];
    this.#command = [...wrapper, ...wakecastCommand([...serve, ...flags])];
    // The developer's own settings do not belong in it.
    const isForeign = (name: string) => /^(WAKECAST_|NODE_OPTIONS$)/.test(name);
    const inherited = Object.entries(process.env).filter(([name]) => !isForeign(name));
    this.#env = { ...Object.fromEntries(inherited), ...env };
  }

  get pid(): number | undefined {
    return this.#child?.pid;
  }

  /** Resolves once it listens. If it ends first, rejects with its exit code and output. */
  async start(): Promise<void> {
    const [command = '', ...args] = this.#command;
    const child = spawn(command, args, {
      cwd: packagePath(''),
      env: this.#env,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    this.#child = child;
    this.#ended = once(child, 'close');
    this.url = await new Promise((resolve, reject) => {
      for (const input of [child.stdout, child.stderr]) {
        createInterface({ input }).on('line', (line) => {
          this.output = `${this.output}${line}\n`.slice(-MAX_OUTPUT_CHARS);
          if (line.includes('"msg":"listening"')) resolve(JSON.parse(line).url);
        });
      }
      const ended = () => `wakecast ended with ${child.exitCode ?? child.signalCode}`;
      this.#ended.then(() => reject(new Error(`${ended()}:\n${this.output}`)), reject);
    });
  }

  /** Resolves to its exit code, which is null if the signal itself ended it. */
  async kill(signal: NodeJS.Signals = 'SIGKILL'): Promise<number | null> {
    this.#child?.kill(signal);
    await this.#ended;
    return this.#child?.exitCode ?? null;
  }
}

export async function startService(
  t: Teardown,
  store: string,
  setup?: ServiceSetup,
): Promise<Service> {
  const service = new Service(store, setup);
  t.teardown(() => service.kill());
  await service.start();
  return service;
}
