/** Ways to drive a server, and to report what it used. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const range = (length: number): number[] => Array.from({ length }, (_, i) => i);

export function quantile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)] ?? NaN;
}

export const median = (values: number[]): number => quantile(values, 0.5);
export const grouped = (count: number): string => Math.round(count).toLocaleString('en-US');
export const megabytes = (bytes: number): string => `${grouped(bytes / 2 ** 20)} MB`;

export function report(what: string, figure: string, detail = ''): void {
  console.log(`  ${what.padEnd(46)}${figure.padStart(9)}  ${detail}`.trimEnd());
}

/** Each client repeats its step for `seconds`. Resolves to the steps that were done. */
export async function flatOut(steps: (() => Promise<unknown>)[], seconds: number): Promise<number> {
  const endMs = performance.now() + seconds * 1000;
  let done = 0;
  const repeat = async (step: () => Promise<unknown>) => {
    for (; performance.now() < endMs; done++) await step();
  };
  await Promise.all(steps.map(repeat));
  return done;
}

/** Starts `step` at a fixed rate, however slow its answers are. Resolves to each one's time in ms. */
export async function paced(
  perSecond: number,
  seconds: number,
  step: (i: number) => Promise<unknown>,
): Promise<number[]> {
  const startMs = performance.now();
  const timesMs: number[] = [];
  const running = new Set<Promise<unknown>>();
  for (let i = 0; i < perSecond * seconds; i++) {
    const waitMs = startMs + (i * 1000) / perSecond - performance.now();
    if (waitMs > 0) await sleep(waitMs);
    const sentMs = performance.now();
    const one: Promise<unknown> = step(i).then(() => {
      timesMs.push(performance.now() - sentMs);
      running.delete(one);
    });
    running.add(one);
  }
  await Promise.all(running);
  return timesMs;
}

export async function inTempFolder(work: (folder: string) => Promise<void>): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'wakecast-bench-'));
  try {
    await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
