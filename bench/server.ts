/** A server in a process of its own, and requests to it. */
import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { resolve as resolvePath } from 'node:path';
import { createInterface } from 'node:readline';
import { BINARY_BATCH_TYPE } from '../src/api/binary/format.ts';
import { packagePath } from '../src/package.ts';
import { isGzip } from '../src/trace/input/archives/deflate.ts';

export interface Usage {
  /** Of all its threads. */
  cpuSeconds: number;
  residentBytes: number;
  peakBytes: number;
  /** The heap and the buffers. With `collect`, those of all its threads. */
  liveBytes: number;
}

export class Server {
  readonly #child: ChildProcess;
  readonly #port: string;
  readonly #sending = new Map<string, Promise<string>>();
  readonly #agent = new Agent({ keepAlive: true });
  /** A request that has had no answer for this long is given up. With 0, none is. */
  timeoutMs = 0;

  constructor(child: ChildProcess, url: string) {
    this.#child = child;
    this.#port = new URL(url).port;
  }

  static wakecast(...flags: string[]): Promise<Server> {
    return Server.builtIn(packagePath('.'), ...flags);
  }

  /** The service as it is built in a checkout, which may be another than this one. */
  static builtIn(checkout: string, ...flags: string[]): Promise<Server> {
    const command = resolvePath(checkout, 'dist/cli/main.js');
    return start(command, ['serve', '--bind=127.0.0.1', '--port=0', ...flags]);
  }

  static baseline(): Promise<Server> {
    return start(packagePath('bench/baseline.js'), []);
  }

  /** Rejects unless the answer is a success, so that no refusal is ever counted as work. */
  call(method: string, path: string, body?: Buffer | string): Promise<string> {
    return this.#request(method, path, body, Infinity);
  }

  /** As `call`, but keeps only the start of the answer. Joining megabytes would hold up this process. */
  drain(method: string, path: string, body?: Buffer | string): Promise<string> {
    return this.#request(method, path, body, 1000);
  }

  #request(
    method: string,
    path: string,
    body: Buffer | string | undefined,
    keptLength: number,
    key?: string,
  ): Promise<string> {
    const headers = { ...headersFor(path, body), ...(key && { 'idempotency-key': key }) };
    const options = {
      host: '127.0.0.1',
      port: this.#port,
      agent: this.#agent,
      method,
      path,
      headers,
    };
    return new Promise((resolve, reject) => {
      const sending = request(options, (answer) => {
        let text = '';
        answer.setEncoding('utf8').on('data', (chunk: string) => {
          if (text.length < keptLength) text += chunk;
        });
        answer.on('error', reject).on('end', () => {
          const failed = (answer.statusCode ?? 500) >= 300 || /"late":[1-9]/.test(text);
          if (failed) reject(new Error(`${method} ${path} answered ${text}`));
          else resolve(text);
        });
      });
      const giveUp = () => sending.destroy(new Error(`${method} ${path}: ETIMEDOUT`));
      // The socket's own timeout would not count the wait for a connection.
      const timer = this.timeoutMs > 0 ? setTimeout(giveUp, this.timeoutMs) : undefined;
      sending.on('close', () => clearTimeout(timer));
      sending.on('error', reject).end(body);
    });
  }

  /** A host's batches go one at a time, as an agent's do. */
  send(host: string, body: Buffer | string, key?: string): Promise<string> {
    const post = () => this.#request('POST', `/v1/hosts/${host}/events`, body, Infinity, key);
    const sending = this.#sending.get(host)?.then(post, post) ?? post();
    this.#sending.set(host, sending);
    return sending;
  }

  /** With `collect`, after a full garbage collection. */
  async usage(question: 'now' | 'collect' = 'now'): Promise<Usage> {
    this.#child.send(question);
    return ((await once(this.#child, 'message')) as [Usage])[0];
  }

  async stop(): Promise<void> {
    this.#agent.destroy();
    this.#child.kill();
    await once(this.#child, 'exit');
  }
}

/** The only batches that the benchmarks send in gzip are binary ones. */
function headersFor(path: string, body: Buffer | string | undefined): Record<string, string> {
  if (body === undefined) return {};
  if (path.includes('/trace')) return { 'content-type': 'text/plain' };
  if (typeof body === 'string' || !isGzip(body)) return { 'content-type': 'application/json' };
  return { 'content-type': BINARY_BATCH_TYPE, 'content-encoding': 'gzip' };
}

async function start(script: string, args: string[]): Promise<Server> {
  const profile = process.env.PROFILE
    ? ['--cpu-prof', `--cpu-prof-dir=${process.env.PROFILE}`]
    : [];
  const child = fork(script, args, {
    execArgv: ['--expose-gc', '--import', packagePath('bench/probe.js'), ...profile],
    env: {},
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  for await (const line of createInterface({ input: child.stdout! })) {
    const { msg, url } = JSON.parse(line) as { msg: string; url: string };
    if (msg !== 'listening') continue;
    child.stdout!.resume();
    return new Server(child, url);
  }
  throw new Error(`${script} did not start`);
}
