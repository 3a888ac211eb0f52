/** Memory and latency with 1,000 hosts of 32 CPUs, each CPU with 4 irqs and a full history. */
import { inTempFolder, megabytes, paced, quantile, range, report } from './measure.ts';
import { withRedis } from './redis.ts';
import { Server } from './server.ts';
import { compactFeeds, type Feed } from './workload.ts';

const HOSTS = 1000;
const CPUS = 32;
/** 1,000 interrupts on each CPU, which is more than any history holds. */
const FILLING_BATCHES = 32;
const PER_SECOND = { batches: 500, nextEvents: 200, fleetForecasts: 5 };
/** Stretches with and without fleet forecasts take turns, so both meet the same background work. */
const TURNS = 20;
const SECONDS = 2;

async function fill(server: Server, feeds: Feed[]): Promise<void> {
  const waiting = range(HOSTS);
  const client = async () => {
    for (let host = waiting.pop(); host !== undefined; host = waiting.pop()) {
      for (let i = 0; i < FILLING_BATCHES; i++) await server.send(`host-${host}`, feeds[host]!());
    }
  };
  await Promise.all(range(32).map(client));
  let pendingHosts = HOSTS;
  for (let i = 0; i < 20 && pendingHosts > 0; i++) ({ pendingHosts } = await fleetForecast(server));
}

async function fleetForecast(server: Server) {
  const answer = await server.call('GET', '/v1/fleet/forecast');
  return JSON.parse(answer) as { hosts: number; pendingHosts: number };
}

type Times = Record<'nextMs' | 'fleetMs', number[]>;

const p99 = (turns: Times[], key: keyof Times) =>
  quantile(
    turns.flatMap((times) => times[key]),
    0.99,
  );

async function underIngest(server: Server, feeds: Feed[], fleetForecasts: number): Promise<Times> {
  const [, nextMs, fleetMs] = await Promise.all([
    paced(PER_SECOND.batches, SECONDS, (i) =>
      server.send(`host-${i % HOSTS}`, feeds[i % HOSTS]!()),
    ),
    paced(PER_SECOND.nextEvents, SECONDS, (i) =>
      server.call('GET', `/v1/hosts/host-${i % HOSTS}/cpus/${i % CPUS}/next-event`),
    ),
    paced(fleetForecasts, SECONDS, async () => {
      const { hosts } = await fleetForecast(server);
      if (hosts !== HOSTS) throw new Error(`The fleet forecast summed only ${hosts} hosts`);
    }),
  ]);
  return { nextMs, fleetMs };
}

async function measure(kind: string, store: string): Promise<void> {
  const server = await Server.wakecast('--store', store, '--stale-after-seconds=600');
  const feeds = range(HOSTS).map(compactFeeds({ events: 1000, cpus: CPUS }));
  await fill(server, feeds);
  const before = await server.usage();
  const [without, withIt] = [[], []] as [Times[], Times[]];
  for (let turn = 0; turn < TURNS; turn++) {
    without.push(await underIngest(server, feeds, 0));
    withIt.push(await underIngest(server, feeds, PER_SECOND.fleetForecasts));
  }
  const { residentBytes, peakBytes, cpuSeconds } = await server.usage();
  const { liveBytes } = await server.usage('collect');
  const estimate = /^wakecast_hosts_memory_bytes (\d+)/m.exec(await server.call('GET', '/metrics'));
  await server.stop();

  const memory = `peak ${megabytes(peakBytes)}, live ${megabytes(liveBytes)}`;
  report(
    `${kind}: resident`,
    megabytes(residentBytes),
    `${memory}, hosts by estimate ${megabytes(Number(estimate?.[1]))}`,
  );
  report(`${kind}: fleet forecast p99`, `${p99(withIt, 'fleetMs').toFixed(1)} ms`);
  const [withMs, withoutMs] = [p99(withIt, 'nextMs'), p99(without, 'nextMs')];
  const both = `${withMs.toFixed(1)} ms against ${withoutMs.toFixed(1)} ms`;
  report(`${kind}: next-event p99, with it and without`, (withMs / withoutMs).toFixed(2), both);
  const cores = (cpuSeconds - before.cpuSeconds) / (2 * TURNS * SECONDS);
  report(`${kind}: cores in use`, cores.toFixed(2));
}

export async function fleet(): Promise<void> {
  await measure('memory', 'memory');
  await inTempFolder((folder) => measure('folder', folder));
  await withRedis((redis) => measure('Redis', redis.url));
}
