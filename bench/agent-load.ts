/**
 * The load of `agent-busy.ts`: a process that sleeps for a microsecond at a time, as often as it
 * takes to fill a tracefs instance at a given rate. It ends by itself.
 *
 *     agent-load.ts INSTANCE_FOLDER RECORDS_PER_S SECONDS
 */
import { writeFileSync } from 'node:fs';
import { recordsIn } from './agent-stats.ts';

const SLEEPS_PER_CHECK = 500;
const [instance = '', recordsPerS, seconds] = process.argv.slice(2);
const never = new Int32Array(new SharedArrayBuffer(4));

// The usual slack of 50 µs would hold a thread to 20,000 sleeps a second.
writeFileSync('/proc/self/timerslack_ns', '1');
const startMs = performance.now();
const before = recordsIn(instance).written;
for (let s = 0; s < Number(seconds); s = (performance.now() - startMs) / 1000) {
  if (recordsIn(instance).written - before > s * Number(recordsPerS)) Atomics.wait(never, 0, 0, 2);
  else for (let i = 0; i < SLEEPS_PER_CHECK; i++) Atomics.wait(never, 0, 0, 0.001);
}
