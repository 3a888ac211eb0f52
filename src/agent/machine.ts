import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readIfPresent } from './files.ts';

/** What the agent tells the service about the machine. */
export interface Machine {
  bootId: string | undefined;
  /** One CPU list for each NUMA node. */
  nodes: string[] | undefined;
}

export function describeMachine(root: string): Machine {
  const bootId = readIfPresent(join(root, 'proc/sys/kernel/random/boot_id'));
  const system = join(root, 'sys/devices/system');
  const online = readIfPresent(join(system, 'cpu/online'));
  const nodes = nodesIn(join(system, 'node'));
  if (nodes.length === 0 && online) nodes.push(online);
  return { bootId, nodes: nodes.length > 0 ? nodes : undefined };
}

/** The numbers of the entries of a folder that are named `prefix` and a number, in order. */
export function numberedIn(folder: string, prefix: string): number[] {
  const pattern = new RegExp(`^${prefix}\\d+$`);
  return (existsSync(folder) ? readdirSync(folder) : [])
    .filter((name) => pattern.test(name))
    .map((name) => Number(name.slice(prefix.length)))
    .sort((a, b) => a - b);
}

/** Nodes of memory alone have no CPUs, and are left out. */
function nodesIn(folder: string): string[] {
  return numberedIn(folder, 'node')
    .map((node) => readIfPresent(join(folder, `node${node}/cpulist`)) ?? '')
    .filter((cpus) => cpus !== '');
}
