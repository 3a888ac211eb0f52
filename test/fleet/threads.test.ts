/** Large hosts and large requests are on threads, and nothing but the wait of other hosts shows it. */
import { spawnSync } from 'node:child_process';
import { mock } from 'node:test';
import { Worker } from 'node:worker_threads';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { encodeBatch } from '../../src/api/encode-batch.ts';
import { Fleet } from '../../src/fleet/fleet.ts';
import { FLEET_DEFAULTS } from '../../src/fleet/options.ts';
import { MAIN_THREAD } from '../../src/fleet/threads/main-thread.ts';
import { THREAD_BYTES } from '../../src/fleet/threads/thread-limits.ts';
import { forecast, Host, parseBatch, TraceReader } from '../../src/index.ts';
import { MemoryStore } from '../../src/store/memory.ts';
import { answersOf, recording, startApp, steadyIrqs } from '../support/app.ts';
import { nodeCommand } from '../support/command.ts';
import { bytesOf, durableStore, openFleet, stateOf } from './support.ts';

const workers = [];
// Node's loader has a thread too, of another class.
process.on('worker', (worker) => worker.constructor === Worker && workers.push(worker));

const recorded = new TraceReader().read(recording('4cpu')).batch.events.slice(0, 4000);
const [first, second] = [0, 2000].map((at) =>
  JSON.stringify(encodeBatch({ events: recorded.slice(at, at + 2000) })),
);

/** The same batch, as a large request. */
const padded = (json: string) => Buffer.from(json + ' '.repeat(MAIN_THREAD.batchBytes));

const timers = (count: number, from = 0) => ({
  events: Array.from({ length: count }, (_, i) => ({
    type: 'timer',
    cpu: i % 4,
    ts: 5e9,
    id: from + i,
    kind: 'global',
    expires: 6e9 + from + i,
  })),
});

const isOnThread = (fleet, host: string) => fleet.hosts.read(host, (runner) => runner.isOnThread);

function modelStateOf(batches) {
  const host = new Host();
  for (const batch of batches) host.apply(parseBatch(batch));
  const state = { saved: host.save(), forecast: { host: 'a', ...forecast(host) } };
  return JSON.parse(JSON.stringify(state));
}

t.test('every route answers alike on a thread and on the main one, errors too', async (t) => {
  const { send, call, get } = await startApp(t);
  const outcomes = {};
  for (const [host, form] of [
    ['main', Buffer.from],
    ['thread', padded],
  ]) {
    const url = `/v1/hosts/${host}`;
    const answers = [
      await send(host, first),
      await send(host, gzipSync(form(second)), { 'idempotency-key': 'k' }),
      await send(host, form(second), { 'idempotency-key': 'k' }),
      await call('PUT', url, { labels: { rack: '1' }, hz: 250 }),
      await call('POST', `${url}/forecast`, { busy: [0] }),
      await call('POST', `${url}/forecast`, { busy: [99] }),
      await call('GET', `${url}/cpus/99/next-event`),
      await call('DELETE', `${url}/irqs/9999`),
      await send(host, form('{"events":[{"cpu":0}]}')),
      await send(host, form(JSON.stringify(steadyIrqs({ cpu: 9000 })))),
      await call('POST', `${url}/trace`, form('no trace\n')),
    ];
    t.same(
      answers.map(({ status }) => status),
      [200, 200, 200, 200, 200, 400, 404, 404, 400, 422, 400],
    );
    outcomes[host] = [
      answers.map(({ headers, body }) => [headers['content-type'], { ...body, host: undefined }]),
      await answersOf(get, host),
    ];
  }
  t.strictSame(outcomes.thread, outcomes.main);
});

t.test('at most two small hosts stay on their threads, and not for long', async (t) => {
  const clock = { ms: Date.now() };
  const fleet = await openFleet(new MemoryStore(), {}, clock);
  const hosts = ['a', 'b', 'c'];
  const places = () => hosts.map((host) => isOnThread(fleet, host));
  for (const host of hosts) await fleet.ingestEvents(host, padded(first));
  t.same(places(), [true, true, false]);
  clock.ms += 60_000;
  await fleet.maintenance.round();
  t.same(places(), [false, false, false]);
  await fleet.ingestEvents('a', Buffer.from(second));
  t.strictSame(await stateOf(fleet, 'a'), modelStateOf([first, second]));
});

