/** Reads a machine's idle states from sysfs, as the `idleStates` setting. */
import { join } from 'node:path';
import { cpuListOf } from '../model/cpu-list.ts';
import type { IdleState } from '../model/idle-states.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { numberedIn, readIfPresent } from './files.ts';

/**
 * `cpuFolder` is `/sys/devices/system/cpu`, or a copy of it. CPUs with equal states share their
 * entries, and `cpus` is left out if all do. The list is empty where there is no cpuidle driver. CPUs
 * whose states no longer fit the setting's limit are left out.
 */
export function readIdleStates(cpuFolder: string): IdleState[] {
  const cpus = numberedIn(cpuFolder, 'cpu').filter((cpu) => cpu < HOST_LIMITS.cpus);
  const groups = new Map<string, { states: IdleState[]; cpus: number[] }>();
  for (const cpu of cpus) {
    const states = statesIn(join(cpuFolder, `cpu${cpu}`, 'cpuidle'));
    const key = JSON.stringify(states);
    if (!groups.has(key)) groups.set(key, { states, cpus: [] });
    groups.get(key)!.cpus.push(cpu);
  }
  const setting: IdleState[] = [];
  for (const group of groups.values()) {
    if (groups.size === 1) return group.states;
    if (setting.length + group.states.length > HOST_LIMITS.idleStateEntries) break;
    const list = cpuListOf(group.cpus);
    setting.push(...group.states.map((state) => ({ ...state, cpus: list })));
  }
  return setting;
}

/** A state's place is its index, so the list ends before the first that cannot be read. */
function statesIn(folder: string): IdleState[] {
  const states: IdleState[] = [];
  while (states.length < HOST_LIMITS.idleStates) {
    const state = readState(join(folder, `state${states.length}`));
    if (!state) break;
    states.push(state);
  }
  return states;
}

function readState(folder: string): IdleState | undefined {
  const name = readIfPresent(join(folder, 'name'))?.slice(0, HOST_LIMITS.nameLength);
  if (name === undefined) return undefined;
  const targetResidencyUs = readMicroseconds(join(folder, 'residency'));
  const exitLatencyUs = readMicroseconds(join(folder, 'latency'));
  if (targetResidencyUs === undefined || exitLatencyUs === undefined) return undefined;
  const disabled = readIfPresent(join(folder, 'disable')) === '1';
  return { name, targetResidencyUs, exitLatencyUs, ...(disabled && { disabled }) };
}

function readMicroseconds(path: string): number | undefined {
  const text = readIfPresent(path) ?? '';
  return /^\d+$/.test(text) && Number(text) < 2 ** 32 ? Number(text) : undefined;
}
