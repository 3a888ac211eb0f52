/**
 * A fleet of agents, replayed in real time against the service on Redis, while the fleet is queried
 * and scraped. `HOSTS`, `ONE_IN` and `MEASURE_S` change the size of a run.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { ClientError, retryDelayMs } from '../src/client/retry.ts';
import { sumOf } from '../src/model/statistics.ts';
import { packagePath } from '../src/package.ts';
import type { RedisServer } from '../test/support/redis.ts';
import { grouped, megabytes, paced, quantile, range, report } from './measure.ts';
import { PROGRAM_NAMES, STEP_MS, programAt, type Form, type Program } from './programs.ts';
import { usageOf, withRedis } from './redis.ts';
import { Server, type Usage } from './server.ts';
import { seededRandom } from './workload.ts';

/** Long enough for every host to have sent and been summarised, and for V8 to have compiled the service. */
const WARM_UP_SECONDS = 75;
/** A connection that waits for too long under overload is closed, or times out. */
const SHED =
  /overloaded|store_unavailable|request_timeout|socket hang up|aborted|ECONNRESET|ETIMEDOUT|EPIPE/;
/** As the agent's. */
const TIMEOUT_MS = 30_000;
const OVERLOADED = new ClientError('overloaded', { status: 503, retryAfterMs: 1000 });
const EVERY_SECONDS = { fleetForecast: 2, scrape: 15, nextEvent: 60, settings: 60 };

interface Run {
  checkout: string;
  form: Form;
  hosts: number;
  /** Each host is watched for one step in this many, at a random place among them. */
  oneIn: number;
  /** They share one Redis, and each has its own share of the hosts. */
  replicas: number;
  seconds: number;
}

interface Load {
  run: Run;
  programs: Program[];
  servers: Server[];
}

function runOf(usual: Pick<Run, 'hosts' | 'oneIn' | 'seconds'> & Partial<Run>): Run {
  return {
    checkout: packagePath('.'),
    form: 'binary',
    replicas: 1,
    ...usual,
    hosts: Number(process.env.HOSTS ?? usual.hosts),
    oneIn: Number(process.env.ONE_IN ?? usual.oneIn),
    seconds: Number(process.env.MEASURE_S ?? usual.seconds),
  };
}

const stepsIn = ({ seconds }: Run) => Math.ceil((1000 * (WARM_UP_SECONDS + seconds)) / STEP_MS);

async function programsFor(run: Run): Promise<Program[]> {
  const options = { form: run.form, steps: stepsIn(run), hasWindows: run.oneIn > 1 };
  const programs = [];
  for (const name of PROGRAM_NAMES) programs.push(await programAt(`programs/${name}`, options));
  return programs;
}

/** What was taken after the warm-up. A batch's time counts from when it was due, so a queue shows in it. */
interface Sent {
  events: number;
  /** Those that fell due in the same time. */
  dueEvents: number;
  bytes: number;
  timesMs: number[];
}

/** Undefined if the service is shedding load. Any other refusal ends the benchmark. */
function unlessShed<Answer>(request: Promise<Answer>): Promise<Answer | undefined> {
  return request.catch((error: Error) => {
    if (SHED.test(error.message)) return undefined;
    throw error;
  });
}

async function runAgent({ run, programs, servers }: Load, host: number, sent: Sent): Promise<void> {
  const server = servers[host % servers.length]!;
  const random = seededRandom(Math.imul(host + 1, 0x9e3779b1));
  const { steps } = programs[host % programs.length]!;
  const startMs = performance.now();
  const phaseMs = random() * STEP_MS;
  const fromMs = startMs + 1000 * WARM_UP_SECONDS;
  const endMs = fromMs + 1000 * run.seconds;
  const isMeasured = (atMs: number) => atMs >= fromMs && atMs < endMs;
  let last = -2;
  for (let period = 0; period < steps.length; period += run.oneIn) {
    const index = period + Math.floor(random() * run.oneIn);
    const step = steps[index];
    if (!step) return;
    const dueMs = startMs + phaseMs + index * STEP_MS;
    if (isMeasured(dueMs)) sent.dueEvents += step.events;
    await sleep(Math.max(0, dueMs - performance.now()));
    const body = index === last + 1 ? step.body : step.windowBody;
    last = index;
    await sendUntilTaken(server, `host-${host}`, body, endMs);
    if (!isMeasured(performance.now())) continue;
    sent.events += step.events;
    sent.bytes += body.length;
    sent.timesMs.push(performance.now() - dueMs);
  }
}

