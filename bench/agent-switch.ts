/**
 * The two ways to pause tracing between windows: what each costs to switch, and what it leaves on each
 * record. Needs root, tracefs and perl, with no other tracing on, and takes a few seconds.
 *
 *     sudo npx tsx bench/agent-switch.ts
 */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { TracingSwitch } from '../src/agent/sampling/tracing-switch.ts';
import { enableTracepoints } from '../src/agent/tracepoints.ts';
import { recordsIn, startCounter } from './agent-stats.ts';

const ROUNDS = 51;
const ALARMS = 20_000;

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

/** In ns. A load that sleeps would vary by more than is to be measured, and Node can arm no timer without sleeping. */
function load(): number {
  const script = `alarm 99 for 1..${ALARMS}; select undef, undef, undef, 1e-4; open F, '/proc/self/schedstat'; print <F>`;
  return parseInt(execFileSync('perl', ['-e', script], { encoding: 'utf8' }));
}

let folders: string[] = [];
const instance = startCounter('switch', (own) => ({ folders } = enableTracepoints(own)));
const tracing = new TracingSwitch(instance, folders, instance.cpus().length);
const samples: Record<string, number[]> = {};
try {
  for (let round = 0; round < ROUNDS; round++) {
    const before = recordsIn(instance.path).written;
    const on = load();
    const records = recordsIn(instance.path).written - before;
    const flagOff = costOf(() => tracing.off());
    const off = load();
    const disable = costOf(() => tracing.rest(Infinity));
    const disabled = load();
    const enable = costOf(() => tracing.on());
    const figures = {
      'ns a record, while tracing': (on - disabled) / records,
      'ns a record, with tracing_on at 0': (off - disabled) / records,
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
console.table(
  Object.fromEntries(Object.entries(samples).map(([name, all]) => [name, median(all)])),
);
