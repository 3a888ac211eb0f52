/**
 * The two ways to pause tracing between windows: what each costs to switch, and what it leaves on each
 * record. Needs root and tracefs, with no other tracing on, and takes a few seconds.
 *
 *     sudo npx tsx bench/agent-switch.ts
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { TracingSwitch } from '../src/agent/sampling/tracing-switch.ts';
import { enableTracepoints } from '../src/agent/tracepoints.ts';
import { recordsIn, startCounter } from './agent-stats.ts';

const ROUNDS = 101;
const SLEEPS = 1000;
const never = new Int32Array(new SharedArrayBuffer(4));

/** On x86, where they have a line of their own. */
function functionCallIpis(): number {
  const [counts = ''] = /(?<=CAL:)[ \d]+/.exec(readFileSync('/proc/interrupts', 'utf8')) ?? [];
  return counts.split(/ +/).reduce((sum, count) => sum + Number(count), 0);
}

function costOf(act: () => void): { us: number; ipis: number } {
  const [ipis, before] = [functionCallIpis(), process.cpuUsage()];
  act();
  const { user, system } = process.cpuUsage(before);
  return { us: user + system, ipis: functionCallIpis() - ipis };
}

function load(): void {
  for (let i = 0; i < SLEEPS; i++) Atomics.wait(never, 0, 0, 0.001);
}

writeFileSync('/proc/self/timerslack_ns', '1');
let folders: string[] = [];
const instance = startCounter('switch', (own) => ({ folders } = enableTracepoints(own)));
const tracing = new TracingSwitch(instance, folders, instance.cpus().length);
const samples: Record<string, number[]> = {};
try {
  for (let round = 0; round < ROUNDS; round++) {
    const before = recordsIn(instance.path).written;
    const on = costOf(load);
    const records = recordsIn(instance.path).written - before;
    const flagOff = costOf(() => tracing.off());
    const off = costOf(load);
    const disable = costOf(() => tracing.rest(Infinity));
    const disabled = costOf(load);
    const enable = costOf(() => tracing.on());
    const figures = {
      'ns a record, while tracing': (1000 * (on.us - disabled.us)) / records,
      'ns a record, with tracing_on at 0': (1000 * (off.us - disabled.us)) / records,
      'µs to set tracing_on to 0': flagOff.us,
      'µs to disable and enable': disable.us + enable.us,
      'IPIs to disable and enable': disable.ipis + enable.ipis,
    };
    for (const [name, value] of Object.entries(figures)) (samples[name] ??= []).push(value);
  }
} finally {
  instance.remove();
}
const median = (values: number[]) => Math.round(values.toSorted((a, b) => a - b)[ROUNDS >> 1]!);
console.table(Object.fromEntries(Object.entries(samples).map(([name, all]) => [name, median(all)])));
