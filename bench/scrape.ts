/** A scrape of `/metrics/hosts` at 10,000 hosts, and how long it holds up other requests. */
import { setTimeout as sleep } from 'node:timers/promises';
import { grouped, median, megabytes, range, report } from './measure.ts';
import { withRedis } from './redis.ts';
import { Server } from './server.ts';
import { compactFeeds } from './workload.ts';

const HOSTS = 10_000;
const SCRAPES = 5;
const STALE = '--stale-after-seconds=3600';

async function fill(server: Server): Promise<void> {
  const feedOf = compactFeeds({ events: 100, cpus: 2 });
  const waiting = range(HOSTS);
  const client = async () => {
    for (let i = waiting.pop(); i !== undefined; i = waiting.pop()) {
      const labels = { rack: `r${i % 250}`, role: 'web', zone: 'east' };
      await server.send(`host-${i}`, feedOf(i)());
      await server.call('PUT', `/v1/hosts/host-${i}`, JSON.stringify({ labels }));
    }
  };
  await Promise.all(range(32).map(client));
  for (let i = 0; i < 60; i++) {
    const text = await server.call('GET', '/metrics/hosts');
    if (text.includes(`{state="live"} ${HOSTS}\n`)) return;
    await sleep(3000);
  }
  throw new Error('Some hosts were never summarised');
}

async function scrapeOnce(server: Server) {
  const before = await server.usage();
  const startMs = performance.now();
  const scraped: { text?: string; ms: number } = { ms: 0 };
  const scraping = server.call('GET', '/metrics/hosts').then((text) => {
    Object.assign(scraped, { text, ms: performance.now() - startMs });
  });
  let longestWaitMs = 0;
  while (scraped.text === undefined) {
    const askedMs = performance.now();
    await server.call('GET', '/healthz');
    longestWaitMs = Math.max(longestWaitMs, performance.now() - askedMs);
    await Promise.race([scraping, sleep(5)]);
  }
  const cpuMs = 1000 * ((await server.usage()).cpuSeconds - before.cpuSeconds);
  const series = scraped.text.match(/^wakecast_/gm)?.length ?? 0;
  return { ms: scraped.ms, cpuMs, longestWaitMs, series, bytes: scraped.text.length };
}

async function measure(kind: string, server: Server): Promise<void> {
  const runs: Awaited<ReturnType<typeof scrapeOnce>>[] = [];
  for (let i = 0; i < SCRAPES; i++) runs.push(await scrapeOnce(server));
  const usual = (key: keyof (typeof runs)[number]) => median(runs.map((run) => run[key]));
  const ms = (value: number) => `${grouped(value)} ms`;
  report(`${kind}: size`, megabytes(usual('bytes')), `${grouped(usual('series'))} series`);
  report(`${kind}: CPU time`, ms(usual('cpuMs')), `${ms(runs[0]!.cpuMs)} for the first`);
  report(`${kind}: time`, ms(usual('ms')), `${ms(runs[0]!.ms)} for the first`);
  report(`${kind}: longest wait of another request`, ms(usual('longestWaitMs')));
}

async function withServer(store: string, work: (server: Server) => Promise<void>): Promise<void> {
  const server = await Server.wakecast('--store', store, STALE);
  try {
    await work(server);
  } finally {
    await server.stop();
  }
}

export async function scrape(): Promise<void> {
  await withServer('memory', async (server) => {
    await fill(server);
    await measure('memory', server);
  });
  await withRedis(async ({ url }) => {
    // It starts first, so that its first scrape finds every summary new, as in a live fleet.
    await withServer(url, async (bystander) => {
      await withServer(url, fill);
      await measure('Redis', bystander);
    });
  });
}
