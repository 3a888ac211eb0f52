/**
 * A loose bound on what a batch adds to a host's state, from little more than the number of its
 * events and CPUs. Every part that it could add to is taken to fill up.
 */
import { numbersIn, rowsIn, sizeOf } from '../../../model/columns.ts';
import type { Batch } from '../../../model/events.ts';
import type { Cpu, HostState } from '../../../model/host-state.ts';
import { HOST_LIMITS } from '../../../model/limits.ts';
import { Additions } from './additions.ts';
import { treeGrowthBytes } from './growth.ts';
import { CPU, CPU_PARTS, HOST_PARTS, IRQS, REPORT, type Part } from './parts.ts';
import { itemBytes, nameBytesOf } from './state.ts';
import { mostSummaryBytes } from './summary.ts';
import { armedBytes, learnedBytes, MOST_ENDED, mostEndedBytes } from './timers.ts';
import { mostWindowBytes } from './windows.ts';

/** A character outside the basic plane has a length of two. */
export const LONGEST_NAME = 2 * HOST_LIMITS.nameLength;
const NAME_BYTES = nameBytesOf(LONGEST_NAME);

function fullBytes<Owner>(
  parts: readonly Part<Owner>[],
  mostOf: (part: Part<Owner>) => number,
): number {
  return parts.reduce((sum, part) => sum + mostOf(part) * itemBytes(part, NAME_BYTES), 0);
}

/** The parts of the host that have an item for each CPU count with the CPU. */
const isByCpu = (part: Part<HostState>) => part.most === HOST_LIMITS.cpus;

/** Without its irqs. */
function fullCpuBytes(fills: (part: Part<Cpu>) => boolean, hasSleeps: boolean): number {
  const parts = fullBytes(CPU_PARTS, (part) => (part !== IRQS && fills(part) ? part.most : 0));
  const windows = 2 * REPORT.windows * mostWindowBytes(REPORT.names, REPORT.names, hasSleeps);
  return itemBytes(CPU, NAME_BYTES) + parts + windows;
}

const ANY_EVENTS = {
  host:
    fullBytes(HOST_PARTS, (part) => (isByCpu(part) ? 0 : part.most)) +
    MOST_ENDED.host * mostEndedBytes(NAME_BYTES) +
    learnedBytes(Infinity, Infinity, 0, 0) +
    mostSummaryBytes(NAME_BYTES),
  cpu:
    fullCpuBytes(() => true, true) +
    fullBytes(HOST_PARTS, (part) => (isByCpu(part) ? 2 : 0)) +
    MOST_ENDED.cpu * mostEndedBytes(NAME_BYTES),
};

/** What columns can add to a host on which no CPU has a sleep state. */
const BY_COLUMNS = Object.assign(new Additions(), {
  irqs: 1,
  irqOrigins: 1,
  gaps: 1,
  hasLongInterval: true,
});
const ONLY_IRQS = {
  host: fullBytes(HOST_PARTS, (part) => (part.added(BY_COLUMNS) > 0 ? part.most : 0)),
  cpu: fullCpuBytes((part) => part.added(BY_COLUMNS) > 0, false),
};

const ARMED_BYTES = armedBytes(3, 2 * LONGEST_NAME + 2 * HOST_LIMITS.taskNameLength);

export function roughStateGrowthBytes(state: HostState, batch: Batch): number {
  const { pending, hierarchy } = state.timers;
  const rows = rowsIn(batch);
  const highest = Math.max(numbersIn(batch).highestCpu, hierarchy.tree.leaves.length - 1);
  // An event names up to two CPUs, and one more may take the timers of an offline one.
  const cpus = Math.min(highest + 1, state.cpuCount + 2 * sizeOf(batch)) + 1;
  const isOnlyIrqs = rows === 0 && !state.cpus.some((cpu) => cpu?.sleepState);
  const full = isOnlyIrqs ? ONLY_IRQS : ANY_EVENTS;
  // A row can bring a longer name, which then counts for every irq.
  const irqs = Math.min(sizeOf(batch), HOST_LIMITS.irqs) + (rows > 0 ? state.irqCount : 0);
  const profiles = isOnlyIrqs ? 0 : pending.profiles.count + 2 * rows;
  return Math.ceil(
    full.host +
      cpus * full.cpu +
      treeGrowthBytes(highest + 1) +
      irqs * itemBytes(IRQS, NAME_BYTES) +
      rows * ARMED_BYTES +
      learnedBytes(0, 0, rows + MOST_ENDED.host, profiles),
  );
}
