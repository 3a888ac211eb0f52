/** An agent and a service in processes of their own, and what passes between them, for the agent's benchmarks. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { readBatch } from '../src/api/read-batch.ts';
import { readerOf } from '../src/model/columns.ts';
import type { Batch } from '../src/model/events.ts';
import { laterOf, NS_PER_S, nsBetween, type Time } from '../src/model/time.ts';
import { packagePath } from '../src/package.ts';
import { tracefs } from './agent-stats.ts';

/** Adds up batches, as the service would. */
export class Tally {
  /** Of the bodies, as they were sent. */
  bytes = 0;
  events = 0;
  wakeups = 0;
  interrupts = 0;
  /** The events that `lost` events own up to. */
  lost = 0;
  /** The time outside the gaps between windows. */
  watchedS = 0;
  #clock: Time | undefined;

  add(request: IncomingMessage, body: Buffer): void {
    if (request.method !== 'POST') return;
    this.bytes += body.length;
    const batch = readBatch(request.headers['content-encoding'] ? gunzipSync(body) : body);
    const next = readerOf(batch);
    for (let left = sizeOf(batch); left > 0; left--) {
      const event = next();
      if (event.type === 'wake') this.wakeups += 1;
      if (event.type === 'irq' || event.type === 'vector') this.interrupts += 1;
      if (event.type !== 'lost') this.events += 1;
      else if (event.sampled) this.#clock = event.ts;
      else this.lost += event.count ?? 0;
      this.#watchUntil(event.ts);
    }
    if (batch.now) this.#watchUntil(batch.now);
  }

  #watchUntil(ts: Time): void {
    const from = this.#clock ?? ts;
    this.#clock = laterOf(from, ts);
    this.watchedS += nsBetween(from, this.#clock) / NS_PER_S;
  }
}

function sizeOf({ events, irqs, binary }: Batch): number {
  return binary?.length ?? events.length + (irqs?.cpu.length ?? 0);
}

/** Listens on loopback, and hands over each request with its body. */
export async function listen(
  answer: (request: IncomingMessage, body: Buffer, response: ServerResponse) => unknown,
) {
  const server = createServer((request, response) => {
    buffer(request).then(
      (body) => answer(request, body, response),
      () => response.destroy(),
    );
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return { server, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

/** Starts the agent that is built in `checkout`. With `PROFILE`, it leaves a CPU profile in that folder. */
export function startAgent(checkout: string, instance: string, url: string, flags: string[]) {
  const { PROFILE } = process.env;
  const node = PROFILE ? ['--cpu-prof', `--cpu-prof-dir=${PROFILE}`] : [];
  const own = ['--url', url, '--host', 'bench', '--tracefs', tracefs, '--instance', instance];
  const main = resolve(checkout, 'dist/cli/main.js');
  const child = spawn(process.execPath, [...node, main, 'agent', ...own, ...flags], {
    stdio: 'inherit',
  });
  const exit = once(child, 'exit');
  return {
    pid: child.pid,
    folder: join(tracefs, 'instances', instance),
    hasExited: () => child.exitCode !== null,
    async stop() {
      child.kill();
      await exit;
    },
  };
}

export type Service = Awaited<ReturnType<typeof startService>>;

export async function startService() {
  const flags = ['--bind=127.0.0.1', '--port=0', '--store=memory'];
  const child = spawn(process.execPath, [packagePath('dist/cli/main.js'), 'serve', ...flags], {
    env: {},
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exit = once(child, 'exit');
  for await (const line of createInterface({ input: child.stdout })) {
    const { msg, url } = JSON.parse(line) as { msg: string; url: string };
    if (msg !== 'listening') continue;
    child.stdout.resume();
    return {
      url,
      get: async <Answer>(path: string) => (await (await fetch(url + path)).json()) as Answer,
      async stop() {
        child.kill();
        await exit;
      },
    };
  }
  throw new Error('The service did not start.');
}
