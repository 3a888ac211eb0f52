/** Settings of V8's garbage collector for the commands that run for long. */
import { getHeapStatistics, setFlagsFromString } from 'node:v8';

/**
 * The heap may grow by about `bytes` between full collections, but within these shares of its size.
 * A small heap needs the large share, or it would be collected too often.
 */
const GROWTH = { bytes: 64 * 2 ** 20, minPercent: 30, maxPercent: 300 };
const ADJUST_EVERY_MS = 1000;

/** Tunes the service, as measured with 1,000 hosts. A V8 flag given to `node` itself is kept. */
export function tuneGarbageCollector(): void {
  // With pretenuring, V8 allocates a forecast's temporary objects in the old generation. That
  // forced a full collection every 3 s.
  if (!isGiven('pretenuring')) setFlagsFromString('--no-allocation-site-pretenuring');
  // The main thread has its heap by now. This flag would also override the limit of each new thread.
  setFlagsFromString('--max-old-space-size=0');
  limitHeapGrowth();
}

/** By default V8 lets a heap grow to four times what is live, which doubled the resident memory. */
export function limitHeapGrowth(): void {
  if (!isGiven('heap-growing-percent')) setInterval(adjustGrowth, ADJUST_EVERY_MS).unref();
}

function isGiven(flag: string): boolean {
  return process.execArgv.some((given) => given.includes(flag));
}

function adjustGrowth(): void {
  const { bytes, minPercent, maxPercent } = GROWTH;
  const percent = Math.round((100 * bytes) / getHeapStatistics().used_heap_size);
  const bounded = Math.min(Math.max(percent, minPercent), maxPercent);
  setFlagsFromString(`--heap-growing-percent=${bounded}`);
}

/** For the agent. V8's parallel scavenger saves it little time, and caused half of its wakeups. */
export function collectOnOneThread(): void {
  setFlagsFromString('--no-parallel-scavenge');
}