/** It backs off as an agent does, and gives up at `endMs`. */
async function sendUntilTaken(server: Server, host: string, body: Buffer, endMs: number) {
  const key = crypto.randomUUID();
  for (let failures = 1; performance.now() < endMs; failures++) {
    if ((await unlessShed(server.send(host, body, key))) !== undefined) return;
    await sleep(retryDelayMs(OVERLOADED, failures));
  }
}

interface FleetForecast {
  hosts: number;
  staleHosts: number;
  pendingHosts: number;
  expectedWakeups: number;
}

/** Queries until the run ends. Only the queries that begin after the warm-up count. */
async function query({ run, servers }: Load, warmUpSeconds: number) {
  const { hosts, form } = run;
  const serverOf = (i: number) => servers[(i % hosts) % servers.length]!;
  const every = async <Answer>(periodSeconds: number, ask: (i: number) => Promise<Answer>) => {
    const asked = { answers: [] as Answer[], timesMs: [] as number[], unanswered: 0 };
    await paced(1 / periodSeconds, warmUpSeconds + run.seconds, async (i) => {
      const startMs = performance.now();
      const answer = await unlessShed(ask(i));
      if (i * periodSeconds < warmUpSeconds) return;
      if (answer === undefined) return void asked.unanswered++;
      asked.answers.push(answer);
      asked.timesMs.push(performance.now() - startMs);
    });
    return asked;
  };
  const [fleet, scrape, next] = await Promise.all([
    every(EVERY_SECONDS.fleetForecast, async (i) => {
      const answer = await serverOf(i).call('GET', '/v1/fleet/forecast?horizonMs=1000');
      const { hosts, staleHosts, pendingHosts, expectedWakeups } = JSON.parse(
        answer,
      ) as FleetForecast;
      return { hosts, staleHosts, pendingHosts, expectedWakeups };
    }),
    every(EVERY_SECONDS.scrape, async (i) => {
      for (const server of servers) await server.drain('GET', '/metrics');
      // The first release has no such route.
      return form === 'binary' ? serverOf(i).drain('GET', '/metrics/hosts') : '';
    }),
    every(EVERY_SECONDS.nextEvent / hosts, (i) =>
      serverOf(i)
        .drain('GET', `/v1/hosts/host-${i % hosts}/cpus/0/next-event?now=live`)
        .then(() => true),
    ),
    every(EVERY_SECONDS.settings / hosts, (i) =>
      serverOf(i)
        .drain('PUT', `/v1/hosts/host-${i % hosts}`, '{"labels":{"rack":"a1"}}')
        .then(() => true),
    ),
  ]);
  return { fleet, scrape, next };
}

async function usageOfAll(servers: Server[], question?: 'collect') {
  const all = await Promise.all(servers.map((server) => server.usage(question)));
  const total = (key: keyof Usage) => sumOf(all.map((usage) => usage[key]));
  return {
    cpuSeconds: total('cpuSeconds'),
    peakBytes: total('peakBytes'),
    liveBytes: total('liveBytes'),
  };
}

async function metricsOf(server: Server): Promise<string> {
  const text = await unlessShed(server.call('GET', '/metrics'));
  return text ?? sleep(retryDelayMs(OVERLOADED, 1)).then(() => metricsOf(server));
}

