/**
 * What is small enough for the main thread, where all other hosts wait for it.
 *
 * Work there runs in slices, but some of it cannot pause: parsing a body, sorting a batch, or weighing
 * all the irqs of one CPU. Within these bounds such work takes a few tens of milliseconds at most, which
 * `npm run bench -- stalls` checks. `docs/limits.md` lists them.
 */
import { isBinaryBatch } from '../../api/binary/format.ts';
import { statedLength } from '../../api/binary/parts.ts';
import { newIrqsIn } from '../../model/apply/check-batch.ts';
import { countsOf, eventsOf, sizeOf } from '../../model/columns.ts';
import { parseNodes } from '../../model/cpu-list.ts';
import type { Host } from '../../model/host.ts';
import { sumOf } from '../../model/statistics.ts';
import { binaryFormatOf } from '../../trace/binary-reader.ts';
import { isPacked } from '../../trace/input/archives/layers.ts';
import type { HostChange } from '../hosts/host-record.ts';
import type { Write } from '../hosts/writes.ts';

const KIB = 1024;
const MIB = 1024 * KIB;

export const MAIN_THREAD = {
  /** A batch, in a request or in the log. */
  batchBytes: 1 * MIB,
  /** A trace takes several times as long to read. */
  traceBytes: 256 * KIB,
  events: 16_384,
  /** A snapshot, once inflated. */
  snapshotBytes: 8 * MIB,
  cpus: 512,
  /** Pairs of CPU and irq. */
  irqs: 2048,
  irqsPerCpu: 256,
  timers: 16_384,
  /** By estimate. */
  hostBytes: 64 * MIB,
} as const;

/** A binary or packed trace may hold far more than its size shows. */
export function isLargeWrite(write: Write): boolean {
  if (write.kind !== 'events' && write.kind !== 'trace') return false;
  const { body } = write;
  if (write.kind === 'events') {
    const hasManyEvents = isBinaryBatch(body) && statedLength(body) > MAIN_THREAD.events;
    return hasManyEvents || body.length > MAIN_THREAD.batchBytes;
  }
  return body.length > MAIN_THREAD.traceBytes || !!binaryFormatOf(body) || isPacked(body);
}

/** A small body can still hold many events as columns, or make its host a large one. */
export function isLargeChange(host: Host, change: HostChange): boolean {
  const hasManyEvents = change.kind === 'batch' && sizeOf(change.batch) > MAIN_THREAD.events;
  return hasManyEvents || mayMakeLarge(host, change);
}

/** Whether the host may have too many CPUs, irqs or timers afterwards. */
export function mayMakeLarge(host: Host, change: HostChange): boolean {
  if (change.kind === 'forgetIrq') return false;
  if (change.kind === 'settings') {
    return parseNodes(change.settings.nodes ?? []).flat().length > MAIN_THREAD.cpus;
  }
  const { batch } = change;
  const { irqs, binary } = batch;
  const { size } = host;
  const count = sizeOf(batch);
  // Each count is skipped where the batch is too short to matter.
  const passes = (part: keyof Host['size'], added: () => number, most = count) =>
    size[part] + most > MAIN_THREAD[part] && size[part] + added() > MAIN_THREAD[part];
  const newCpus = () => {
    const known = host.state.cpus;
    if (binary && Math.max(known.length, binary.ranges.highestCpu + 1) <= MAIN_THREAD.cpus)
      return 0;
    const cpus = new Set<number>();
    for (const { cpu } of binary ? eventsOf(batch) : batch.events) if (!known[cpu]) cpus.add(cpu);
    const column = irqs?.cpu ?? [];
    for (let i = 0; i < column.length; i++) if (!known[column[i]!]) cpus.add(column[i]!);
    return cpus.size;
  };
  const newIrqs = () => sumOf([...newIrqsIn(host.state, batch).values()].map(({ size }) => size));
  return (
    passes('cpus', newCpus) ||
    passes('irqs', newIrqs, binary && (binary.counts.irq ?? 0)) ||
    passes('timers', () => countsOf(batch).timer ?? 0)
  );
}

/** A host's size as a share of the bound that it is nearest to. Above 1, it is a large host. */
export function relativeSize({ size, state }: Host, bytes: number): number {
  const { cpus, irqs, irqsPerCpu, timers, hostBytes } = MAIN_THREAD;
  let share = Math.max(size.cpus / cpus, size.irqs / irqs, size.timers / timers, bytes / hostBytes);
  for (const { interrupts } of state.reportingCpus) {
    share = Math.max(share, (interrupts?.size ?? 0) / irqsPerCpu);
  }
  return share;
}
