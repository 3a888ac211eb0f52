/** The most by which a batch can raise the estimate of a host's state. */
import type { Batch } from '../../../model/events.ts';
import type { Cpu, HostState } from '../../../model/host-state.ts';
import { HOST_LIMITS } from '../../../model/limits.ts';
import { FIRST_WINDOW_MS } from '../../../model/report/constants.ts';
import { NS_PER_MS, nsBetween } from '../../../model/time.ts';
import { additionsOf, type Additions, type BatchAdditions } from './additions.ts';
import {
  CPU,
  CPU_PARTS,
  HOST_PARTS,
  ORIGINS,
  PULLED,
  REPORT,
  SLEEP_STATE,
  SLEPT_THROUGH,
  TASKS,
  type Part,
} from './parts.ts';
import { GROUP, itemBytes, LEAF, nameBytesOf, stateBytes } from './state.ts';
import { timersGrowthBytes } from './timers.ts';
import { mostWindowBytes, windowsBytes } from './windows.ts';

/** A group has up to 8 children, and each level may have one that is not full. */
export function treeGrowthBytes(leaves: number): number {
  return leaves * LEAF + (leaves / 7 + 6) * GROUP;
}

/** The most that `stateBytes` can be after the batch. It looks at each event. */
export function bytesAfter(state: HostState, batch: Batch): number {
  const additions = additionsOf(state, batch);
  const { host, byCpu, longestName } = additions;
  const nameBytes = nameBytesOf(longestName);
  let bytes = stateBytes(state, longestName) + timersGrowthBytes(state, additions, nameBytes);
  for (const part of HOST_PARTS)
    bytes += addedTo(part, state, state, host) * itemBytes(part, nameBytes);
  for (const [cpu, own] of byCpu) bytes += cpuGrowthBytes(state, state.cpus[cpu], own, additions);

  const { leaves } = state.timers.hierarchy.tree;
  const joining = [...byCpu.keys()].filter((cpu) => !leaves[cpu]);
  if (joining.length > 0) {
    bytes += treeGrowthBytes(Math.max(Math.max(...joining) + 1 - leaves.length, joining.length));
  }
  return Math.ceil(bytes + othersGrowthBytes(state, additions, nameBytes));
}

function addedTo<Owner>(
  part: Part<Owner>,
  owner: Owner | undefined,
  state: HostState,
  by: Additions,
): number {
  const room = part.most - (owner ? part.count(owner, state) : 0);
  return Math.max(0, Math.min(part.added(by), room));
}

function cpuGrowthBytes(
  state: HostState,
  cpu: Cpu | undefined,
  by: Additions,
  batch: BatchAdditions,
): number {
  const nameBytes = nameBytesOf(batch.longestName);
  let bytes = cpu ? 0 : itemBytes(CPU, nameBytes);
  for (const part of CPU_PARTS) bytes += addedTo(part, cpu, state, by) * itemBytes(part, nameBytes);

  const counted = cpu?.forReport?.counted;
  const hasSleeps = by.sleepEvents > 0 || !!cpu?.sleepState;
  if (!counted && !hasSleeps && by.irqs === 0) return bytes;
  const origins = (counted?.origins.length ?? 0) + addedTo(ORIGINS, cpu, state, by);
  const tasks = (counted?.tasks.length ?? 0) + addedTo(TASKS, cpu, state, by);
  const inSpan = Math.floor(nsBetween(batch.from, batch.to) / NS_PER_MS / FIRST_WINDOW_MS) + 2;
  // Only events from before the host's first can make more windows than cover its time.
  const windows = Math.max(Math.min(inSpan, REPORT.windows + 2), (counted?.list.length ?? 0) + 1);
  const most = windows * mostWindowBytes(origins, tasks, hasSleeps);
  return bytes + Math.max(0, most - (counted ? windowsBytes(counted) : 0));
}

/** What events add to CPUs that they do not name: the owner of a timer, or the CPU that takes an offline one's. */
function othersGrowthBytes(
  state: HostState,
  { host, byCpu }: BatchAdditions,
  nameBytes: number,
): number {
  const cpus = state.cpuCount + byCpu.size;
  const sleptThrough = Math.min(host.expiries, cpus * SLEPT_THROUGH.most);
  const awake = host.expiries > 0 ? state.allCpus().filter((cpu) => !cpu.sleepState).length : 0;
  const fallbacks = Math.min(
    host.offlineCpus + Math.min(host.armings, 1),
    HOST_LIMITS.cpus - state.cpuCount,
  );
  return (
    Math.min(host.expiries, cpus) * itemBytes(PULLED, nameBytes) +
    sleptThrough * itemBytes(SLEPT_THROUGH, nameBytes) +
    Math.min(host.expiries, awake + host.armingCpus + fallbacks) *
      itemBytes(SLEEP_STATE, nameBytes) +
    fallbacks * itemBytes(CPU, nameBytes)
  );
}
