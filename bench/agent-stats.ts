/** Reads the kernel's own counts for the agent's benchmarks. */
import { readFileSync } from 'node:fs';
import { numberedIn } from '../src/agent/files.ts';

export function sumOf(text: string, pattern: RegExp): number {
  return [...text.matchAll(pattern)].reduce((sum, [, value]) => sum + Number(value), 0);
}

/** How many records the tracefs instance in `folder` has had, and how many were overwritten unread. */
export function recordsIn(folder: string): { written: number; overwritten: number } {
  const stats = numberedIn(`${folder}/per_cpu`, 'cpu')
    .map((cpu) => readFileSync(`${folder}/per_cpu/cpu${cpu}/stats`, 'utf8'))
    .join('');
  return {
    written: sumOf(stats, /^(?:entries|overrun|read events): (\d+)/gm),
    overwritten: sumOf(stats, /^overrun: (\d+)/gm),
  };
}

/** The user and system time of a process. */
export function cpuSecondsOf(pid: number | undefined): number {
  const ticksPerS = 100;
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]!.split(' ');
  return (Number(fields[11]) + Number(fields[12])) / ticksPerS;
}
