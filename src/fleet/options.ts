import { getHeapStatistics } from 'node:v8';

export interface FleetOptions {
  maxHosts: number;
  /** For hosts' state, by estimate. The default is 60% of the heap's limit. */
  maxMemoryMb: number;
  /** A host silent for this long is left out of the fleet forecast. */
  staleAfterSeconds: number;
  /** A host that has taken no change for this long is deleted. */
  retentionHours: number;
  /** How much log a host gathers before a snapshot replaces it. */
  snapshotEveryKb: number;
}

export const FLEET_DEFAULTS: Readonly<FleetOptions> = {
  maxHosts: 20_000,
  maxMemoryMb: Math.floor((0.6 * getHeapStatistics().heap_size_limit) / 2 ** 20),
  staleAfterSeconds: 60,
  retentionHours: 30 * 24,
  snapshotEveryKb: 2048,
};

/** The clock and the logger, which tests replace. */
export interface FleetDependencies {
  nowMs: () => number;
  /** Reports a failure of background work, which will be tried again. */
  warn: (error: unknown, message: string) => void;
}
