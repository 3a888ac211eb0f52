/** What the kernel logged in one span for which it was watched. */
export interface Load {
  records: number;
  /** Those of the CPU that logged the most. */
  busiestRecords: number;
  ms: number;
}

/** `before` and `after` are each CPU's count of records, `ms` apart. */
export function loadBetween(before: readonly number[], after: readonly number[], ms: number): Load {
  const load = { records: 0, busiestRecords: 0, ms: Math.max(ms, 1) };
  after.forEach((count, index) => {
    const records = Math.max(count - (before[index] ?? 0), 0);
    load.records += records;
    load.busiestRecords = Math.max(load.busiestRecords, records);
  });
  return load;
}

/** Records a second. */
export function rateOf({ records, ms }: Pick<Load, 'records' | 'ms'>): number {
  return (1000 * records) / ms;
}
