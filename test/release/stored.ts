/** Has a build store the first half of some recordings, and reads that back with another. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dumpRedis, restoreRedis } from '../durability/kept-store.ts';
import { startRedis } from '../support/redis.ts';
import { type Teardown, tempFolder } from '../support/scratch.ts';
import { RECORDINGS, askFleet, askHost, piecesOf } from './answers.ts';
import type { Build, Call } from './build.ts';

/** Between them they have device interrupts, two nodes and CPU hotplug. */
export const STORED_HOSTS = ['2cpu-disk', '12cpu-2node-hotplug'];

const PIECES = 20;
/** The pieces up to the first go into a snapshot, and those up to the second into the log. */
const [IN_SNAPSHOT, STORED] = [9, 10];

function post(call: Call, host: string, pieces: string[], i: number) {
  return call('POST', `/v1/hosts/${host}/trace`, pieces[i], { 'idempotency-key': `piece-${i}` });
}

/** Leaves a snapshot, log entries after it and a summary for each host. */
async function fill({ start }: Build, store: string): Promise<void> {
  const eager = await start({ store, snapshotEveryKb: 1 });
  for (const host of STORED_HOSTS) {
    await eager.call('PUT', `/v1/hosts/${host}`, { nodes: RECORDINGS[host], labels: { host } });
    const text = piecesOf(host, PIECES).slice(0, IN_SNAPSHOT).join('');
    await eager.call('POST', `/v1/hosts/${host}/trace`, text);
  }
  await eager.app.close();
  const { app, call } = await start({ store });
  for (const host of STORED_HOSTS) await post(call, host, piecesOf(host, PIECES), IN_SNAPSHOT);
  await askFleet(call);
  await app.close();
}

/** Both kinds of store, and what the library's `save()` methods give. */
export async function storedBy(t: Teardown, build: Build) {
  const folder = tempFolder(t);
  const redis = await startRedis(t);
  for (const store of [folder, redis.url]) await fill(build, store);
  const saved = {};
  for (const name of STORED_HOSTS) {
    const [host, reader] = [new build.library.Host(), new build.library.TraceReader()];
    host.configure({ nodes: RECORDINGS[name] });
    host.apply(reader.read(piecesOf(name, PIECES).slice(0, STORED).join('')).batch);
    saved[name] = { host: host.save(), reader: reader.save() };
  }
  const dataFile = readFileSync(join(folder, 'data.mdb'), 'base64');
  return { dataFile, redis: await dumpRedis(redis.url), saved };
}

export function restoredFolder(t: Teardown, { dataFile }): string {
  const folder = tempFolder(t);
  writeFileSync(join(folder, 'data.mdb'), dataFile, 'base64');
  return folder;
}

export async function restoredRedis(t: Teardown, { redis }): Promise<string> {
  const { url } = await startRedis(t);
  await restoreRedis(url, redis);
  return url;
}

/** What a store answers as it is opened, and once its recordings have gone on for a piece. */
export async function storeAnswers({ start }: Build, store: string) {
  const { app, call } = await start({ store });
  try {
    const answers = { fleet: await askFleet(call) };
    for (const host of STORED_HOSTS) {
      const pieces = piecesOf(host, PIECES);
      answers[host] = {
        opened: await askHost(call, host),
        repeat: await post(call, host, pieces, STORED - 1),
        receipt: await post(call, host, pieces, STORED),
        continued: await askHost(call, host),
      };
    }
    return answers;
  } finally {
    await app.close();
  }
}

/** The same through the library, from what `save()` gave. */
export function libraryAnswers({ library }: Build, { saved }) {
  const ask = (host) => ({
    facts: { settings: host.settings, clock: host.clock, hz: host.hz, size: host.size },
    accuracy: host.accuracy(),
    kernel: library.nextEvents(host, { model: 'kernel' }).map(({ irq }) => irq),
    hierarchy: library.hierarchy(host),
    nextEvents: library.nextEvents(host),
    forecast: library.forecast(host),
    whatIf: library.whatIf(host, { offline: [0] }),
  });
  const answers = {};
  for (const name of STORED_HOSTS) {
    const host = library.Host.load(saved[name].host);
    const opened = ask(host);
    const reader = new library.TraceReader(saved[name].reader);
    const receipt = host.apply(reader.read(piecesOf(name, PIECES)[STORED]).batch);
    answers[name] = { opened, receipt, continued: ask(host) };
  }
  return answers;
}
