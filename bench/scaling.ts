/** What ten times the work costs in CPU time and in live memory. */
import { median, megabytes, range, report } from './measure.ts';
import { Server } from './server.ts';
import { compactFeeds, rowFeeds, seededRandom } from './workload.ts';

/** Sends work of some size to hosts whose names begin with `name`, and asks about them. */
type Work = (server: Server, name: string, size: number) => Promise<void>;

const ROUNDS = 3;

async function askAbout(server: Server, host: string): Promise<void> {
  for (const path of ['next-event', 'hierarchy', 'forecast']) {
    await server.call('GET', `/v1/hosts/${host}/${path}`);
  }
}

const hosts: Work = async (server, name, size) => {
  const feeds = compactFeeds({ events: 1000, cpus: 32 });
  await server.call('GET', '/v1/fleet/forecast');
  for (const host of range(size)) await server.send(`${name}-${host}`, feeds()());
  await server.call('GET', '/v1/fleet/forecast');
};

const batchSize: Work = async (server, name, size) => {
  const feed = rowFeeds({ events: size, cpus: 32 })();
  for (let i = 0; i < 50; i++) await server.send(name, feed());
};

const cpus: Work = async (server, name, size) => {
  const feed = compactFeeds({ events: 32 * size, cpus: size })();
  for (let i = 0; i < 5; i++) {
    await server.send(name, feed());
    await askAbout(server, name);
  }
};

const timers: Work = async (server, name, size) => {
  const random = seededRandom(2);
  for (let first = 0; first < size; first += 1000) {
    const events = range(1000).map((i) => {
      const [id, expires] = [first + i, Math.floor(1e9 + random() * 60e9)];
      return {
        type: 'timer',
        cpu: i % 32,
        ts: id,
        id,
        expires,
        kind: 'global',
        name: `t${i % 20}`,
      };
    });
    await server.send(name, JSON.stringify({ events }));
  }
  await askAbout(server, name);
};

/** Each round has a fresh server, warmed up by the same work at the smaller size. */
async function costOf(work: Work, size: number, warmUpSize: number) {
  const costs = [];
  for (let round = 0; round < ROUNDS; round++) {
    const server = await Server.wakecast('--store=memory');
    for (const i of range(3)) await work(server, `warm-${i}`, warmUpSize);
    await server.call('GET', '/v1/fleet/forecast');
    const before = await server.usage('collect');
    await work(server, 'measured', size);
    await server.call('GET', '/v1/fleet/forecast');
    const seconds = (await server.usage()).cpuSeconds - before.cpuSeconds;
    costs.push({ seconds, bytes: (await server.usage('collect')).liveBytes - before.liveBytes });
    await server.stop();
  }
  return {
    seconds: median(costs.map(({ seconds }) => seconds)),
    bytes: median(costs.map(({ bytes }) => bytes)),
  };
}

export async function scaling(): Promise<void> {
  const cases: [string, Work, number][] = [
    ['hosts', hosts, 100],
    ['events a batch', batchSize, 1000],
    ['CPUs', cpus, 256],
    ['pending timers', timers, 10_000],
  ];
  for (const [what, work, size] of cases) {
    const small = await costOf(work, size, size);
    const large = await costOf(work, 10 * size, size);
    const name = `${size} to ${10 * size} ${what}`;
    report(
      `${name}: time`,
      (large.seconds / small.seconds).toFixed(1),
      `${large.seconds.toFixed(2)} s`,
    );
    report(`${name}: memory`, (large.bytes / small.bytes).toFixed(1), megabytes(large.bytes));
  }
}
