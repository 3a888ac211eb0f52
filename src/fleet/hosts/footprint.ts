/** Estimates the memory that hosts take. `npm run bench -- fleet` compares it with the real use. */
import { newIrqsIn } from '../../model/apply/check-batch.ts';
import { sizeOf } from '../../model/columns.ts';
import { parseNodes } from '../../model/cpu-list.ts';
import type { Batch, EventType } from '../../model/events.ts';
import type { Host } from '../../model/host.ts';
import type { HostChange, HostRecord } from './host-record.ts';

/** The estimate for an empty host, and for each CPU, (cpu, irq) pair and pending timer. */
const BYTES = { host: 16_384, cpu: 6912, irq: 1024, timer: 384 };
/** On a host that reports more than interrupts: what is learned of its timers, and of each CPU's sleeps. */
const LEARNED_BYTES = { host: 131_072, cpu: 10_240 };

/** For the report: the windows of a CPU that reports its sleeps, and each source and task of any CPU. */
const REPORT_BYTES = { sleeps: 6144, name: 256 };

/** What the directory keeps of every host, in memory or not. */
export const SUMMARY_BYTES = 9216;

export function footprintBytes({ host }: HostRecord): number {
  const { size, earlierSize, state } = host;
  const learns = state.learner.outcomes.sleeps > 0 || size.timers > 0;
  const learnedBytes = learns ? LEARNED_BYTES.host + size.cpus * LEARNED_BYTES.cpu : 0;
  return (
    stateBytes(size) +
    learnedBytes +
    reportBytes(state) +
    (earlierSize ? stateBytes(earlierSize) : 0)
  );
}

function reportBytes({ reportingCpus }: Host['state']): number {
  let bytes = 0;
  for (const { forReport: record } of reportingCpus) {
    if (!record) continue;
    const names = record.counted.origins.length + record.counted.tasks.length;
    bytes += (record.isKnown ? REPORT_BYTES.sleeps : 0) + names * REPORT_BYTES.name;
  }
  return bytes;
}

function stateBytes({ cpus, irqs, timers }: Host['size']): number {
  return BYTES.host + cpus * BYTES.cpu + irqs * BYTES.irq + timers * BYTES.timer;
}

/** An upper bound that needs no look at the events: each may name a new CPU and a new irq. */
export function roughGrowthBytes(change: HostChange): number {
  if (change.kind !== 'batch') return Infinity;
  return BYTES.host + sizeOf(change.batch) * (BYTES.cpu + BYTES.irq);
}

/** What a change would add to a host, found by looking at each of its events. */
export function growthBytes(record: HostRecord, exists: boolean, change: HostChange): number {
  const ownBytes = exists ? 0 : BYTES.host + SUMMARY_BYTES;
  if (change.kind === 'batch') return ownBytes + batchGrowthBytes(record.host, change.batch);
  const nodes = change.kind === 'settings' ? change.settings.nodes : null;
  const newCpus = parseNodes(nodes ?? [])
    .flat()
    .filter((cpu) => !record.host.hasCpu(cpu));
  return ownBytes + newCpus.length * BYTES.cpu;
}

/**
 * What each type of event does to a host's memory, apart from adding its own CPU. A new type that
 * adds state needs an estimate in `BYTES`. New irqs are counted by `newIrqsIn`.
 */
const MEMORY_EFFECTS: Record<EventType, 'addsIrq' | 'addsTimer' | 'endsTimer' | 'none'> = {
  irq: 'addsIrq',
  timer: 'addsTimer',
  timerCancel: 'endsTimer',
  timerExpire: 'endsTimer',
  vector: 'none',
  sleep: 'none',
  wake: 'none',
  idle: 'none',
  active: 'none',
  pull: 'none',
  online: 'none',
  offline: 'none',
  lost: 'none',
  switch: 'none',
  resume: 'none',
  waking: 'none',
};

function batchGrowthBytes(host: Host, batch: Batch): number {
  const newIrqs = newIrqsIn(host.state, batch);
  const cpus = new Set([...newIrqs.keys()].filter((cpu) => !host.hasCpu(cpu)));
  const irqs = [...newIrqs.values()].reduce((sum, { size }) => sum + size, 0);
  const timers = new Set<string>();
  for (const event of batch.events) {
    if (!host.hasCpu(event.cpu)) cpus.add(event.cpu);
    const effect = MEMORY_EFFECTS[event.type];
    if (effect === 'addsTimer' && 'id' in event) {
      if (!host.state.timers.pending.has(event.id)) timers.add(event.id);
    } else if (effect === 'endsTimer' && 'id' in event) {
      timers.delete(event.id);
    }
  }
  return cpus.size * BYTES.cpu + irqs * BYTES.irq + timers.size * BYTES.timer;
}
