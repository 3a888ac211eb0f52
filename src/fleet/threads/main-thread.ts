/**
 * What is small enough for the main thread, where all other hosts wait for it.
 *
 * Work there runs in slices, but some of it cannot pause: parsing a body, sorting a batch, or one event
 * that visits every timer. Within these bounds such work takes a few tens of milliseconds at most, which
 * `npm run bench -- stalls` checks. `docs/limits.md` lists them.
 */
import { sizeOf } from '../../model/columns.ts';
import { parseNodes } from '../../model/cpu-list.ts';
import type { Host } from '../../model/host.ts';
import { binaryFormatOf } from '../../trace/binary-reader.ts';
import { isPacked } from '../../trace/input/archives/layers.ts';
import type { HostChange } from '../hosts/host-record.ts';
import type { Write } from '../hosts/writes.ts';

const KIB = 1024;
const MIB = 1024 * KIB;

export const MAIN_THREAD = {
  /** A batch as JSON, in a request or in the log. */
  batchBytes: 1 * MIB,
  /** A trace takes several times as long to read. */
  traceBytes: 256 * KIB,
  events: 16_384,
  /** A snapshot, once inflated. */
  snapshotBytes: 16 * MIB,
  cpus: 512,
  /** Pairs of CPU and irq. */
  irqs: 2048,
  irqsPerCpu: 512,
  timers: 16_384,
  /** By estimate. */
  hostBytes: 64 * MIB,
} as const;

/** A binary or packed trace may hold far more than its size shows. */
export function isLargeWrite(write: Write): boolean {
  if (write.kind === 'events') return write.body.length > MAIN_THREAD.batchBytes;
  if (write.kind !== 'trace') return false;
  const { body } = write;
  return body.length > MAIN_THREAD.traceBytes || !!binaryFormatOf(body) || isPacked(body);
}

/** A small body can still hold many events as columns, or make its host a large one. */
export function isLargeChange({ size }: Host, change: HostChange): boolean {
  if (change.kind === 'forgetIrq') return false;
  if (change.kind === 'settings') {
    return parseNodes(change.settings.nodes ?? []).flat().length > MAIN_THREAD.cpus;
  }
  const { events } = change.batch;
  if (sizeOf(change.batch) > MAIN_THREAD.events) return true;
  const room = MAIN_THREAD.timers - size.timers;
  return events.length > room && events.filter(({ type }) => type === 'timer').length > room;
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
