/** The memory of a host's CPUs. Each is counted again only after it has changed. */
import type { Cpu, HostState } from '../../../model/host-state.ts';
import { CPU, CPU_PARTS, OTHER_PARTS } from './parts.ts';
import { windowsBytes } from './windows.ts';

/** `bytes` leaves out the names, so that it holds whatever their length. */
interface Use {
  bytes: number;
  names: number;
}

/** By CPU number, as they stood at `revision`. */
const counted = new WeakMap<HostState, { revision: number; bytes: number[]; names: number[] }>();

export function cpusUseOf(state: HostState): Use {
  let last = counted.get(state);
  if (!last) counted.set(state, (last = { revision: -1, bytes: [], names: [] }));
  const { cpus, touchedAt } = state;
  const all = { bytes: 0, names: 0 };
  for (let i = 0; i < cpus.length; i++) {
    const cpu = cpus[i];
    if (i === last.bytes.length || touchedAt[i]! > last.revision) {
      const use = cpu ? useOf(state, cpu) : { bytes: 0, names: 0 };
      last.bytes[i] = use.bytes;
      last.names[i] = use.names;
    }
    if (!cpu) continue;
    all.bytes += last.bytes[i]!;
    all.names += last.names[i]!;
  }
  last.revision = state.revision;
  return all;
}

function useOf(state: HostState, cpu: Cpu): Use {
  const use = { bytes: CPU.bytes, names: CPU.names };
  if (cpu.forReport) use.bytes += windowsBytes(cpu.forReport.counted);
  const parts = cpu.sleepState ? CPU_PARTS : OTHER_PARTS;
  for (const part of parts) {
    const count = part.count(cpu, state);
    use.bytes += count * part.bytes;
    use.names += count * part.names;
  }
  return use;
}
