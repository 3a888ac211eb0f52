/**
 * Loaded into each server under test, to tell the benchmark what the process has used. Each of the
 * server's threads loads it too, since only a thread itself can measure its heap.
 */
import process from 'node:process';
import { BroadcastChannel, isMainThread, threadId } from 'node:worker_threads';

const channel = new BroadcastChannel('wakecast-bench-probe');
channel.unref();

function ownLiveBytes(question) {
  if (question === 'collect') globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

function answerTheMainThread() {
  channel.onmessage = ({ data }) => {
    if (data === 'collect') channel.postMessage({ threadId, bytes: ownLiveBytes(data) });
  };
  channel.postMessage({ threadId });
}

function answerTheBenchmark() {
  /** For each thread that is listening, by its id: the function that takes its next answer. */
  const threads = new Map();
  channel.onmessage = ({ data }) => {
    if (data.bytes === undefined) threads.set(data.threadId, undefined);
    else threads.get(data.threadId)?.(data.bytes);
  };
  process.on('worker', (worker) => {
    const id = worker.threadId;
    worker.on('exit', () => {
      threads.get(id)?.(0);
      threads.delete(id);
    });
  });

  async function liveBytesOfThreads() {
    const answers = [...threads.keys()].map((id) => new Promise((take) => threads.set(id, take)));
    channel.postMessage('collect');
    return (await Promise.all(answers)).reduce((sum, bytes) => sum + bytes, 0);
  }

  process.on('message', async (question) => {
    const ofThreads = question === 'collect' ? await liveBytesOfThreads() : 0;
    const liveBytes = ownLiveBytes(question) + ofThreads;
    const { user, system } = process.cpuUsage();
    process.send({
      cpuSeconds: (user + system) / 1e6,
      residentBytes: process.memoryUsage.rss(),
      peakBytes: process.resourceUsage().maxRSS * 1024,
      liveBytes,
    });
  });
  process.on('disconnect', () => process.exit());
}

if (isMainThread) answerTheBenchmark();
else answerTheMainThread();
