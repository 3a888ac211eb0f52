/**
 * The load of `agent-busy.ts`: a process that waits for a microsecond at a time, as often as it takes to
 * fill a tracefs instance at a given rate. Those waits are too short for a CPU to sleep, so a second
 * thread naps for longer, which gives wakeups and interrupts. It ends by itself.
 *
 *     agent-load.ts INSTANCE_FOLDER RECORDS_PER_S SECONDS
 */
import { writeFileSync, writeSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { recordsIn } from './agent-stats.ts';

const SLEEPS_PER_CHECK = 250;
const NAP_MS = 0.2;
/** A load that has fallen further behind does not catch up, since that would be a burst. */
const MAX_BEHIND_S = 0.02;
const [instance = '', ...numbers] = process.argv.slice(2);
const [recordsPerS = 0, seconds = 0] = numbers.map(Number);
const never = new Int32Array(new SharedArrayBuffer(4));

// The usual slack of 50 µs would hold a thread to 20,000 sleeps a second.
writeFileSync('/proc/self/timerslack_ns', '1');
const naps = `for (const never = new Int32Array(new SharedArrayBuffer(4)); ; ) Atomics.wait(never, 0, 0, ${NAP_MS});`;
new Worker(naps, { eval: true, execArgv: [] }).unref();
writeSync(1, 'started\n');
const startMs = performance.now();
let before = recordsIn(instance).written;
for (let s = 0; s < seconds; s = (performance.now() - startMs) / 1000) {
  const behind = s * recordsPerS - (recordsIn(instance).written - before);
  before -= Math.max(behind - MAX_BEHIND_S * recordsPerS, 0);
  if (behind < 0) Atomics.wait(never, 0, 0, 1);
  else for (let i = 0; i < SLEEPS_PER_CHECK; i++) Atomics.wait(never, 0, 0, 0.001);
}
