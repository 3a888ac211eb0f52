/** The size of the kernel's buffers, where `--buffer-kb` gives none. */

/** The buffers of all CPUs together take at most this, and at most this share of the memory. */
const TOTAL = { maxKb: 128 * 1024, shareOfMemory: 1 / 256 };
/**
 * The most holds a second of 240,000 records on one CPU, so a load can start between two drains.
 * The least holds about 4,000 records, and comes before the limits on the total.
 */
const EACH_CPU = { minKb: 128, maxKb: 8192 };
const PAGE_KB = 4;

/** For each CPU. */
export function defaultBufferKb(cpuCount: number, memoryKb: number): number {
  const totalKb = Math.min(TOTAL.maxKb, memoryKb * TOTAL.shareOfMemory);
  const eachKb = PAGE_KB * Math.floor(totalKb / cpuCount / PAGE_KB);
  return Math.min(Math.max(eachKb, EACH_CPU.minKb), EACH_CPU.maxKb);
}
