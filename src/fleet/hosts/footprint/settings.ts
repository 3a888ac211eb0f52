/** The memory of a host's settings, and of what the host makes of them. */
import { parseCpuList, parseNodes } from '../../../model/cpu-list.ts';
import type { Host } from '../../../model/host.ts';
import type { Settings, SettingsChange } from '../../../model/settings.ts';
import { Hierarchy } from '../../../model/timers/hierarchy/hierarchy.ts';
import { CPU } from './parts.ts';
import { ENTRY, ITEM, LIST, measuredOnce, plainBytes } from './sizes.ts';
import { itemBytes, nameBytesOf, treeBytes } from './state.ts';
import { labelsBytes } from './summary.ts';

type Lists = Pick<Settings, 'nodes' | 'unmovableIrqs' | 'idleStates' | 'labels'>;

function listsBytes({ nodes, unmovableIrqs, idleStates, labels }: Lists): number {
  let bytes = labelsBytes(labels) + plainBytes([nodes, unmovableIrqs, idleStates]);
  for (const cpus of parseNodes(nodes ?? [])) bytes += LIST + cpus.length * ITEM;
  for (const cpus of new Set(idleStates.map(({ cpus }) => cpus))) {
    if (cpus !== undefined) bytes += LIST + ([...parseCpuList(cpus, '')].length * ENTRY) / 2;
  }
  return bytes;
}

export const settingsBytes = measuredOnce<Settings>(listsBytes);

/** It counts the labels twice, since the directory keeps them after the host has left memory. */
export function settingsGrowthBytes(host: Host, change: SettingsChange): number {
  const { settings, state } = host;
  const { nodes = settings.nodes, labels = settings.labels } = change;
  const { unmovableIrqs = settings.unmovableIrqs, idleStates = settings.idleStates } = change;
  const lists = listsBytes({ nodes, unmovableIrqs, idleStates, labels }) - settingsBytes(settings);
  const bytes = lists + labelsBytes(labels) - labelsBytes(settings.labels);
  if (change.nodes === undefined) return bytes;
  const listed = parseNodes(nodes ?? []);
  const reshaped = new Hierarchy(listed);
  for (const { cpu } of state.allCpus()) reshaped.leaf(cpu);
  const newCpus = listed.flat().filter((cpu) => !host.hasCpu(cpu)).length;
  const tree = treeBytes(reshaped.tree) - treeBytes(state.timers.hierarchy.tree);
  return bytes + tree + newCpus * itemBytes(CPU, nameBytesOf(state.longestName));
}
