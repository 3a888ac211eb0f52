/** The memory that a host's state holds. It visits no pending timer and no irq. */
import type { HostState } from '../../../model/host-state.ts';
import type { Tree } from '../../../model/timers/hierarchy/tree.ts';
import { cpusUseOf } from './cpus.ts';
import { HOST_BYTES, HOST_PARTS, type Part } from './parts.ts';
import { ENTRY, ITEM, LIST, objectBytes, stringBytes } from './sizes.ts';
import { mostSummaryBytes } from './summary.ts';
import { timersBytes } from './timers.ts';

/** Names count as at least this long, so that the usual ones, and the times of a saved host, change no estimate. */
const MIN_NAME_LENGTH = 24;

/** A place in each of the lists by CPU number, and a leaf of the hierarchy. */
export const LEAF = 88 + 10 * ITEM;
export const GROUP = objectBytes(8) + LIST + ENTRY;

export function nameBytesOf(longestName: number): number {
  return stringBytes(Math.max(longestName, MIN_NAME_LENGTH));
}

export function itemBytes(
  { bytes, names }: Pick<Part<unknown>, 'bytes' | 'names'>,
  nameBytes: number,
): number {
  return bytes + names * nameBytes;
}

export function treeBytes({ leaves, groups }: Tree): number {
  return leaves.length * LEAF + groups.length * GROUP;
}

/** With `longestName`, it is what the state would take if it had a name that long. */
export function stateBytes(state: HostState, longestName = state.longestName): number {
  const nameBytes = nameBytesOf(longestName);
  // The host's summary is made later, and nothing is refused then, so the host keeps room for it.
  let bytes = HOST_BYTES + mostSummaryBytes(nameBytes);
  bytes += treeBytes(state.timers.hierarchy.tree) + timersBytes(state, nameBytes);
  for (const part of HOST_PARTS) bytes += part.count(state, state) * itemBytes(part, nameBytes);
  const cpus = cpusUseOf(state);
  return bytes + cpus.bytes + cpus.names * nameBytes;
}
