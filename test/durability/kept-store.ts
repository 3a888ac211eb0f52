/** The small stores in `kept/`, one for each format version, which every later release must open. */
import { readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { HostAnswer } from '../../src/api/fleet-answers.ts';
import type { IrqsAnswer } from '../../src/api/host-answers.ts';
import { ask, insist } from './requests.ts';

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

/** The answers that no better model may change. */
export async function factsOf(url: string, host: string): Promise<unknown> {
  const get = (path: string) => insist(() => ask(`${url}/v1/hosts/${host}${path}`));
  const { now, labels, hz, cpus } = (await get('')) as HostAnswer;
  const { irqs } = (await get('/irqs')) as IrqsAnswer;
  const kernel = (await get('/next-event?model=kernel')).cpus as { irq: { at: string } | null }[];
  return {
    host: { now, labels, hz, cpus },
    irqs: irqs.map(({ cpu, irq, count }) => ({ cpu, irq, count })),
    nextIrqs: kernel.map(({ irq }) => irq?.at ?? null),
  };
}
