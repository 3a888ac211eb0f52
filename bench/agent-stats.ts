/** Reads the kernel's own counts for the agent's benchmarks. */
import { readdirSync, readFileSync } from 'node:fs';
import { numberedIn } from '../src/agent/files.ts';
import { findTracefs, Instance } from '../src/agent/instance.ts';

export const tracefs = findTracefs(process.env.WAKECAST_TRACEFS);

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

/** A tracefs instance that nobody reads. `enable` chooses what `recordsIn` then counts. */
export function startCounter(name: string, enable: (counter: Instance) => void): Instance {
  const counter = new Instance(tracefs, `wakecast-count-${name}`);
  try {
    counter.configure(64);
    enable(counter);
    counter.write('tracing_on', 1);
    return counter;
  } catch (error) {
    counter.remove();
    throw error;
  }
}

/** The times that a CPU leaves a sleep state. */
export function enableWakeups(counter: Instance): void {
  counter.write('events/power/cpu_idle/filter', 'state == 4294967295');
  counter.write('events/power/cpu_idle/enable', 1);
}

function threadFiles(pid: number | undefined, file: string): string {
  const read = (id: string) => readFileSync(`/proc/${pid}/task/${id}/${file}`, 'utf8');
  return readdirSync(`/proc/${pid}/task`).map(read).join('');
}

/** The time that a process's threads have run, in the kernel too. It is exact, where `stat` counts ticks. */
export function cpuSecondsOf(pid: number | undefined): number {
  return sumOf(threadFiles(pid, 'schedstat'), /^(\d+)/gm) / 1e9;
}

export function ownWakeupsOf(pid: number | undefined): number {
  return sumOf(threadFiles(pid, 'status'), /^voluntary_ctxt_switches:\s+(\d+)/gm);
}

export function memoryMbOf(pid: number | undefined, key: 'VmRSS' | 'VmHWM'): number {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return Math.round(sumOf(status, RegExp(`^${key}:\\s+(\\d+)`, 'gm')) / 1024);
}
