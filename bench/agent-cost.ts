/**
 * What the built agent costs on an idle machine and at 5,000 events a second: its CPU share, its
 * wakeups and its bytes on the wire. Needs root and tracefs, and takes about three minutes.
 *
 *     npm run build && sudo npx tsx bench/agent-cost.ts [flags of wakecast agent]
 *
 * `BASELINE` is another built checkout, whose agent runs at the same time, with no flags. `CASES` lists
 * any of `alone`, `idle` and `load`, each of which takes `WARM_UP_S` and `MEASURE_S`. With `NAP_US`, the
 * load sleeps for that long each time, whatever events it makes. That gives the same load with and
 * without `--tasks`.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { packagePath } from '../src/package.ts';
import { listen, startAgent, Tally } from './agent-rig.ts';
import * as stats from './agent-stats.ts';

const TARGET_EVENTS_PER_S = 5000;
const { BASELINE } = process.env;
const CASES = (process.env.CASES ?? 'alone,idle,load').split(',');
const WARM_UP_S = Number(process.env.WARM_UP_S ?? 20);
const MEASURE_S = Number(process.env.MEASURE_S ?? 40);
const NAP_US = Number(process.env.NAP_US ?? 0);

/** It serves for both of the agent's requests. Its fields tell the agent to send all that it has. */
const ANSWER = JSON.stringify({
  ...{ host: '', unmovableIrqs: [], idleStates: [], quality: {} },
  ...{ accepted: 0, late: 0, counts: {}, warnings: [] },
});

/** It sends to a stand-in for the service, whose own work would count as wakeups of this machine. */
async function start(name: string, checkout: string, flags: string[]) {
  const tally = new Tally();
  const { url } = await listen((request, body, response) => {
    tally.add(request, body);
    response.end(ANSWER);
  });
  return { name, tally, ...startAgent(checkout, `wakecast-bench-${name}`, url, flags) };
}

/** A thread that sleeps, and so makes events, just often enough to reach the target. */
function startLoad(tally: Tally): () => void {
  const napUs = new Int32Array(new SharedArrayBuffer(8)).fill(NAP_US || 2000, 0, 1);
  const script = `const { workerData: us } = require('node:worker_threads');
    for (;;) Atomics.wait(us, 1, 0, Atomics.load(us, 0) / 1000);`;
  const worker = new Worker(script, { eval: true, workerData: napUs, execArgv: [] });
  let before = { ...tally };
  const pacer = setInterval(() => {
    const watchedS = tally.watchedS - before.watchedS;
    if (NAP_US || watchedS === 0) return;
    const ratio = (tally.events - before.events) / watchedS / TARGET_EVENTS_PER_S;
    before = { ...tally };
    Atomics.store(napUs, 0, Math.min(Math.max(napUs[0]! * ratio, 100), 20_000));
  }, 2000);
  return () => {
    clearInterval(pacer);
    void worker.terminate();
  };
}

const counter = stats.startCounter('wakeups', stats.enableWakeups);
const agents: Awaited<ReturnType<typeof start>>[] = [];
const rows: Record<string, object> = {};

async function measure(label: string): Promise<void> {
  const read = () => ({
    wakeups: stats.recordsIn(counter.path).written,
    agents: agents.map(({ pid, tally: { events, bytes } }) => {
      return { cpuS: stats.cpuSecondsOf(pid), wakeups: stats.ownWakeupsOf(pid), events, bytes };
    }),
  });
  if (agents.length > 0) await sleep(WARM_UP_S * 1000);
  const from = read();
  await sleep(MEASURE_S * 1000);
  const to = read();
  const machine = { 'machine wakeups/s': Math.round((to.wakeups - from.wakeups) / MEASURE_S) };
  if (agents.length === 0) rows[label] = machine;
  agents.forEach(({ name, pid }, i) => {
    const rate = (key: 'cpuS' | 'wakeups' | 'events' | 'bytes') =>
      (to.agents[i]![key] - from.agents[i]![key]) / MEASURE_S;
    rows[`${label}, ${name}`] = {
      ...machine,
      'events/s': Math.round(rate('events')),
      'CPU %': Number((100 * rate('cpuS')).toFixed(2)),
      'own wakeups/s': Number(rate('wakeups').toFixed(1)),
      'bytes/event': Number((rate('bytes') / rate('events')).toFixed(1)),
      'resident MiB': stats.memoryMbOf(pid, 'VmRSS'),
    };
  });
}

try {
  if (CASES.includes('alone')) await measure('no agent');
  agents.push(await start('this', packagePath('.'), process.argv.slice(2)));
  if (BASELINE) agents.push(await start('baseline', BASELINE, []));
  if (CASES.includes('idle')) await measure('idle');
  if (CASES.includes('load')) {
    const stopLoad = startLoad(agents[0]!.tally);
    await measure('load').finally(stopLoad);
  }
} finally {
  await Promise.all(agents.map((agent) => agent.stop()));
  counter.remove();
}
console.table(rows);
