/** The small stores in `kept/`, one for each format version, which every later release must open. */
import { readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { Redis } from 'iovalkey';
import type { HostAnswer } from '../../src/api/fleet-answers.ts';
import type { IrqsAnswer } from '../../src/api/host-answers.ts';
import { ask, retrying } from './requests.ts';

/** All bytes are in base64. */
export interface KeptStore {
  /** The folder's `data.mdb`. */
  dataFile: string;
  /** Each key's value, or its fields if it is a hash. */
  redis: Record<string, string | Record<string, string>>;
  /** By host: what the release that wrote it answered, and the last key that it was sent. */
  hosts: Record<string, { facts: unknown; lastKey: string }>;
}

const fileOf = (version: number) => new URL(`kept/format-${version}.json.gz`, import.meta.url);

export function readKept(version: number): KeptStore {
  return JSON.parse(gunzipSync(readFileSync(fileOf(version))).toString());
}

export function writeKept(version: number, kept: KeptStore): void {
  writeFileSync(fileOf(version), gzipSync(JSON.stringify(kept), { level: 9 }));
}

export async function dumpRedis(url: string): Promise<KeptStore['redis']> {
  const client = new Redis(url);
  const dumped: KeptStore['redis'] = {};
  for (const key of await client.keys('*')) {
    if ((await client.type(key)) === 'string') {
      dumped[key] = (await client.getBuffer(key))!.toString('base64');
    } else {
      const fields = Object.entries(await client.hgetallBuffer(key));
      dumped[key] = Object.fromEntries(fields.map(([name, v]) => [name, v.toString('base64')]));
    }
  }
  client.disconnect();
  return dumped;
}

export async function restoreRedis(url: string, dumped: KeptStore['redis']): Promise<void> {
  const client = new Redis(url);
  const bytes = (base64: string) => Buffer.from(base64, 'base64');
  for (const [key, value] of Object.entries(dumped)) {
    if (typeof value === 'string') await client.set(key, bytes(value));
    else await client.hset(key, ...Object.entries(value).flatMap(([k, v]) => [k, bytes(v)]));
  }
  client.disconnect();
}

/** The answers that no better model may change. */
export async function factsOf(url: string, host: string): Promise<unknown> {
  const get = (path: string) => retrying(() => ask(`${url}/v1/hosts/${host}${path}`));
  const { now, labels, hz, cpus } = (await get('')) as HostAnswer;
  const { irqs } = (await get('/irqs')) as IrqsAnswer;
  const kernel = (await get('/next-event?model=kernel')).cpus as { irq: { at: string } | null }[];
  return {
    host: { now, labels, hz, cpus },
    irqs: irqs.map(({ cpu, irq, count }) => ({ cpu, irq, count })),
    nextIrqs: kernel.map(({ irq }) => irq?.at ?? null),
  };
}