for (const snapshotEveryKb of [1, Infinity]) {
  const from = snapshotEveryKb === 1 ? 'a snapshot' : 'its log';
  t.test(`a large host has a thread until it shrinks, and is recovered from ${from}`, async (t) => {
    const clock = { ms: Date.now() };
    const store = durableStore();
    const fleet = await openFleet(store, { snapshotEveryKb }, clock);
    const wide = { events: Array.from({ length: 600 }, (_, cpu) => ({ cpu, irq: 1, ts: 5e9 })) };
    const batches = [timers(9000), timers(9000, 9000), wide];
    for (const batch of batches) await fleet.ingestEvents('a', bytesOf(batch));
    clock.ms += 60_000;
    await fleet.maintenance.round();
    t.ok(isOnThread(fleet, 'a'));
    t.ok(fleet.size.memoryBytes > THREAD_BYTES, 'its thread counts as its memory');

    const restarted = await openFleet(store);
    const expected = JSON.stringify(modelStateOf(batches).saved);
    t.ok(
      JSON.stringify((await stateOf(restarted, 'a')).saved) === expected,
      'it is recovered whole',
    );
    t.ok(isOnThread(restarted, 'a'));
    await restarted.close();

    await fleet.ingestEvents('a', bytesOf({ bootId: 'next', ...steadyIrqs() }));
    t.notOk(isOnThread(fleet, 'a'));
    t.ok(fleet.size.memoryBytes < THREAD_BYTES);
  });
}

t.test('no query sees part of a batch, and other hosts answer meanwhile', async (t) => {
  // Each reading of the clock adds a millisecond, so the batch takes many slices on any machine.
  let nowMs = performance.now();
  const clock = mock.method(performance, 'now', () => ++nowMs);
  t.teardown(() => clock.mock.restore());
  for (const form of [Buffer.from, padded]) {
    const fleet = await openFleet(durableStore());
    for (const host of ['a', 'other']) await fleet.ingestEvents(host, bytesOf(timers(1)));
    let isDone = false;
    const sent = fleet.ingestEvents('a', form(JSON.stringify(timers(9000, 1))));
    void sent.finally(() => (isDone = true));
    const seen = [];
    let othersAnswered = 0;
    while (!isDone) {
      if (seen.length < 500) seen.push(fleet.describe('a'));
      await new Promise(setImmediate);
      if (!(fleet.describe('other') instanceof Promise)) othersAnswered++;
    }
    seen.push(fleet.describe('a'));
    const counts = (await Promise.all(seen)).map(({ pendingTimers }) => pendingTimers);
    t.same([...new Set(counts)], [1, 9001]);
    t.ok(othersAnswered > 2);
  }
});

t.test(
  'a move, a batch and long queries at once leave the state of an undisturbed host',
  async (t) => {
    const fleet = await openFleet(durableStore());
    await fleet.ingestEvents('a', Buffer.from(first));
    const ask = () => fleet.query('a', 'whatIf', { horizonMs: 10_000, changes: { busy: [1] } });
    const alone = await ask();
    const [before, , during] = await Promise.all([
      ask(),
      fleet.ingestEvents('a', padded(second)),
      ask(),
    ]);
    t.strictSame([before, during], [alone, alone]);
    t.strictSame(await stateOf(fleet, 'a'), modelStateOf([first, second]));
  },
);

t.test(
  'a host whose thread ends is loaded again, or without a store is said to be lost',
  async (t) => {
    // A thread with no call under way does not keep the process alive until it has ended.
    const alive = setInterval(() => {}, 1000);
    t.teardown(() => clearInterval(alive));
    for (const store of [durableStore(), new MemoryStore()]) {
      const warnings = [];
      const warn = (_, message: string) => warnings.push(message);
      const fleet = new Fleet(store, FLEET_DEFAULTS, { nowMs: Date.now, warn });
      await fleet.ingestEvents('other', Buffer.from(first));
      await fleet.ingestEvents('a', padded(first));
      await Promise.all(workers.map((worker) => worker.terminate()));
      if (store.durable) t.strictSame(await stateOf(fleet, 'a'), modelStateOf([first]));
      else await t.rejects(stateOf(fleet, 'a'), { code: 'unknown_host' });
      t.match(warnings, [store.durable ? /"a".*loaded again/ : /"a".*is lost/]);
      t.equal(fleet.size.hosts, store.durable ? 2 : 1);
    }
  },
);

t.test('where no thread can start, a large request is still served, with a warning', async (t) => {
  const program = `
    import threads from 'node:worker_threads';
    import { syncBuiltinESMExports } from 'node:module';
    threads.Worker = class extends threads.Worker {
      constructor() { super('throw new Error("no loader")', { eval: true, execArgv: [] }); }
    };
    syncBuiltinESMExports();
    const { bytesOf, durableStore, openFleet } = await import('${new URL('support.ts', import.meta.url)}');
    const fleet = await openFleet(durableStore());
    const events = Array.from({ length: 600 }, (_, cpu) => ({ cpu, irq: 1, ts: 1 }));
    await fleet.ingestEvents('a', bytesOf({ events }));
    console.log((await fleet.describe('a')).cpus);`;
  const [node, ...args] = nodeCommand(['--input-type=module', '-e', program]);
  t.match(spawnSync(node, args, { encoding: 'utf8' }), {
    status: 0,
    stdout: '600',
    stderr: /cannot start a thread.*no loader/,
  });
});
