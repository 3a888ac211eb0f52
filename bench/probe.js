/** Loaded into each server under test, to tell the benchmark what the process has used. */
import process from 'node:process';

process.on('message', (question) => {
  if (question === 'collect') globalThis.gc();
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed, arrayBuffers } = process.memoryUsage();
  process.send({
    cpuSeconds: (user + system) / 1e6,
    residentBytes: rss,
    peakBytes: process.resourceUsage().maxRSS * 1024,
    liveBytes: heapUsed + arrayBuffers,
  });
});
process.on('disconnect', () => process.exit());
