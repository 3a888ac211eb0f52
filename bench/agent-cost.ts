/**
 * What the built agent costs: the wakeups that it adds to an idle machine, and its CPU share at
 * 5,000 events a second. Needs root and tracefs, and takes about three minutes. With `NAP_US`, the
 * load sleeps for that long each time, whatever events it makes. That gives the same load with and
 * without `--tasks`.
 *
 *     npm run build && sudo npx tsx bench/agent-cost.ts [flags of wakecast agent]
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { findTracefs, Instance } from '../src/agent/instance.ts';
import type { BatchBody } from '../src/api/batch-schema.ts';
import { packagePath } from '../src/package.ts';
import { cpuSecondsOf, sumOf } from './agent-stats.ts';

const TARGET_EVENTS_PER_S = 5000;
const WARM_UP_S = 20;
const MEASURE_S = Number(process.env.MEASURE_S ?? 40);
const NAP_US = Number(process.env.NAP_US ?? 0);
const flags = process.argv.slice(2);

/** It serves for both of the agent's requests. Its settings tell the agent to send all that it has. */
const ANSWER = JSON.stringify({
  ...{ host: '', unmovableIrqs: [], idleStates: [] },
  ...{ accepted: 0, late: 0, counts: {}, warnings: [] },
});

/** Stands in for the service, whose own work would count as wakeups of this machine. */
async function startSink() {
  const sink = { url: '', events: 0, bytes: 0 };
  const server = createServer(async (request, response) => {
    const { events = [], irqs } = (await json(request)) as BatchBody;
    sink.events += events.length + (irqs?.cpu.length ?? 0);
    sink.bytes += Number(request.headers['content-length']);
    response.end(ANSWER);
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  sink.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return sink;
}

/** Counts the times that a CPU leaves a sleep state. */
function wakeupCounter(instance: Instance): () => number {
  instance.configure(64);
  instance.write('events/power/cpu_idle/filter', 'state == 4294967295');
  instance.write('events/power/cpu_idle/enable', 1);
  instance.write('tracing_on', 1);
  const stats = () => instance.cpus().map((cpu) => instance.read(`per_cpu/cpu${cpu}/stats`));
  return () => sumOf(stats().join('\n'), /^(?:entries|overrun): (\d+)/gm);
}

function countersOf(pid: number | undefined) {
  const read = (file: string) => readFileSync(`/proc/${pid}/${file}`, 'utf8');
  const threads = () => readdirSync(`/proc/${pid}/task`).map((id) => read(`task/${id}/status`));
  return {
    'CPU %': () => 100 * cpuSecondsOf(pid),
    'own wakeups/s': () => sumOf(threads().join('\n'), /^voluntary_ctxt_switches:\s+(\d+)/gm),
  };
}

/** How fast each counter rises. */
async function ratesOf(counters: Record<string, () => number>): Promise<Record<string, number>> {
  const starts = Object.entries(counters).map(([name, read]) => ({ name, read, from: read() }));
  await sleep(MEASURE_S * 1000);
  const rate = (rise: number) => Number((rise / MEASURE_S).toFixed(2));
  return Object.fromEntries(starts.map(({ name, read, from }) => [name, rate(read() - from)]));
}

/** A thread that sleeps, and so makes events, just often enough to reach the target. */
function startLoad(events: () => number): () => void {
  const napUs = new Int32Array(new SharedArrayBuffer(8)).fill(NAP_US || 2000, 0, 1);
  const script = `const { workerData: us } = require('node:worker_threads');
    for (;;) Atomics.wait(us, 1, 0, Atomics.load(us, 0) / 1000);`;
  const worker = new Worker(script, { eval: true, workerData: napUs, execArgv: [] });
  let before = events();
  const pacer = setInterval(() => {
    if (NAP_US) return;
    const ratio = (events() - before) / 2 / TARGET_EVENTS_PER_S;
    before = events();
    Atomics.store(napUs, 0, Math.min(Math.max(napUs[0]! * ratio, 100), 20_000));
  }, 2000);
  return () => {
    clearInterval(pacer);
    void worker.terminate();
  };
}

const tracefs = findTracefs(process.env.WAKECAST_TRACEFS);
const instance = new Instance(tracefs, 'wakecast-bench-counter');
const sink = await startSink();
const machine = { 'machine wakeups/s': wakeupCounter(instance) };
const alone = await ratesOf(machine);

const own = ['agent', '--url', sink.url, '--tracefs', tracefs, '--instance', 'wakecast-bench'];
const agent = spawn(process.execPath, [packagePath('dist/cli/main.js'), ...own, ...flags], {
  stdio: 'inherit',
});
try {
  const counters = {
    ...machine,
    'events/s': () => sink.events,
    'bytes/s': () => sink.bytes,
    ...countersOf(agent.pid),
  };
  await sleep(WARM_UP_S * 1000);
  const idle = await ratesOf(counters);
  const stopLoad = startLoad(() => sink.events);
  await sleep(WARM_UP_S * 1000);
  const loaded = await ratesOf(counters).finally(stopLoad);
  console.table({ 'no agent': alone, 'agent, idle': idle, 'agent, under load': loaded });
  const status = readFileSync(`/proc/${agent.pid}/status`, 'utf8');
  console.log(`Resident: ${Math.round(sumOf(status, /^VmRSS:\s+(\d+)/gm) / 1024)} MB`);
} finally {
  agent.kill();
  instance.remove();
}
