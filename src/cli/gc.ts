/** Settings of V8's garbage collector for the commands that keep running. */
import { getHeapStatistics, setFlagsFromString } from 'node:v8';

/**
 * The heap may grow by about `bytes` between full collections, but within these shares of its size.
 * A small heap needs the large share, or it would be collected too often.
 */
const GROWTH = { bytes: 64 * 2 ** 20, minPercent: 30, maxPercent: 300 };
const ADJUST_EVERY_MS = 1000;

/** Tunes the service, as measured with 1,000 hosts. A V8 flag given to `node` itself is kept. */
export function tuneGarbageCollector(): void {
  const isGiven = (name: string) => process.execArgv.some((given) => given.includes(name));
  // With pretenuring, V8 allocates a forecast's temporary objects in the old generation. That
  // forced a full collection every 3 s.
  if (!isGiven('pretenuring')) setFlagsFromString('--no-allocation-site-pretenuring');
  if (!isGiven('heap-growing-percent')) setInterval(limitGrowth, ADJUST_EVERY_MS).unref();
}

/** By default V8 lets a heap grow to four times what is live, which doubled the resident memory. */
function limitGrowth(): void {
  const { bytes, minPercent, maxPercent } = GROWTH;
  const percent = Math.round((100 * bytes) / getHeapStatistics().used_heap_size);
  const bounded = Math.min(Math.max(percent, minPercent), maxPercent);
  setFlagsFromString(`--heap-growing-percent=${bounded}`);
}

/** For the agent. V8's parallel scavenger saves it little time, and caused half of its wakeups. */
export function collectOnOneThread(): void {
  setFlagsFromString('--no-parallel-scavenge');
}