async function measure(load: Load, redis: RedisServer) {
  const { run, servers } = load;
  // As an agent does at its start.
  for (const host of range(run.hosts)) {
    const { cpus } = load.programs[host % load.programs.length]!;
    const settings = JSON.stringify({ nodes: [cpus.toSorted((a, b) => a - b).join()] });
    await servers[host % servers.length]!.call('PUT', `/v1/hosts/host-${host}`, settings);
  }
  const sent: Sent = { events: 0, dueEvents: 0, bytes: 0, timesMs: [] };
  for (const server of servers) server.timeoutMs = TIMEOUT_MS;
  const agents = Promise.all(range(run.hosts).map((host) => runAgent(load, host, sent)));
  // Every host has sent a batch by then.
  const firstS = (2 + run.oneIn) * (STEP_MS / 1000);
  const queries = sleep(1000 * firstS).then(() => query(load, WARM_UP_SECONDS - firstS));
  const usageAfter = async (seconds: number) => {
    await sleep(1000 * seconds);
    return { ...(await usageOfAll(servers)), redis: await usageOf(redis), atMs: performance.now() };
  };
  const [answers, before, after] = await Promise.all([
    queries,
    usageAfter(WARM_UP_SECONDS),
    usageAfter(WARM_UP_SECONDS + run.seconds),
    agents,
  ]);
  const watched = { ...answers, before, after, seconds: (after.atMs - before.atMs) / 1000 };
  // An overloaded service first has to work off its queues.
  for (const server of servers) server.timeoutMs = 0;
  const { liveBytes } = await usageOfAll(servers, 'collect');
  const metrics = await Promise.all(servers.map(metricsOf));
  const gauge = (name: string) =>
    sumOf(metrics.map((text) => Number(new RegExp(`^${name} (\\d+)`, 'm').exec(text)?.[1])));
  const cores = (watched.after.cpuSeconds - watched.before.cpuSeconds) / watched.seconds;
  return {
    ...watched,
    sent,
    cores,
    liveBytes,
    estimatedBytes: gauge('wakecast_hosts_memory_bytes'),
    hostsInMemory: gauge('wakecast_hosts_in_memory'),
    redisBytes: Number(await redis.info('used_memory')),
  };
}

type Result = Awaited<ReturnType<typeof measure>>;

/** Under too much load, only the share of the fleet's events that was taken counts. */
function hostsForACore({ hosts }: Run, { sent, cores }: Result): number {
  return (hosts * sent.events) / sent.dueEvents / cores;
}

function show({ run, programs }: Load, result: Result): void {
  const { sent, before, after, seconds, cores, fleet, scrape, next } = result;
  const sampling = run.oneIn > 1 ? `, watched one second in ${run.oneIn}` : '';
  console.log(
    `  ${grouped(run.hosts)} hosts${sampling}, as ${run.form}, on ${run.replicas} replicas, for ${run.seconds} s`,
  );
  const taken = `${((100 * sent.events) / sent.dueEvents).toFixed(1)}% of those that were due`;
  report('events a second', grouped(sent.events / seconds), taken);
  report('bytes for an event', (sent.bytes / sent.events).toFixed(1));
  report(
    'cores in use',
    cores.toFixed(2),
    `${grouped(hostsForACore(run, result))} hosts for a core`,
  );
  const live = `live ${megabytes(result.liveBytes)}, by estimate ${megabytes(result.estimatedBytes)}`;
  report(
    'peak memory',
    megabytes(after.peakBytes),
    `${live}, ${result.hostsInMemory} hosts in memory`,
  );
  const redisCores = (after.redis.cpuSeconds - before.redis.cpuSeconds) / seconds;
  const redisIn = (after.redis.bytesIn - before.redis.bytesIn) / seconds;
  const redis = `${grouped(redisIn / 1000)} kB a second in, holds ${megabytes(result.redisBytes)}`;
  report('Redis: cores in use', redisCores.toFixed(3), redis);
  const batch = { timesMs: sent.timesMs, unanswered: 0 };
  const requests = { batch, 'fleet forecast': fleet, scrape, 'next-event': next };
  for (const [what, { timesMs, unanswered }] of Object.entries(requests)) {
    const [median, p99, most] = [0.5, 0.99, 1].map((share) => grouped(quantile(timesMs, share)));
    const shed = unanswered > 0 ? `; ${unanswered} of ${unanswered + timesMs.length} shed` : '';
    report(`${what}: median`, `${median} ms`, `p99 ${p99}, at most ${most}${shed}`);
  }
  const forecasts = fleet.answers;
  const truth = sumOf(range(run.hosts).map((i) => programs[i % programs.length]!.wakeupsPerSecond));
  const errors = forecasts.map(({ expectedWakeups }) => 100 * (expectedWakeups / truth - 1));
  const [lowest, median, highest] = [0, 0.5, 1].map((share) => quantile(errors, share).toFixed(1));
  const fewest = Math.min(...forecasts.map(({ hosts }) => hosts));
  report(
    'fleet total, against the truth',
    `${median}%`,
    `from ${lowest} to ${highest}, of ${fewest} hosts or more`,
  );
  const most = (key: keyof FleetForecast) => Math.max(...forecasts.map((answer) => answer[key]));
  report(
    'hosts left out of it, at most',
    `${most('staleHosts')} stale`,
    `${most('pendingHosts')} pending`,
  );
}

