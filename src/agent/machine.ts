import { join } from 'node:path';
import { addNs, NS_PER_MS, newTime, type Time } from '../model/time.ts';
import { numberedIn, readIfPresent } from './files.ts';

/** What the agent tells the service about the machine. */
export interface Machine {
  bootId: string | undefined;
  /** One CPU list for each NUMA node. */
  nodes: string[] | undefined;
}

/** `root` holds `proc` and `sys`. A kernel without NUMA gives one node, of its online CPUs. */
export function describeMachine(root: string): Machine {
  const bootId = readIfPresent(join(root, 'proc/sys/kernel/random/boot_id'));
  const system = join(root, 'sys/devices/system');
  const online = readIfPresent(join(system, 'cpu/online'));
  const nodes = nodesIn(join(system, 'node'));
  if (nodes.length === 0 && online) nodes.push(online);
  return { bootId, nodes: nodes.length > 0 ? nodes : undefined };
}

/** The present on `CLOCK_BOOTTIME`. The file drops all past the hundredths, so half of one is added. */
export function readUptime(root: string): Time | undefined {
  const text = readIfPresent(join(root, 'proc/uptime')) ?? '';
  const [, seconds, hundredths] = /^(\d{1,9})\.(\d\d) /.exec(text) ?? [];
  if (seconds === undefined) return undefined;
  return addNs(newTime(Number(seconds), 0), (Number(hundredths) * 10 + 5) * NS_PER_MS);
}

/** The CPU list of each node. A node that has only memory is left out. */
function nodesIn(folder: string): string[] {
  return numberedIn(folder, 'node')
    .map((node) => readIfPresent(join(folder, `node${node}/cpulist`)) ?? '')
    .filter((cpus) => cpus !== '');
}
