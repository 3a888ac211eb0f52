/** Settings of V8's garbage collector for the commands that keep running. */
import { getHeapStatistics, setFlagsFromString } from 'node:v8';

/** A small heap may grow by a large share, or it is collected too often. */
const GROWTH = { bytes: 64 * 2 ** 20, leastPercent: 30, mostPercent: 300 };
const ADJUST_EVERY_MS = 1000;

/** For the service, as measured with 1,000 hosts. A flag that is given to `node` itself wins. */
export function tuneGarbageCollector(): void {
  const isGiven = (name: string) => process.execArgv.some((given) => given.includes(name));
  // V8 takes a forecast's scratch objects for long-lived, which forced a full collection every 3 s.
  if (!isGiven('pretenuring')) setFlagsFromString('--no-allocation-site-pretenuring');
  if (!isGiven('heap-growing-percent')) setInterval(limitGrowth, ADJUST_EVERY_MS).unref();
}

/** V8 lets a heap grow to four times what is live, which doubled the resident memory. */
function limitGrowth(): void {
  const { bytes, leastPercent, mostPercent } = GROWTH;
  const percent = Math.round((100 * bytes) / getHeapStatistics().used_heap_size);
  const bounded = Math.min(Math.max(percent, leastPercent), mostPercent);
  setFlagsFromString(`--heap-growing-percent=${bounded}`);
}

/** Helper threads save the agent no time worth having, and were half of its wakeups. */
export function collectOnOneThread(): void {
  setFlagsFromString('--no-parallel-scavenge');
}
