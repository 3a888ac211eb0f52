/**
 * The built agent and service on a busy machine: the agent's CPU share and memory, what it loses, and
 * how the service's rates compare with the counts of other tracefs instances. Needs root, tracefs and perl.
 *
 *     npm run build && sudo npx tsx bench/agent-busy.ts [flags of wakecast agent]
 *
 * `RATES` lists the events a second to aim at, and `SERVICE` any of `up`, `slow`, `refusing`, `hung`
 * and `down`. The service is in that state for all `LOAD_S` seconds of the load, and up before and
 * after. `BASELINE` is another built checkout, whose agent is measured instead.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Instance } from '../src/agent/instance.ts';
import { enableTracepoints } from '../src/agent/tracepoints.ts';
import type { HostAnswer } from '../src/api/fleet-answers.ts';
import type { ForecastAnswer } from '../src/api/host-answers.ts';
import type { ReportAnswer } from '../src/api/report.ts';
import { NS_PER_S } from '../src/model/time.ts';
import { packagePath } from '../src/package.ts';
import { runLoad } from './agent-load.ts';
import { listen, startAgent, startService, Tally, type Service } from './agent-rig.ts';
import * as stats from './agent-stats.ts';

const RATES = (process.env.RATES ?? '250000').split(',').map(Number);
const STATES = (process.env.SERVICE ?? 'up,down').split(',');
const LOAD_S = Number(process.env.LOAD_S ?? 240);
const CHECKOUT = process.env.BASELINE ?? packagePath('.');
/** The start of the load is measured by itself. */
const ONSET_S = 5;
/** The rates are those of its end, since a sampled host's forecast takes minutes to follow a new load. */
const RATES_S = Math.min(60, LOAD_S / 2);
const WARM_UP_S = 5;
const ASK_EVERY_S = 2;
const SLOW_ANSWER_MS = 500;
/** Longer than the agent's longest backoff. */
const RECOVERY_S = 12;
const HOST = '/v1/hosts/bench';
const PASSED_HEADERS = ['content-type', 'content-encoding', 'idempotency-key'];

/** Stands before the service, to count what passes and to play its faults. */
async function startRelay(service: Service) {
  const tally = new Tally();
  const control = { state: 'up', isReached: false };
  const { server, url } = await listen(async (request, body, response) => {
    const { method, headers } = request;
    const { state } = control;
    if (state === 'hung') return;
    if (state === 'down') return response.destroy();
    if (state === 'refusing' && method === 'POST') return response.writeHead(409).end();
    tally.add(request, body);
    const passed = PASSED_HEADERS.filter((name) => name in headers);
    const answer = await fetch(`${service.url}${request.url}`, {
      ...{ method, body: new Uint8Array(body) },
      headers: passed.map((name): [string, string] => [name, String(headers[name])]),
    });
    if (state === 'slow') await sleep(SLOW_ANSWER_MS);
    response.writeHead(answer.status).end(await answer.text());
    control.isReached = true;
  });
  return { server, url, tally, control };
}

/** Of the agent's tracepoints, those whose folders match. */
function only(pattern: RegExp) {
  return (counter: Instance) => {
    const { folders } = enableTracepoints(counter);
    for (const folder of folders) counter.write(`${folder}/enable`, +pattern.test(folder));
  };
}

