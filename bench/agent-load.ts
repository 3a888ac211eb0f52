/**
 * The load of `agent-busy.ts`: a process that sleeps for a few microseconds at a time, as often as it
 * takes to fill a tracefs instance at a given rate. It ends by itself.
 *
 *     agent-load.ts INSTANCE_FOLDER RECORDS_PER_S SECONDS
 */
import { writeFileSync } from 'node:fs';
import { recordsIn } from './agent-stats.ts';

const SLEEPS_PER_CHECK = 100;
/** Long enough for the CPU to go idle. */
const NAP_MS = 0.01;
/** A load that has fallen further behind does not catch up, since that would be a burst. */
const MAX_BEHIND_S = 0.02;
const [instance = '', ...numbers] = process.argv.slice(2);
const [recordsPerS = 0, seconds = 0] = numbers.map(Number);
const never = new Int32Array(new SharedArrayBuffer(4));

// The usual slack of 50 µs would hold a thread to 20,000 sleeps a second.
writeFileSync('/proc/self/timerslack_ns', '1');
const startMs = performance.now();
let before = recordsIn(instance).written;
for (let s = 0; s < seconds; s = (performance.now() - startMs) / 1000) {
  const behind = s * recordsPerS - (recordsIn(instance).written - before);
  before -= Math.max(behind - MAX_BEHIND_S * recordsPerS, 0);
  if (behind < 0) Atomics.wait(never, 0, 0, 1);
  else for (let i = 0; i < SLEEPS_PER_CHECK; i++) Atomics.wait(never, 0, 0, NAP_MS);
}