/** Runs them at the same time, each on a Redis of its own, so that all meet the same machine. */
async function sideBySide(runs: Run[]): Promise<void> {
  const programs: Program[][] = [];
  for (const run of runs) programs.push(await programsFor(run));
  const results: Result[] = [];
  const one = (run: Run, i: number) =>
    withRedis(async (redis) => {
      const start = () => Server.builtIn(run.checkout, '--store', redis.url);
      const servers = await Promise.all(range(run.replicas).map(start));
      const load = { run, programs: programs[i]!, servers };
      const stop = () => Promise.all(servers.map((server) => server.stop()));
      show(load, (results[i] = await measure(load, redis).finally(stop)));
    });
  await Promise.all(runs.map(one));
  const [ours, baseline] = results.map((result, i) => ({
    hosts: hostsForACore(runs[i]!, result),
    bytes: result.sent.bytes / result.sent.events,
  }));
  if (!ours || !baseline) return;
  report('hosts for a core, to the baseline', (ours.hosts / baseline.hosts).toFixed(1));
  report('bytes for an event, of the baseline to ours', (baseline.bytes / ours.bytes).toFixed(1));
}

/** With `BASELINE=folder`, the wakecast that is built there takes as much JSON as is comfortable for it. */
function besideBaseline(run: Run): Promise<void> {
  const checkout = process.env.BASELINE;
  const baseline = checkout && { ...run, checkout, form: 'json' as const, hosts: 35, oneIn: 1 };
  return sideBySide(baseline ? [run, baseline] : [run]);
}

export const agents = () => besideBaseline(runOf({ hosts: 56, oneIn: 1, seconds: 60 }));

export const sampledAgents = () => besideBaseline(runOf({ hosts: 490, oneIn: 10, seconds: 60 }));

/** The same fleet on two replicas, and as the baseline on one. */
export function replicas(): Promise<void> {
  const run = runOf({ hosts: 280, oneIn: 10, seconds: 60 });
  return sideBySide([{ ...run, replicas: 2 }, run]);
}

/** The hosts send as fast as they are taken, since one core cannot take so many in real time. */
export async function agentMemory(): Promise<void> {
  const run = runOf({ hosts: 1000, oneIn: 10, seconds: 200 });
  const steps = Math.ceil((1000 * run.seconds) / STEP_MS);
  const program = await programAt('16cpu', { form: 'binary', steps, hasWindows: true });
  await withRedis(async (redis) => {
    const server = await Server.wakecast('--store', redis.url, '--stale-after-seconds=600');
    for (const step of program.steps.filter((_, i) => i % run.oneIn === 0)) {
      const body = run.oneIn > 1 ? step.windowBody : step.body;
      const waiting = range(run.hosts);
      const client = async () => {
        for (let host; (host = waiting.pop()) !== undefined;) {
          await server.send(`host-${host}`, body, crypto.randomUUID());
        }
      };
      await Promise.all(range(8).map(client));
    }
    await server.call('GET', '/v1/fleet/forecast');
    const { peakBytes } = await server.usage();
    const { liveBytes } = await server.usage('collect');
    const metrics = await server.call('GET', '/metrics');
    await server.stop();
    const held = /^wakecast_hosts_in_memory (\d+)/m.exec(metrics)?.[1];
    const hosts = `${grouped(run.hosts)} hosts of ${program.cpus.length} CPUs`;
    report(
      `${hosts}: peak memory`,
      megabytes(peakBytes),
      `live ${megabytes(liveBytes)}, ${held} in memory`,
    );
  });
}
