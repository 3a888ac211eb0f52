import { totalmem } from 'node:os';
import { join } from 'node:path';
import { HOST_LIMITS } from '../model/limits.ts';
import { addNs, NS_PER_MS, newTime, type Time } from '../model/time.ts';
import { isReadOnly, numberedIn, readIfPresent } from './files.ts';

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

/**
 * Recent kernels make `smp_affinity` read-only where they would refuse a write, as for a managed irq.
 * Older ones show no sign of that, and then the list is empty.
 */
export function readUnmovableIrqs(root: string): number[] {
  const folder = join(root, 'proc/irq');
  return numberedIn(folder, '')
    .filter(
      (irq) => irq <= HOST_LIMITS.irqNumber && isReadOnly(join(folder, `${irq}/smp_affinity`)),
    )
    .slice(0, HOST_LIMITS.irqsPerCpu);
}

/** The present on `CLOCK_BOOTTIME`. The file drops all past the hundredths, so half of one is added. */
export function readUptime(root: string): Time | undefined {
  const text = readIfPresent(join(root, 'proc/uptime')) ?? '';
  const [, seconds, hundredths] = /^(\d{1,9})\.(\d\d) /.exec(text) ?? [];
  if (seconds === undefined) return undefined;
  return addNs(newTime(Number(seconds), 0), (Number(hundredths) * 10 + 5) * NS_PER_MS);
}

/** The whole machine's memory, whatever the limit of the agent's cgroup. */
export function readMemoryKb(root: string): number {
  const [, kb] =
    /^MemTotal: *(\d+) kB/m.exec(readIfPresent(join(root, 'proc/meminfo')) ?? '') ?? [];
  return kb === undefined ? totalmem() / 1024 : Number(kb);
}

/** The CPU list of each node. A node that has only memory is left out. */
function nodesIn(folder: string): string[] {
  return numberedIn(folder, 'node')
    .map((node) => readIfPresent(join(folder, `node${node}/cpulist`)) ?? '')
    .filter((cpus) => cpus !== '');
}
