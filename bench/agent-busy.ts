/**
 * The built agent on a busy machine: its peak resident memory and the share of events that it
 * loses, with the service up and through an outage. Needs root and tracefs. Each case takes about
 * half a minute.
 *
 *     npm run build && sudo npx tsx bench/agent-busy.ts [flags of wakecast agent]
 *
 * `RATES` lists the records a second to aim at, and `SERVICE` any of `up`, `slow`, `refusing`,
 * `hung` and `down`. The service is in that state for all `LOAD_S` seconds of the load, and up
 * before and after. `AGENT` is the `main.js` of another build.
 */
import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { findTracefs, Instance } from '../src/agent/instance.ts';
import { packagePath } from '../src/package.ts';
import { cpuSecondsOf, recordsIn, sumOf } from './agent-stats.ts';

const RATES = (process.env.RATES ?? '240000,1000000').split(',').map(Number);
const STATES = (process.env.SERVICE ?? 'up,down').split(',');
const LOAD_S = Number(process.env.LOAD_S ?? 20);
const AGENT = process.env.AGENT ?? packagePath('dist/cli/main.js');
const INSTANCE = 'wakecast-busy';
/** About the most that one process of the load makes. */
const RECORDS_PER_S_PER_PROCESS = 500_000;
const SLOW_ANSWER_MS = 500;
/** Longer than the agent's longest backoff. */
const RECOVERY_S = 12;
const tracefs = findTracefs(process.env.WAKECAST_TRACEFS);

const ANSWER = JSON.stringify({
  ...{ host: '', unmovableIrqs: [], idleStates: [] },
  ...{ accepted: 0, late: 0, counts: {}, warnings: [] },
});

function countIn(body: Buffer, text: string): number {
  let count = 0;
  for (let at = body.indexOf(text); at >= 0; at = body.indexOf(text, at + 1)) count++;
  return count;
}

/** Stands in for the service. It parses nothing, so as to leave the CPUs to the load and the agent. */
async function startSink() {
  const server = createServer((request, response) => {
    const { state } = sink;
    if (state === 'hung') return;
    if (state === 'down') return void request.destroy();
    const parts: Buffer[] = [];
    request.on('data', (part: Buffer) => parts.push(part));
    request.on('end', () => {
      if (state === 'refusing' && request.method === 'POST') return response.writeHead(409).end();
      const body = Buffer.concat(parts);
      sink.timers += countIn(body, '"highres"');
      sink.gaps += countIn(body, '"lost"');
      sink.isReached = true;
      if (state === 'slow') setTimeout(() => response.end(ANSWER), SLOW_ANSWER_MS);
      else response.end(ANSWER);
    });
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const sink = { server, url, state: 'up', isReached: false, timers: 0, gaps: 0 };
  return sink;
}

/** Counts the highres timers that are armed, each of which should reach the service as one event. */
function startCounter(): Instance {
  const counter = new Instance(tracefs, `${INSTANCE}-counter`);
  counter.configure(64);
  counter.write('events/timer/hrtimer_start/enable', 1);
  counter.write('tracing_on', 1);
  return counter;
}

async function runLoad(folder: string, rate: number): Promise<void> {
  const load = () => fork(packagePath('bench/agent-load.ts'), [folder, `${rate}`, `${LOAD_S}`]);
  const length = Math.ceil(rate / RECORDS_PER_S_PER_PROCESS);
  await Promise.all(Array.from({ length }, () => once(load(), 'exit')));
}

async function measure(rate: number, state: string) {
  const sink = await startSink();
  const own = ['agent', '--url', sink.url, '--tracefs', tracefs, '--instance', INSTANCE];
  const agent = spawn(process.execPath, [AGENT, ...own, ...process.argv.slice(2)], {
    stdio: 'inherit',
  });
  const exit = once(agent, 'exit');
  const folder = join(tracefs, 'instances', INSTANCE);
  let counter: Instance | undefined;
  try {
    while (!sink.isReached && agent.exitCode === null) await sleep(20);
    counter = startCounter();
    sink.state = state;
    const cpuBeforeS = cpuSecondsOf(agent.pid);
    await runLoad(folder, rate);
    const cpuS = cpuSecondsOf(agent.pid) - cpuBeforeS;
    const { written } = recordsIn(folder);
    sink.state = 'up';
    if (state === 'hung') sink.server.closeAllConnections();
    await sleep(1000 * (state === 'up' ? 3 : RECOVERY_S));

    const { overwritten } = recordsIn(folder);
    const status = readFileSync(`/proc/${agent.pid}/status`, 'utf8');
    const armed = recordsIn(counter.path).written;
    agent.kill();
    await exit;
    const percent = (share: number) => Number((100 * Math.max(share, 0)).toFixed(1));
    return {
      service: state,
      'records/s': Math.round(written / LOAD_S),
      'peak MiB': Math.round(sumOf(status, /^VmHWM:\s+(\d+)/gm) / 1024),
      'lost %': percent(1 - sink.timers / armed),
      'in the kernel %': percent(overwritten / written),
      gaps: sink.gaps,
      'CPU %': percent(cpuS / LOAD_S),
    };
  } finally {
    agent.kill();
    counter?.remove();
  }
}

const rows = [];
for (const rate of RATES) for (const state of STATES) rows.push(await measure(rate, state));
console.table(rows);