const COUNTED = {
  // An expiry and the cancel before it give one event. The others that are left out seldom give an event.
  events: only(/^(?!.*(?:_expire_entry|_update_events|_handle_remote)$)/),
  interrupts: only(/\/(?:irq|irq_vectors|ipi)\//),
  wakeups: stats.enableWakeups,
};

/** The mean of what the service expects of the next second, asked again and again for `seconds`. */
async function meanForecast(service: Service, seconds: number) {
  const mean = { wakeups: 0, interrupts: 0 };
  const times = Math.floor(seconds / ASK_EVERY_S);
  for (let i = 0; i < times; i++) {
    const [{ expectedWakeups, cpus }] = await Promise.all([
      service.get<ForecastAnswer>(`${HOST}/forecast?horizonMs=1000`),
      sleep(1000 * ASK_EVERY_S),
    ]);
    mean.wakeups += expectedWakeups / times;
    for (const cpu of cpus) mean.interrupts += cpu.expectedInterrupts / times;
  }
  return mean;
}

const percent = (share: number) => Number((100 * share).toFixed(1));

async function measure(rate: number, state: string) {
  const service = await startService();
  const { server, url, tally, control } = await startRelay(service);
  const agent = startAgent(CHECKOUT, 'wakecast-busy', url, process.argv.slice(2));
  const counters: Instance[] = [];
  try {
    while (!control.isReached && !agent.hasExited()) await sleep(20);
    await sleep(1000 * WARM_UP_S);
    for (const [name, enable] of Object.entries(COUNTED)) {
      counters.push(stats.startCounter(name, enable));
    }
    const read = () => {
      const [events = 0, interrupts = 0, wakeups = 0] = counters.map(
        ({ path }) => stats.recordsIn(path).written,
      );
      const s = performance.now() / 1000;
      return { s, events, interrupts, wakeups, cpuS: stats.cpuSecondsOf(agent.pid) };
    };
    type Reading = ReturnType<typeof read>;
    const rateOf = (key: keyof Reading, from: Reading, to: Reading) =>
      (to[key] - from[key]) / (to.s - from.s);

    control.state = state;
    const load = runLoad(rate, LOAD_S);
    const start = read();
    let worstSecond = 0;
    let onsetEnd = start;
    for (let s = 0; s < ONSET_S; s++) {
      const before = onsetEnd;
      await sleep(1000);
      onsetEnd = read();
      worstSecond = Math.max(worstSecond, rateOf('cpuS', before, onsetEnd));
    }
    await sleep(1000 * Math.max(LOAD_S - ONSET_S - RATES_S, 0));
    const from = read();
    const sent = { ...tally };
    const expected = await meanForecast(service, RATES_S);
    const to = read();
    const report = await service.get<ReportAnswer>(`${HOST}/report`);
    const reported = (count: number) => (count * NS_PER_S) / report.observedNs;
    const { irq = 0, vector = 0 } = report.counts;
    const later = { ...tally };
    const watchedS = later.watchedS - sent.watchedS;
    const sentRate = (key: keyof typeof COUNTED) => (later[key] - sent[key]) / watchedS;
    await load;
    control.state = 'up';
    if (state === 'hung') server.closeAllConnections();
    if (state !== 'up') await sleep(1000 * RECOVERY_S);

    const { overwritten } = stats.recordsIn(agent.folder);
    const peakMb = stats.memoryMbOf(agent.pid, 'VmHWM');
    await agent.stop();
    const { quality } = await service.get<HostAnswer>(HOST);
    const ofTruth = (key: keyof Reading, value: number) => percent(value / rateOf(key, from, to));
    return {
      'events/s': Math.round(rateOf('events', from, to)),
      'wakeups/s': Math.round(rateOf('wakeups', from, to)),
      'CPU %': percent(rateOf('cpuS', start, to)),
      'CPU % after the onset': percent(rateOf('cpuS', onsetEnd, to)),
      'CPU % in the worst second of the onset': percent(worstSecond),
      'peak MiB': peakMb,
      'bytes/event': Number((tally.bytes / tally.events).toFixed(1)),
      'records overwritten in the kernel': overwritten,
      'reported as lost': tally.lost,
      'events late': quality.late,
      ...(state === 'up' && {
        'time watched %': percent(watchedS / (to.s - from.s)),
        'events sent, % of the true rate': ofTruth('events', sentRate('events')),
        'wakeups sent, % of the true rate': ofTruth('wakeups', sentRate('wakeups')),
        'interrupts sent, % of the true rate': ofTruth('interrupts', sentRate('interrupts')),
        'reported wakeups, % of the true rate': ofTruth('wakeups', reported(report.wakeups)),
        'reported interrupts, % of the true rate': ofTruth('interrupts', reported(irq + vector)),
        'forecast wakeups, % of the true rate': ofTruth('wakeups', expected.wakeups),
        'forecast interrupts, % of the true rate': ofTruth('interrupts', expected.interrupts),
      }),
    };
  } finally {
    await agent.stop();
    for (const counter of counters) counter.remove();
    await service.stop();
  }
}

const table: Record<string, Record<string, number>> = {};
for (const rate of RATES) {
  for (const state of STATES) {
    for (const [row, value] of Object.entries(await measure(rate, state))) {
      (table[row] ??= {})[`${rate}, ${state}`] = value;
    }
  }
}
console.table(table);
