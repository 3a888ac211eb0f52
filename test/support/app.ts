/** The app in this process, on a clock of the test's own, and short ways to call it. */
import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { buildAppOn, type AppOptions } from '../../src/http/app.ts';
import { packagePath } from '../../src/package.ts';
import { MemoryStore } from '../../src/store/memory.ts';
import type { Store } from '../../src/store/store.ts';
import type { Teardown } from './scratch.ts';

export async function startApp(t: Teardown, options: AppOptions = {}, store?: Store) {
  const clock = { ms: 1_800_000_000_000 };
  const app = await buildAppOn(store ?? new MemoryStore(), options, () => clock.ms);
  t.teardown(() => app.close());
  const call = async (method, url: string, payload?, headers = {}) => {
    // An app that listens sheds load when its timers are late, and injecting gives them no turn.
    if (app.server.listening) await setTimeout(0);
    const answer = await app.inject({ method, url, payload, headers });
    const isJson = method !== 'HEAD' && /json/.test(String(answer.headers['content-type']));
    const body = isJson ? answer.json() : answer.body;
    return { status: answer.statusCode, headers: answer.headers, body };
  };
  return {
    app,
    clock,
    call,
    get: async (url: string) => (await call('GET', url)).body,
    /** Posts a batch for `host`. */
    send: (host: string, batch, headers?) =>
      call('POST', `/v1/hosts/${encodeURIComponent(host)}/events`, batch, headers),
    listen: () => app.listen({ host: '127.0.0.1', port: 0 }),
  };
}

/** A batch of interrupts that come every `intervalNs`. */
export function steadyIrqs({ count = 40, intervalNs = 1e6, fromNs = 5e9, cpu = 0, irq = 42 } = {}) {
  const at = (i: number) => String(fromNs + i * intervalNs);
  return {
    events: Array.from({ length: count }, (_, i) => ({ cpu, irq, ts: at(i), name: 'eth0' })),
  };
}

export function recording(name: string): string {
  return gunzipSync(readFileSync(packagePath(`recordings/${name}.txt.gz`))).toString();
}

/** Everything that the service says of one host, apart from how long it has been silent. */
export async function answersOf(get: (url: string) => Promise<object>, host: string) {
  const paths = ['', '/next-event', '/next-event?model=kernel', '/irqs', '/hierarchy', '/wakeups'];
  const answers: Record<string, object> = {};
  for (const path of [...paths, '/cpus/0', '/forecast', '/report']) {
    const answer = await get(`/v1/hosts/${host}${path}`);
    answers[path] = { ...answer, host: undefined, silentForMs: undefined, stale: undefined };
  }
  return answers;
}
