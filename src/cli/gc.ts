/** Settings of V8's garbage collector for the commands that run for long. */
import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/**
 * The heap may grow by about `bytes` between full collections, but within these shares of its size.
 * A small heap needs the large share, or it would be collected too often.
 */
const GROWTH = { bytes: 64 * 2 ** 20, minPercent: 30, maxPercent: 300 };
const ADJUST_EVERY_MS = 1000;
/** What the agent's young generation may hold, and by how much all else may outgrow what is live. */
const AGENT_HEAP = { youngBytes: 16 * 2 ** 20, growthBytes: 24 * 2 ** 20 };

/** Tunes the service, as measured with 1,000 hosts. A V8 flag given to `node` itself is kept. */
export function tuneGarbageCollector(): void {
  avoidPretenuring();
  // The main thread has its heap by now. This flag would also override the limit of each new thread.
  setFlagsFromString('--max-old-space-size=0');
  limitHeapGrowth();
  // With 1,000 busy hosts, sweeping on the main thread leaves a seventh less memory resident on
  // Node 20, but a fifth more on Node 24.
  if (process.versions.node.startsWith('20.') && !isGiven('concurrent-sweeping')) {
    setFlagsFromString('--no-concurrent-sweeping');
  }
}

/**
 * With pretenuring, V8 allocates temporary objects in the old generation, such as a forecast's or the
 * agent's events. In the service that forced a full collection every 3 s.
 */
export function avoidPretenuring(): void {
  if (!isGiven('pretenuring')) setFlagsFromString('--no-allocation-site-pretenuring');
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

/**
 * For the agent. Returns a function, to be called often, that collects garbage once there is more
 * than `AGENT_HEAP` allows. V8's own limits depend on its version, the machine's memory and the flags
 * of `node`, and cannot be lowered once it runs.
 */
export function heapLimiter(): () => void {
  let collect: ((options?: { type: 'minor' }) => void) | undefined;
  const collector = () => {
    if (!collect) setFlagsFromString('--expose-gc');
    return (collect ??= runInNewContext('gc') as NonNullable<typeof collect>);
  };
  let liveBytes: number | undefined;
  return () => {
    const { youngBytes, otherBytes } = heapUse();
    liveBytes = Math.min(liveBytes ?? otherBytes, otherBytes);
    if (otherBytes > liveBytes + AGENT_HEAP.growthBytes) {
      collector()();
      liveBytes = heapUse().otherBytes;
    } else if (youngBytes > AGENT_HEAP.youngBytes) {
      collector()({ type: 'minor' });
    }
  };
}

/** `otherBytes` are those of the old generation, and of buffers. */
function heapUse(): { youngBytes: number; otherBytes: number } {
  const youngBytes = getHeapSpaceStatistics()
    .filter(({ space_name }) => space_name.startsWith('new_'))
    .reduce((sum, { space_used_size }) => sum + space_used_size, 0);
  const { used_heap_size, external_memory } = getHeapStatistics();
  return { youngBytes, otherBytes: used_heap_size - youngBytes + external_memory };
}
