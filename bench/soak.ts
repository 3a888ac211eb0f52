/** Ten minutes on the folder store, with hosts coming and going. */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { inTempFolder, megabytes, paced, range, report } from './measure.ts';
import { Server } from './server.ts';
import { compactFeeds } from './workload.ts';

const MINUTES = 10;
const LIVE_HOSTS = 200;
/** Each host sends a batch a second, this many times. Then another takes its place. */
const LIFE_SECONDS = 40;
const RETENTION_SECONDS = 18;

function diskBytes(folder: string): number {
  return readdirSync(folder).reduce(
    (sum, name) => sum + statSync(join(folder, name)).blocks * 512,
    0,
  );
}

async function run(folder: string): Promise<void> {
  const retention = `--retention-hours=${RETENTION_SECONDS / 3600}`;
  const server = await Server.wakecast('--store', folder, retention, '--snapshot-every-kb=256');
  const feeds = compactFeeds({ events: 1000, cpus: 32 });
  let born = 0;
  const newHost = (left: number) => ({ number: born++, feed: feeds(), left });
  const live = range(LIVE_HOSTS).map((i) => newHost(1 + (i % LIFE_SECONDS)));

  const step = async (i: number) => {
    const host = live[i % LIVE_HOSTS]!;
    const name = `host-${host.number}`;
    const isLast = --host.left === 0;
    if (isLast) live[i % LIVE_HOSTS] = newHost(LIFE_SECONDS);
    await server.send(name, host.feed());
    await server.call('GET', `/v1/hosts/${name}/cpus/0/next-event`);
    // Half are deleted, and half fall silent and are left to the retention.
    if (isLast && host.number % 2 === 0) await server.call('DELETE', `/v1/hosts/${name}`);
  };

  for (let minute = 1; minute <= MINUTES; minute++) {
    const watching = paced(1, 60, () => server.call('GET', '/metrics'));
    await Promise.all([paced(LIVE_HOSTS, 60, step), watching]);
    const { liveBytes, residentBytes } = await server.usage('collect');
    const sizes = `live ${megabytes(liveBytes)}, disk ${megabytes(diskBytes(folder))}`;
    report(`minute ${minute}, ${born} hosts so far: resident`, megabytes(residentBytes), sizes);
  }
  await server.stop();
}

export const soak = (): Promise<void> => inTempFolder(run);
